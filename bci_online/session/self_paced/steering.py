"""The steering game: targets come down a road, and each command changes lane."""

import math
import random
from dataclasses import dataclass

APPROACH_S = 12.0  # time for a command, a mistake and its correction
SWITCH_APPROACH_S = 7.0  # shorter, since any false press in it would score
BREAK_S = 3.0  # between targets, for the last effort to fade
GLIDE_S = 0.2
_HURRY = 8  # so that a false command has no time to undo the effort


@dataclass
class Target:
    """A target on its way. `distance` falls from 1, far, to 0, here."""

    lane: int
    distance: float = 1.0


class SteeringGame:
    """Each target is one lane from the player, so only a command can score.

    With `one_switch` there are two lanes, and a press moves to the target's.

    Attributes:
        lane: the player's, from 0 at the left; `x` glides after it, for drawing.
        target: None in the break after each, which has lasted `since_s`.
        last_hit: whether the last target was caught; None before the first.
    """

    def __init__(self, seed: int | None = None, one_switch: bool = False) -> None:
        self._random = random.Random(seed)
        self._approach_s = SWITCH_APPROACH_S if one_switch else APPROACH_S
        self.lanes = 2 if one_switch else 3
        self.lane = 1
        self.x = float(self.lane)
        self.score = self.missed = 0
        self.last_hit: bool | None = None
        self.target: Target | None = None
        self.since_s = 0.0

    def steer(self, command: str) -> None:
        """Carry out `left`, `right` or `switch`."""
        if command != "switch":
            self.lane = max(0, min(self.lanes - 1, self.lane + (1 if command == "right" else -1)))
        elif self.target:
            self.lane = self.target.lane

    def advance(self, seconds: float) -> None:
        """Let so much time pass."""
        self.x += (self.lane - self.x) * -math.expm1(-seconds / GLIDE_S)
        self.since_s += seconds
        if (target := self.target) is None:
            if self.since_s >= BREAK_S:
                beside = [lane for lane in (self.lane - 1, self.lane + 1) if 0 <= lane < self.lanes]
                self.target = Target(self._random.choice(beside))
            return
        caught = target.lane == self.lane
        target.distance -= seconds / self._approach_s * (_HURRY if caught else 1)
        if target.distance <= 0:
            self.last_hit, self.target, self.since_s = caught, None, 0.0
            self.score += caught
            self.missed += not caught
