import numpy as np
import pytest

from calibration_free import StreamDecoder, Trial, load_model
from calibration_free.control.swap import FALSE_ALARM_RATE, SwapCheck
from tests.support.eeg import HANDS, feed, simulated


def alarmed(cues, sides):
    check = SwapCheck()
    trials = (
        Trial(0, HANDS[cue], None, None, side=side) for cue, side in zip(cues, sides, strict=True)
    )
    return any(map(check.add, trials))


def share_alarmed(separation, trials, runs=300, bias=0.0, share_right=0.5):
    """Log-odds of a calibrated decoder whose two classes lie `separation` spreads apart."""
    rng = np.random.default_rng(0)
    cues = (rng.random((runs, trials)) < share_right).astype(int)
    sides = max(abs(separation), 1) * (rng.normal(size=cues.shape) + separation * (cues - 0.5))
    return np.mean([alarmed(*run) for run in zip(cues, sides + bias, strict=True)])


def test_a_swap_is_told_within_40_trials():
    assert share_alarmed(-1.7, 40) > 0.9  # 80% of trials are opposite to their cue


@pytest.mark.parametrize(("bias", "share_right"), [(0, 0.5), (-1, 0.5), (-1, 1.0)])
def test_a_user_at_chance_is_seldom_accused_however_long(bias, share_right):
    assert share_alarmed(0, 200, bias=bias, share_right=share_right) <= FALSE_ALARM_RATE


def test_a_user_with_control_is_never_accused():
    assert share_alarmed(1.0, 100) == 0


def test_cue_learning_does_not_hide_a_swap():
    samples, cues = simulated(HANDS * 8, ("C3", "Cz", "C4"))
    stream = StreamDecoder(
        load_model(), ("C4", "Cz", "C3"), 250, HANDS, "cues", windows=False, effort=True
    )
    check = SwapCheck()
    assert [check.add(trial) for trial in feed(stream, samples, cues)[1]][-1]
