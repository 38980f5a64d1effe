import numpy as np
import pytest

from calibration_free.intake.labels import is_counter, is_eeg, is_trigger
from calibration_free.intake.units import judge_scale, microvolts_per, stream_microvolts_per


def test_labels():
    assert all(map(is_eeg, ["", "EEG 1", "EXG Channel 0", "Fc3.", "M1", "17", "Channel 2"]))
    others = ["HEO", "VEOGR", "EKG", "ECG ECG", "EXG1", "ACC X", "Digital IOs", "Status", "-"]
    assert not any(map(is_eeg, [*others, "CQ.AF3", "EEG.RawCq", "OriginalTimestamp"]))
    assert all(map(is_trigger, ["triggerStream", "Trig1", "STI 014", "MarkerValueInt", "feet"]))
    assert not any(map(is_trigger, ["MarkerTime", "MarkerIndex", "StimulusTime", "C3"]))
    assert all(map(is_counter, ["Counter", "Sample Index", "EEG.Counter", "package_num"]))


def test_units():
    units = ["microvolts", "µV", "UV", "Volts", "mV", "counts", "", "0"]
    assert list(map(microvolts_per, units)) == [1, 1, 1, 1e6, 1e3, None, None, None]
    assert list(map(stream_microvolts_per, ["0", "-3", "-6", "mV"])) == [1e6, 1e3, 1, 1e3]


@pytest.mark.parametrize(
    ("size", "declared", "right"),
    [(1, 1, None), (1e-3, 1e3, None), (1e-6, 1, 1e6), (1e-6, None, 1e6), (1, 1e6, 1)],
)
def test_the_values_overrule_an_impossible_unit(size, declared, right):
    judged = judge_scale(size * np.random.default_rng(0).normal(0, 10, (20, 3)), declared)
    assert (judged and judged[0]) == right
