import numpy as np
import pytest

from bci_online.session import timing
from bci_online.session.preview import TraceBuffer
from bci_online.sources.base import SourceInfo

INFO = SourceInfo("", ("C3",), 100.0, "live")


def test_a_constant_delay_is_no_backlog_but_a_stall_is(monkeypatch):
    arrivals = timing.Arrivals()

    def arrive(clock, start, stop, caught_up):
        monkeypatch.setattr(timing, "now", lambda: clock)
        return arrivals.judge(np.arange(start, stop) / 100, INFO, caught_up)

    assert not arrive(50.1, 0, 10, False).stale
    assert not arrive(50.2, 10, 20, False).stale
    assert not arrive(52.2, 20, 220, True).stale  # the source chose to send two seconds at once
    assert arrive(54.2, 220, 420, False).stale == pytest.approx(150, abs=1)
    assert arrive(54.3, 0, 10, False).jump == pytest.approx(-4.2)


def test_the_histogram_agrees_with_numpy():
    values, latencies = np.random.default_rng(0).lognormal(-7, 1, 5000), timing.Latencies()
    assert latencies.summary_ms() is None
    for value in values:
        latencies.add(value)
    assert latencies.summary_ms() == pytest.approx(1000 * np.percentile(values, (50, 99)), rel=0.03)


@pytest.mark.parametrize("sfreq", [125, 250, 2048])
def test_mu_power_is_in_square_microvolts_by_hemisphere(sfreq):
    wave = np.sin(2 * np.pi * 10.3 * np.arange(12 * sfreq) / sfreq)
    data = np.column_stack((4 * wave, np.full_like(wave, np.nan), 10 * wave + 5000))
    traces = TraceBuffer(("C4", "Cz", "C1"), sfreq)
    for chunk in np.array_split(data, 97):
        traces.push(chunk)
    assert traces.mu() == pytest.approx((50, 8), rel=0.03)
    assert np.isfinite(traces.last(60)).all() and len(traces.last(60)) == 10 * traces.sfreq


@pytest.mark.parametrize(
    ("waits", "jump", "patient"),
    [
        ([1, 0.01, 1, 0.01], 0, True),  # a second at a time, each read in two parts
        ([0.05] * 9, 0, False),
        ([0.05, 1], 0, False),  # one stall
        ([1, *[0.1] * 9, 1], 0, False),
        ([1, 1, *[0.1] * 9], 0, False),
        ([1, 1], 0.9, False),  # samples were lost
        ([4, 4], 0, False),
    ],
)
def test_only_a_steady_rhythm_of_long_chunks_lengthens_the_wait_for_data(waits, jump, patient):
    silence, clock = timing.Silence(0.0, speed=1.0), 0.0
    for wait in waits:
        clock += wait
        silence.push(timing.Arrival(clock, clock, wait, jump, 0))
    assert not silence.too_long(clock + 0.7) and silence.too_long(clock + 1.6)
    assert silence.too_long(clock + 0.9) != patient
