"""The steering game: targets come down a road, and each command changes lane."""

import math
import random
from dataclasses import dataclass

from calibration_free.control.commands import Side

LANES = 3
APPROACH_S = 12.0  # time for a command, a mistake and its correction
GLIDE_S = 0.2


@dataclass
class Target:
    lane: int
    distance: float = 1.0  # from 1, far, to 0, here


class SteeringGame:
    """Each target is one lane from the player, so doing nothing never scores."""

    def __init__(self, seed: int | None = None) -> None:
        self._random = random.Random(seed)
        self.lane = LANES // 2
        self.x = float(self.lane)  # glides after `lane`, for drawing
        self.score = self.missed = 0
        self.last_hit: bool | None = None
        self.targets = [self._new_target()]

    def steer(self, side: Side) -> None:
        self.lane = max(0, min(LANES - 1, self.lane + (1 if side == "right" else -1)))

    def advance(self, seconds: float) -> None:
        self.x += (self.lane - self.x) * -math.expm1(-seconds / GLIDE_S)
        target = self.targets[0]
        # A target in the player's lane hurries, before a false command can undo the effort.
        target.distance -= seconds / APPROACH_S * (8 if target.lane == self.lane else 1)
        if target.distance <= 0:
            self.last_hit = target.lane == self.lane
            self.score += self.last_hit
            self.missed += not self.last_hit
            self.targets = [self._new_target()]

    def _new_target(self) -> Target:
        lanes = [lane for lane in (self.lane - 1, self.lane + 1) if 0 <= lane < LANES]
        return Target(self._random.choice(lanes))
