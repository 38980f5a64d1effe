"""Models with lessons from simulated EEG, as version 2 wrote them. Never write them again."""

from pathlib import Path

import numpy as np
import pytest

from calibration_free import load_model
from calibration_free.offline import decode_session
from tests.support.methods import INTERVAL, session

LOG_ODDS = {"sisae": [-3.22, 5.62, -3.84, 5.13], "ae-fbcsp": [0.67, 1.2, -0.26, 0.94]}


@pytest.mark.parametrize("name", LOG_ODDS)
def test_a_stored_model_decides_with_its_lessons(name):
    model = load_model(Path(__file__).parent / "v2" / f"{name}-with-lessons.npz")
    trials = decode_session(model, session(5, trials=2).runs, interval=INTERVAL)
    left, right = np.array([trial.probabilities for _, trial in trials]).T
    assert np.log(left / right) == pytest.approx(LOG_ODDS[name], abs=0.1)
