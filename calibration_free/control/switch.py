"""Self-paced control with one switch: a hand against rest, at a set rate of false commands."""

import math
from statistics import NormalDist

from calibration_free.control.commands import Dwell, Rise
from calibration_free.stream import Step

DEFAULT_FALSE_A_MINUTE = 2.0
_DWELL_S = 0.625
# Rice's formula, fitted to real rest: a bound b is held _AT_ZERO * exp(-(b / _SPREAD)² / 2) times
# a minute.
_AT_ZERO, _SPREAD = 8.5, 0.84
_TRIAL_SPREAD = 0.9  # of `Step.effort` at the end of a trial with no effort


def trial_level(false_share: float) -> float:
    """Return the `Reading.effort` that about this share of trials with no effort reach."""
    return _TRIAL_SPREAD * NormalDist().inv_cdf(1 - false_share)


class Switch:
    """Is pressed when an effort begins. It needs steps from a stream with `effort=True`.

    Attributes:
        false_a_minute: how often it may be pressed at rest, on average over people; 0.1 to 6.
            It may change at any time.
        level: the evidence, from 0 to 1, at which a press comes.
    """

    def __init__(self, false_a_minute: float = DEFAULT_FALSE_A_MINUTE) -> None:
        self.false_a_minute, self.level = false_a_minute, 0.0
        self._rise, self._dwell = Rise(), Dwell(_DWELL_S)

    def reset(self) -> None:
        """Forget the evidence, as when the signal is unusable."""
        self.level = 0.0
        self._dwell.reset()

    def push(self, step: Step, hand: str = "either_hand") -> bool:
        """Take a step, and tell whether it presses the switch. `hand` is a key of its `effort`."""
        if step.effort is None or hand not in step.effort:
            self.reset()
            return False
        evidence = self._rise.push(step, hand)
        bound = _SPREAD * math.sqrt(2 * math.log(_AT_ZERO / self.false_a_minute))
        pressed = self._dwell.push(step.time, evidence >= bound)
        self.level = 0.0 if self._dwell.deaf else max(0.0, min(1.0, evidence / bound))
        return pressed
