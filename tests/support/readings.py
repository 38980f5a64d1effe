"""Generated trials of a user with a chosen amount of control."""

import random

from calibration_free.control.proof import SWITCHES, Proof
from calibration_free.control.readings import Reading

CUES = ("left_hand", "right_hand", "rest")


def reading(cue, steers=3.0, tries=3.0, rng=None):
    """`steers` and `tries` are the sizes of side and effort, in spreads of `rng`'s noise."""
    side, effort = (rng.gauss(0, 1), rng.gauss(0, 0.8)) if rng else (0.0, 0.0)
    side += steers * {"left_hand": -1, "right_hand": 1}.get(cue, 0)
    return Reading(side, dict.fromkeys(SWITCHES, effort + tries * (cue != "rest")))


def proof_of(steers=3.0, tries=3.0, seed=0, cues=CUES):
    rng = random.Random(seed)
    return Proof(tuple((cue, reading(cue, steers, tries, rng)) for cue in cues * 15))
