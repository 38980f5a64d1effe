"""How much therapy was delivered."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bci_online.records.text import counted

SIDE_NAMES = ("left", "right", "other")


@dataclass(frozen=True)
class SideDose:
    """What was asked of one side and delivered to it. Doses add up, and an empty one is false.

    Attributes:
        efforts: cued tasks, less those that were skipped, paused or cut off. Rests are not counted.
        repetitions: stimulated repetitions, one for each trigger sent outside test mode.
        stimulated_s: seconds for which those triggers were on.
        test_triggers: triggers sent in test mode. They are never therapy.
    """

    efforts: int = 0
    repetitions: int = 0
    stimulated_s: float = 0.0
    test_triggers: int = 0

    def __add__(self, other: "SideDose") -> "SideDose":
        return SideDose(
            self.efforts + other.efforts,
            self.repetitions + other.repetitions,
            self.stimulated_s + other.stimulated_s,
            self.test_triggers + other.test_triggers,
        )

    def __bool__(self) -> bool:
        return bool(self.efforts or self.repetitions or self.test_triggers)


@dataclass(frozen=True)
class Dose:
    """The dose of a run, or of several: `sum(doses, Dose())` gives a visit's or a course's.

    Attributes:
        therapy_s: seconds of running, without pauses and gaps in the EEG.
        left, right: the dose of the classes of that side, such as `left_hand`.
        other: that of the classes with no side, such as `feet`.
    """

    therapy_s: float = 0.0
    left: SideDose = field(default_factory=SideDose)
    right: SideDose = field(default_factory=SideDose)
    other: SideDose = field(default_factory=SideDose)

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "Dose":
        """Undo `dataclasses.asdict`. Raises KeyError or TypeError if the fields are others."""
        return cls(fields["therapy_s"], *(SideDose(**fields[side]) for side in SIDE_NAMES))

    def __add__(self, other: "Dose") -> "Dose":
        return Dose(
            self.therapy_s + other.therapy_s,
            self.left + other.left,
            self.right + other.right,
            self.other + other.other,
        )

    @property
    def sides(self) -> dict[str, SideDose]:
        """The doses of `left`, `right` and `other`, by those names."""
        return dict(zip(SIDE_NAMES, (self.left, self.right, self.other), strict=True))

    @property
    def total(self) -> SideDose:
        """The dose of all sides together."""
        return self.left + self.right + self.other

    def in_words(self) -> str:
        """Word all sides together: "12 minutes, 40 efforts, 31 stimulated repetitions"."""
        minutes = round(self.therapy_s / 60)
        seconds = counted(round(self.therapy_s), "second")
        length = counted(minutes, "minute") if minutes >= 2 else seconds
        repetitions = counted(self.total.repetitions, "stimulated repetition")
        return f"{length}, {counted(self.total.efforts, 'effort')}, {repetitions}"


def side_of(cue: str) -> str:
    """Return `left` or `right` for a class such as `left_hand`, and `other` for any other."""
    side = cue.partition("_")[0]
    return side if side in ("left", "right") else "other"


def side_name(side: str, affected_side: str | None) -> str:
    """Word one of SIDE_NAMES for a clinician, as "affected (left)"; as it is if none is known."""
    if side == "other" or affected_side is None:
        return side
    return f"{'affected' if side == affected_side else 'unaffected'} ({side})"


def class_name(cue: str, affected_side: str | None) -> str:
    """Word a class for a clinician: `left_hand` is "affected hand (left)" if left is affected."""
    side, limb = side_of(cue), cue.partition("_")[2].replace("_", " ")
    if side == "other" or affected_side is None or not limb:
        return cue.replace("_", " ")
    return f"{'affected' if side == affected_side else 'unaffected'} {limb} ({side})"
