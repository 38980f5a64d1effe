"""How much therapy was delivered."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Dose:
    """What was asked and delivered for one cued class, or for several: doses add up.

    Attributes:
        efforts: cued tasks, less those that were skipped, paused or cut off. Rests are not counted.
        stimulated: stimulated repetitions, one for each trigger sent outside test mode.
        stimulated_s: seconds for which those triggers were on.
        test_triggers: triggers sent in test mode. They are never therapy.
    """

    efforts: int = 0
    stimulated: int = 0
    stimulated_s: float = 0.0
    test_triggers: int = 0

    def __add__(self, other: "Dose") -> "Dose":
        return Dose(
            self.efforts + other.efforts,
            self.stimulated + other.stimulated,
            self.stimulated_s + other.stimulated_s,
            self.test_triggers + other.test_triggers,
        )


def add_doses(doses: Iterable[Mapping[str, Dose]]) -> dict[str, Dose]:
    """Add up the doses of runs or visits, key by key."""
    total: dict[str, Dose] = {}
    for by_key in doses:
        for key, dose in by_key.items():
            total[key] = total.get(key, Dose()) + dose
    return total


def side_of(cue: str) -> str | None:
    """Return `left` or `right` for a class such as `left_hand`; None if it has no side."""
    side = cue.partition("_")[0]
    return side if side in ("left", "right") else None


def by_side(doses: Mapping[str, Dose]) -> dict[str, Dose]:
    """Regroup doses from their cued classes to `left`, `right` and `other`, where there is one."""
    return add_doses({side_of(cue) or "other": dose} for cue, dose in doses.items())


def class_name(cue: str, affected_side: str | None) -> str:
    """Word a class for a clinician: `left_hand` is "affected hand (left)" if left is affected."""
    side = side_of(cue)
    if side is None or affected_side is None:
        return cue.replace("_", " ")
    limb = cue.partition("_")[2].replace("_", " ") or "side"
    return f"{'affected' if side == affected_side else 'unaffected'} {limb} ({side})"
