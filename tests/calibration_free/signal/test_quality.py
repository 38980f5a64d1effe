import numpy as np
import pytest

from calibration_free.signal.quality import QualityMonitor, Status
from tests.support.eeg import CAP, HANDS, simulated

C3 = CAP.index("C3")
noise = np.random.default_rng(0).normal


def judged(samples, sfreq=250):
    monitor = QualityMonitor(CAP, sfreq)
    monitor.push(samples)
    return monitor


def faults(monitor):
    report = monitor.report
    return {c: s for c, s in zip(CAP, report.status, strict=True) if s is not Status.GOOD}


@pytest.mark.parametrize("sfreq", [125, 250, 2048])
def test_sound_eeg_with_a_large_offset_raises_no_alarm(sfreq):
    samples = np.round(simulated(HANDS, sfreq=sfreq)[0] * 2) / 2 - 160_000
    monitor = QualityMonitor(CAP, sfreq)
    for part in np.array_split(samples, 100):
        monitor.push(part)
        assert monitor.clean
        assert monitor.report.problems() == []


@pytest.mark.parametrize("sfreq", [125, 250, 1000])
@pytest.mark.parametrize(
    ("status", "spoil"),
    [
        (Status.FLAT, lambda x, t: 0 * x),
        (Status.FLAT, lambda x, t: noise(0, 0.05, len(x))),
        (Status.RAILED, lambda x, t: 0 * x + 187_500),
        (Status.RAILED, lambda x, t: np.clip(x + 900 * np.sin(6 * t), -400, 400)),
        (Status.MISSING, lambda x, t: x * np.nan),
        (Status.NOISY, lambda x, t: x + noise(0, 400, len(x))),
        (Status.WRONG_SCALE, lambda x, t: x * 1e4),
        (Status.MAINS, lambda x, t: x + 150 * np.sin(2 * np.pi * 50 * t)),
        (Status.MAINS, lambda x, t: x + 3000 * np.sin(2 * np.pi * 60 * t)),
    ],
)
def test_each_fault_is_named_on_its_channel_alone(sfreq, status, spoil):
    samples = simulated(HANDS[:1], sfreq=sfreq)[0]
    samples[:, C3] = spoil(samples[:, C3], np.arange(len(samples)) / sfreq)
    monitor = judged(samples, sfreq)
    assert faults(monitor) == {"C3": status}
    assert monitor.good[C3] == (status is Status.MAINS)
    assert monitor.report.problems()[-1].startswith(f"C3: {status.value}. ")


def test_bridged_channels_are_named_and_still_used():
    samples = simulated(HANDS[:1])[0]
    samples[:, C3] = samples[:, C3 + 1] + noise(0, 0.2, len(samples))
    monitor = judged(samples)
    assert faults(monitor) == {"C3": Status.BRIDGED, "C1": Status.BRIDGED}
    assert monitor.good.all()


@pytest.mark.parametrize(("scale", "word"), [(1e-6, "volts"), (1e-3, "millivolts"), (1e3, "large")])
def test_a_wrong_unit_is_reported(scale, word):
    assert f" {word}" in judged(simulated(HANDS[:1])[0] * scale).report.warning


def test_a_channel_that_recovers_is_used_again():
    samples = simulated(HANDS)[0]
    samples[500:1000, C3] = 0
    assert not judged(samples[:1200]).good[C3]
    assert judged(samples).good.all()
