"""The accuracy of an evaluation, and what becomes of the trials that got no decision."""

from typing import Literal

import numpy as np

from calibration_free import metrics
from calibration_free.arrays import Ints

UNDECIDED = -1  # in place of a class's index
# left_out: an undecided trial is not scored. wrong: it is scored as an error.
UndecidedRule = Literal["left_out", "wrong"]


def accuracy(cues: Ints, decisions: Ints, undecided: UndecidedRule = "left_out") -> float:
    """Return the balanced accuracy: the mean, over the cued classes, of the share decided rightly.

    Args:
        cues: (n_trials,) class indices.
        decisions: (n_trials,) class indices, or UNDECIDED.
        undecided: the rule for undecided trials. Name it beside any figure that is published.
    Returns:
        0 to 1, or NaN if no trial is scored.
    """
    scored = (decisions != UNDECIDED) | np.full(len(cues), undecided == "wrong")
    return metrics.balanced_accuracy(cues[scored], decisions[scored])
