import math

import numpy as np

from calibration_free.evaluation.scoring import UNDECIDED, accuracy


def test_an_undecided_trial_is_left_out_or_wrong():
    cues, decisions = np.array([0, 0, 0, 0, 1, 1]), np.array([0, 0, 0, 1, 1, UNDECIDED])
    assert accuracy(cues, decisions) == (3 / 4 + 1) / 2
    assert accuracy(cues, decisions, "wrong") == (3 / 4 + 1 / 2) / 2


def test_with_no_decision_at_all():
    cues, decisions = np.array([0, 1]), np.full(2, UNDECIDED)
    assert math.isnan(accuracy(cues, decisions))
    assert accuracy(cues, decisions, "wrong") == 0
