import numpy as np
import pytest

from bci_online.sources.rate import RateCheck


def faults(declared, stamps, arrivals, size):
    check, seen = RateCheck(declared), []
    for start in range(0, len(stamps), size):
        check.push(stamps[start : start + size], arrivals[start : start + size][-1])
        seen.append(check.fault)
    return seen


@pytest.mark.parametrize("size", [1, 8, 32])
@pytest.mark.parametrize(("declared", "real"), [(256, 200), (250, 500), (500, 250), (128, 160)])
def test_wrong_rate_is_found_early_and_stays_found(declared, real, size):
    times = np.arange(20 * real) / real
    seen = faults(declared, times, times, size)
    for fault in seen[round(0.5 * declared / size) :]:
        assert f"{declared} Hz" in fault and f"{real} Hz" in fault


def test_stamps_counted_from_the_declared_rate_do_not_hide_a_slow_stream():
    index = np.arange(2000)
    assert "sends 200 Hz" in faults(256, index / 256, index / 200, 8)[-1]


def test_stamps_in_milliseconds_are_not_taken_for_a_wrong_rate():
    times = np.arange(2000) / 250
    assert "milliseconds" in faults(250, 1000 * times, times, 10)[-1]


def test_fault_clears_when_the_rate_recovers():
    times = np.cumsum(np.r_[np.full(2000, 1 / 200), np.full(2560, 1 / 256)])
    seen = faults(256, times, times, 8)
    assert seen[200] and seen[-1] is None


def healthy_streams():
    rng, even = np.random.default_rng(0), np.arange(7500) / 250
    for burst in (5, 32, 120):
        stamps = (np.arange(7500) // burst + 1) * burst / 250
        yield pytest.param(stamps, stamps, id=f"bursts of {burst}")
    jittery = even + rng.exponential(0.01, 7500 // 5).repeat(5)
    yield pytest.param(jittery, np.maximum.accumulate(jittery), id="jitter")
    yield pytest.param(even * 1.001, even * 1.001, id="drift")
    yield pytest.param(even, even / 20, id="fast replay")
    for gap in (0.4, 30):
        broken = even + gap * ((even > 0.5).astype(int) + (even > 10))
        yield pytest.param(broken, broken, id=f"gaps of {gap} s")
    yield pytest.param(even - 100 * (even > 0.5), even, id="clock reset")
    yield pytest.param(even, np.where((even > 8) & (even < 12), 12, even), id="late reader")


@pytest.mark.parametrize("size", [1, 5, 16])
@pytest.mark.parametrize(("stamps", "arrivals"), list(healthy_streams()))
def test_no_false_alarm(stamps, arrivals, size):
    assert not any(faults(250, stamps, arrivals, size))
