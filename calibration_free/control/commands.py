"""Self-paced control: the decoder's evidence becomes left, right or no command."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Side = Literal["left", "right"]
MAX_STEP_S = 0.5  # decisions further apart belong to different segments
HABIT_S, HABIT = 3.0, 0.7  # so much of the recent effort is discounted, so that its rise counts


@dataclass(frozen=True)
class Command:
    number: int  # from 1
    time: float  # on the EEG's clock
    side: Side


@dataclass(frozen=True)
class Tuning:
    memory_s: float = 1.0  # how fast old evidence fades
    dwell_s: float = 0.25  # how long it must stay beyond the bound
    refractory_s: float = 2.0  # a window's length, so that one effort is not counted twice
    bound: float = 0.37  # of the evidence, at the middle sensitivity


TUNING = Tuning()


def sides(classes: Sequence[str]) -> tuple[int, int] | None:
    """Return the places of the left and the right hand among `classes`, if both are there."""
    if "left_hand" in classes and "right_hand" in classes:
        return classes.index("left_hand"), classes.index("right_hand")
    return None


def log_odds(against: float, of: float) -> float:
    """Limited, so that one over-confident window cannot make a command."""
    return max(-3.0, min(3.0, math.log((of + 1e-9) / (against + 1e-9))))


class Accumulator:
    """A leaky mean of right against left, weighted by effort, with a bound on either side."""

    def __init__(self, sensitivity: float = 0.5, tuning: Tuning = TUNING) -> None:
        self.sensitivity = sensitivity  # 0 to 1; may change at any time
        self.last: Command | None = None
        self._tuning = tuning
        self._evidence = self._habit = 0.0
        self._time = self._quiet_until = -math.inf
        self._beyond_since: float | None = None

    @property
    def bound(self) -> float:
        return self._tuning.bound * (1.5 - self.sensitivity)

    @property
    def level(self) -> float:
        """The evidence, scaled so that a command comes at -1 (left) or 1 (right)."""
        return max(-1.0, min(1.0, self._evidence / self.bound))

    def reset(self) -> None:
        """Forget the evidence, as when the signal is unusable."""
        self._evidence, self._beyond_since = 0.0, None

    def push(
        self, time: float, p_left: float, p_right: float, effort: float | None = None
    ) -> Command | None:
        """`effort` is the log-odds of either hand against rest; None if the model cannot tell."""
        step, self._time = time - self._time, time
        news = self._weigh(log_odds(p_left, p_right), effort, min(abs(step), MAX_STEP_S))
        if step < 0:
            self._quiet_until = min(self._quiet_until, time + self._tuning.refractory_s)
        if not 0 <= step <= MAX_STEP_S or time < self._quiet_until:
            self.reset()
            return None
        self._evidence += (news - self._evidence) * -math.expm1(-step / self._tuning.memory_s)
        if abs(self._evidence) < self.bound:
            self._beyond_since = None
        elif self._beyond_since is None:
            self._beyond_since = time
        elif time - self._beyond_since >= self._tuning.dwell_s:
            return self._fire(time)
        return None

    def _weigh(self, side: float, effort: float | None, step: float) -> float:
        """Turn one decision into evidence from -1 to 1."""
        if effort is None:
            return side / 4
        self._habit += (effort - self._habit) * -math.expm1(-step / HABIT_S)
        return math.tanh(side) / (1 + math.exp(1 - 2 * (effort - HABIT * self._habit)))

    def _fire(self, time: float) -> Command:
        number = self.last.number + 1 if self.last else 1
        self.last = Command(number, time, "right" if self._evidence > 0 else "left")
        self._quiet_until = time + self._tuning.refractory_s
        self.reset()
        return self.last
