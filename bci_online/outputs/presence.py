"""Whether the operator's window is alive, so that cues are shown and the stop key works."""

import math

WITHHOLD_S = 0.17  # with no sign of life, after which nothing is sent; within the promised 200 ms
DISARM_S = 2.0  # a slow paint may cost a trigger, but only a freeze costs the arming
OPENING_S = 3.0  # more for a window that is still opening the run's screens


class Presence:
    """Pure logic: it is told the time. It asks for nothing until `require` is called."""

    def __init__(self) -> None:
        self._required_from: float | None = None
        self.last_sign = -math.inf

    def require(self, now: float) -> None:
        """Ask for signs of life from `now` on, as a run begins."""
        self._required_from = now

    def renew(self, now: float) -> None:
        """Count from `now` again, on arming: a window need give no signs until it is armed."""
        if self._required_from is not None:
            self._required_from = now

    def waive(self) -> None:
        """Stop asking for them, as a run ends."""
        self._required_from = None

    def seen(self, now: float) -> None:
        """Take a sign of life."""
        self.last_sign = now

    @property
    def lapses(self) -> float:
        """From when nothing may be sent, unless another sign comes first."""
        return math.inf if self._required_from is None else self.last_sign + WITHHOLD_S

    def gone(self, now: float) -> bool:
        """Tell whether there has been no sign for so long that the outputs must disarm."""
        if self._required_from is None:
            return False
        return now >= max(self.last_sign, self._required_from + OPENING_S) + DISARM_S
