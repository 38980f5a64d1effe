"""Self-paced control with two hands: the decoder's steps become left, right or no command."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from calibration_free.signal.steps import STEPS_PER_SECOND
from calibration_free.stream import Step

MAX_STEP_S = 0.5  # decisions further apart belong to different segments
REFRACTORY_S = 2.5  # more than a window, so that one effort is not counted twice
_BEFORE_S = (2.0, 4.0)  # ago: the windows that ended then share no signal with the newest
_OLDER_S, _LEFT_OVER = (1.5, 1.75), 0.53  # of `Step.effort`, the share that lasts so long
_LOG_ODDS_WEIGHT, _EFFORT_WEIGHT = 0.35, 1.0
_KEPT_STEPS = 5 * STEPS_PER_SECOND
_SPREAD_PRIOR_STEPS = 30 * STEPS_PER_SECOND  # that vote for a spread of 1, most people's
_SPREAD_MEMORY_STEPS = 300 * STEPS_PER_SECOND
_SIDE_MEMORY_S = 0.7
_CLEAR_SIDE = 0.15  # log-odds; with less, an effort has no direction

_History = deque[tuple[float, float]]  # (time, value), oldest first


@dataclass(frozen=True)
class Command:
    """A command as it was given. `side` is `left`, `right` or `switch`."""

    number: int  # from 1
    time: float  # on the EEG's clock
    side: str


@dataclass(frozen=True)
class Tuning:
    """How `Accumulator` weighs its evidence. `python -m tools.measure.control` searches it."""

    side_weight: float = 0.8  # of the side's log-odds, beside the rise of effort
    dwell_s: float = 0.75  # how long the evidence must stay beyond the bound
    bound: float = 1.95  # at the middle sensitivity


TUNING = Tuning()


def sides(classes: Sequence[str]) -> tuple[int, int] | None:
    """Return the places of the left and the right hand among `classes`, if both are there."""
    if "left_hand" in classes and "right_hand" in classes:
        return classes.index("left_hand"), classes.index("right_hand")
    return None


def log_odds(against: float, of: float) -> float:
    """Return log(of / against), within ±3 so that one over-confident window decides nothing."""
    return max(-3.0, min(3.0, math.log((of + 1e-9) / (against + 1e-9))))


class Rise:
    """How far the effort detector's evidence lies above that of the seconds just before.

    With no cues nothing says when the user rests, and the level of rest drifts. The start of an
    effort shows all the same. The result is scaled half way to this user's own spread: all the
    way would punish those whose spread comes from clear efforts.
    """

    def __init__(self) -> None:
        self._efforts: _History = deque(maxlen=_KEPT_STEPS)
        self._windows: _History = deque(maxlen=_KEPT_STEPS)
        self._before: float | None = None
        self._variance, self._steps = 1.0, _SPREAD_PRIOR_STEPS

    def push(self, step: Step, hand: str) -> float:
        """Take a step, and return the rise for a key of its `effort`: about 0 ± 1 at rest."""
        if step.hand_log_odds is None:
            return 0.0
        if self._windows and step.time < self._windows[-1][0]:  # the clock went back
            self._efforts.clear()
            self._windows.clear()
        window = self._window(step.time, step.hand_log_odds, (step.effort or {}).get(hand, 0.0))
        self._windows.append((step.time, window))
        if (before := _mean_ago(self._windows, step.time, _BEFORE_S)) is not None:
            self._before = before  # else, as after an artifact, the last such level stands in
        if self._before is None:
            return 0.0
        rise = window - self._before
        self._steps = min(self._steps + 1, _SPREAD_MEMORY_STEPS)
        self._variance += (rise**2 - self._variance) / self._steps
        return rise / self._variance**0.25

    def _window(self, time: float, hand_log_odds: float, effort: float) -> float:
        """Blend the two measures of the last two seconds."""
        self._efforts.append((time, effort))
        # `Step.effort` fades slowly, so take away what is left in it of older signal.
        older = _mean_ago(self._efforts, time, _OLDER_S) or 0.0
        return _LOG_ODDS_WEIGHT * hand_log_odds + _EFFORT_WEIGHT * (effort - _LEFT_OVER * older)


def _mean_ago(history: _History, now: float, ago_s: tuple[float, float]) -> float | None:
    values = [value for time, value in history if ago_s[0] <= now - time < ago_s[1]]
    return sum(values) / len(values) if values else None


class Dwell:
    """Fires once a condition has held for `seconds`, and is then deaf for REFRACTORY_S."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._time = self._deaf_until = -math.inf
        self._since: float | None = None

    @property
    def deaf(self) -> bool:
        """Whether the last step fell in the time after a command."""
        return self._time < self._deaf_until

    def reset(self) -> None:
        """Forget how long the condition has held."""
        self._since = None

    def push(self, time: float, holds: bool) -> bool:
        """Take one step, and tell whether a command comes with it."""
        step_s, self._time = time - self._time, time
        self._deaf_until = min(self._deaf_until, time + REFRACTORY_S)  # if the clock went back
        if not holds or self.deaf or not 0 <= step_s <= MAX_STEP_S:
            self._since = None
        elif self._since is None:
            self._since = time
        elif time - self._since >= self._seconds:
            self._since, self._deaf_until = None, time + REFRACTORY_S
            return True
        return False


class Accumulator:
    """Gives `left` or `right` when the rise of effort and the clearness of a side add up.

    Attributes:
        sensitivity: 0 to 1. It lowers the bound, and may change at any time.
        level: the evidence, scaled so that a command comes at -1 (left) or 1 (right).
    """

    def __init__(self, sensitivity: float = 0.5, tuning: Tuning = TUNING) -> None:
        self.sensitivity, self.level = sensitivity, 0.0
        self._tuning, self._rise, self._dwell = tuning, Rise(), Dwell(tuning.dwell_s)
        self._side = 0.0  # the recent log-odds of right against left

    def reset(self) -> None:
        """Forget the evidence, as when the signal is unusable."""
        self._side = self.level = 0.0
        self._dwell.reset()

    def push(self, step: Step, places: tuple[int, int] = (0, 1)) -> str | None:
        """Take a step, and return any command. `places` are the hands' among its probabilities.

        A step with no `hand_log_odds` counts by its side alone, which must then be clearer.
        """
        if step.probabilities is None:
            self.reset()
            return None
        side = log_odds(*(float(step.probabilities[place]) for place in places))
        self._side += (side - self._side) / (_SIDE_MEMORY_S * STEPS_PER_SECOND)
        rise = self._rise.push(step, "either_hand")
        evidence = rise + self._tuning.side_weight * abs(self._side)
        bound = self._tuning.bound * (1.4 - 0.8 * self.sensitivity)
        direction = max(-1.0, min(1.0, self._side / _CLEAR_SIDE))
        level = direction * max(0.0, min(1.0, evidence / bound))
        if level * self.level < 0:  # the dwell must be on one side
            self._dwell.reset()
        fires = self._dwell.push(step.time, abs(level) >= 1)
        self.level = 0.0 if self._dwell.deaf else level
        return ("right" if level > 0 else "left") if fires else None
