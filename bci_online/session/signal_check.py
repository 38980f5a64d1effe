"""The verdict of the signal check: ready or not, and the one thing to do next."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from calibration_free.signal.montage import standard_name
from calibration_free.signal.motor import covers_hands
from calibration_free.signal.quality import ADVICE, Quality, Status

MOST_LOST = 0.25  # of the electrodes that the model uses
_HAND_ELECTRODES = ("C3", "C4")
_NAMED = 4  # electrodes in one line, at most
_HARMLESS = {Status.MAINS: "mains hum", Status.BRIDGED: "a gel bridge"}


@dataclass(frozen=True)
class Verdict:
    """What the operator is told of the signal.

    Attributes:
        ready: None in the first moment, before any EEG has been judged.
        finding: why, in a sentence.
        remedy: the one thing to do next, if it is not ready and `finding` does not say.
        advice: lines on what costs the model nothing, or too little to hold a run up.
    """

    ready: bool | None
    finding: str
    remedy: str = ""
    advice: tuple[str, ...] = ()

    @property
    def headline(self) -> str:
        """The verdict in a word or two."""
        return {None: "Checking…", True: "Ready", False: "Not ready"}[self.ready]

    @property
    def line(self) -> str:
        """The finding and any remedy, for where there is room for nothing more."""
        return f"{self.finding} {self.remedy}".strip()


def judge(
    quality: Quality | None, used: Collection[str] | None, fault: str | None = None
) -> Verdict:
    """Judge the last second of the signal by the electrodes that the model uses.

    It is not ready if C3 or C4 is left out of decoding, or all the electrodes over a hand area,
    or more than MOST_LOST of them. Hum and gel bridges cost no electrode, and never count.

    Args:
        quality: of every channel; None before the first samples.
        used: the model's electrodes, under their standard names; None for all the channels.
        fault: why no run could be decoded whatever the electrodes, with its remedy.
    """
    if fault:
        return Verdict(False, fault)
    if quality is None or not (any(quality.rms_uv) or set(quality.status) - {Status.GOOD}):
        return Verdict(None, "Waiting for the first samples…")
    named = zip((standard_name(c) or c for c in quality.channels), quality.status, strict=True)
    status = {name: kind for name, kind in named if used is None or name in used}
    lost = [name for name, kind in status.items() if kind not in (Status.GOOD, *_HARMLESS)]
    advice, whose = _harmless_advice(status), "" if used is None else " that the model uses"
    # A channel in another unit is a lost electrode like any other, if the model uses it at all.
    if quality.warning and Status.WRONG_SCALE not in quality.status:
        return Verdict(False, quality.warning, advice=advice)
    if not lost:
        finding = f"All {len(status)} electrodes{whose} look good."
        return Verdict(True, finding, advice=advice)
    if len(lost) == len(status) > 1:
        remedy = "Check that the cap is on and plugged in, then its reference and ground."
        return Verdict(False, f"No electrode{whose} gives EEG.", remedy)
    if needed := _needed(list(status), lost):
        kind = Counter(status[name] for name in needed).most_common(1)[0][0]
        first = [name for name in needed if status[name] is kind]
        finding = f"Left out: {len(lost)} of the {len(status)} electrodes{whose}."
        return Verdict(False, finding, _fault_line(first, kind), advice)
    kinds = dict.fromkeys(status[name] for name in lost)
    lines = (_fault_line([name for name in lost if status[name] is k], k) for k in kinds)
    spared = _some([f"{name} ({status[name].value})" for name in lost])
    return Verdict(True, f"The model can do without {spared}.", advice=(*lines, *advice))


def _needed(used: Sequence[str], lost: Sequence[str]) -> list[str]:
    """Return the lost electrodes to put right first; none if the model can do without them."""
    if over_hands := [name for name in lost if name in _HAND_ELECTRODES]:
        return over_hands
    placed = [name for name in used if standard_name(name)]
    kept = [name for name in placed if name not in lost]
    if placed and (not kept or covers_hands(kept) != covers_hands(placed)):
        over_hands = [name for name in lost if name in placed and any(covers_hands([name]))]
        return over_hands or list(lost)
    return list(lost) if len(lost) > MOST_LOST * len(used) else []


def _harmless_advice(status: dict[str, Status]) -> tuple[str, ...]:
    counts = Counter(status.values())
    found = [f"{words} on {counts[kind]}" for kind, words in _HARMLESS.items() if counts[kind]]
    if not found:
        return ()
    remedy = ADVICE[Status.MAINS] if counts[Status.MAINS] else "Use less gel next time."
    return (f"Still used: {' and '.join(found)} of the electrodes. If it is easy: {remedy}",)


def _fault_line(names: Sequence[str], kind: Status) -> str:
    return f"{_some(names)}: {kind.value}. {ADVICE[kind]}"


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED} more" * (len(names) > _NAMED)
    return ", ".join(names[:_NAMED]) + more
