"""What a StreamDecoder returns. Times are seconds on the clock of the pushed samples."""

from collections.abc import Mapping
from dataclasses import dataclass

from calibration_free.arrays import Floats


@dataclass(frozen=True, eq=False)
class Step:
    """A decision on the latest window, about 16 times a second.

    Attributes:
        time: of the newest sample used.
        probabilities: (n_classes,) in the order of `StreamDecoder.classes`, or None.
        reason: why there are none: "warming up", "artifact" or "too few good channels".
        effort: with `effort=True`, the evidence that the user is trying, for `left_hand`,
            `right_hand`, `either_hand` and each other task of the decoder. It is about 0 at this
            user's rest; `effort_level` says how much is enough. None if the signal gives none.
        hand_log_odds: with `effort=True`, the window's log-odds of a hand against rest, -3 to 3.
            Unlike `effort`, it is not measured against known rest.
    """

    time: float
    probabilities: Floats | None
    reason: str = ""
    effort: Mapping[str, float] | None = None
    hand_log_odds: float | None = None


@dataclass(frozen=True, eq=False)
class Trial:
    """A decision on a cued trial, made without its cue.

    Attributes:
        onset, cue: the time and label given to `StreamDecoder.cue`.
        decision: the most probable class, or None.
        probabilities: (n_classes,) in the order of `StreamDecoder.classes`, or None.
        reason: why there is no decision.
        side: with `effort=True`, the log-odds of the right hand against the left by weights that
            no cue has changed. None if the cap misses a hand area.
    """

    onset: float
    cue: str
    decision: str | None
    probabilities: Floats | None
    reason: str = ""
    side: float | None = None
