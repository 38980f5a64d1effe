import numpy as np
import pytest

from calibration_free.intake.clocks import ForeignClock
from calibration_free.intake.losses import RESTARTED, SampleCounter
from calibration_free.intake.timeline import Timeline

SFREQ = 250
SAMPLES = np.arange(6000)


def followed(stamps, counts=None, size=37):
    timeline, parts = Timeline(SFREQ), []
    for start in range(0, len(stamps), size):
        part = slice(start, start + size)
        counted = None if counts is None else counts[part]
        parts.append(timeline.push(SAMPLES[: len(stamps)][part, None], stamps[part], counted))
    parts += filter(None, [timeline.finish()])
    assert np.concatenate([part.data for part in parts])[:, 0].tolist() == list(range(len(stamps)))
    breaks = [time for part in parts for time in part.breaks]
    return np.concatenate([part.times for part in parts]), breaks, timeline


def on_arrival(true, burst):
    return true[burst - 1 :: burst].repeat(burst) + 2e-5 * (np.arange(len(true)) % burst)


def test_even_stamps_pass_unchanged():
    stamps = SAMPLES / SFREQ + np.sin(SAMPLES) * 1e-3
    times, breaks, timeline = followed(stamps)
    assert np.array_equal(times, stamps) and not breaks and timeline.burst_s == 0


@pytest.mark.parametrize("burst", [5, 120])
@pytest.mark.parametrize("true_rate", [250, 250.5, 249.5])
def test_bursts_are_spread_whatever_the_chunks(burst, true_rate):
    true = SAMPLES / true_rate
    stamps = on_arrival(true, burst) + np.random.default_rng(0).exponential(
        0.001, 6000 // burst
    ).repeat(burst)
    times, breaks, timeline = followed(stamps)
    assert np.abs(times - true).max() < 0.02 and np.diff(times).min() > 0.0039 and not breaks
    assert timeline.burst_s == pytest.approx(burst / SFREQ)
    for size in (1, 6000):
        np.testing.assert_allclose(followed(stamps, size=size)[0], times, atol=1e-9)


@pytest.mark.parametrize("burst", [1, 120])
@pytest.mark.parametrize("jump", [2.0, -30.0])
def test_a_jump_is_a_break(burst, jump):
    true = SAMPLES / SFREQ + jump * (SAMPLES >= 2400)
    times, breaks, _ = followed(on_arrival(true, burst))
    assert np.abs(times - true).max() < 0.01 and breaks == [times[2400]]


@pytest.mark.parametrize("modulus", [256, 10**9])
@pytest.mark.parametrize(("lost", "n_breaks"), [(25, 0), (100, 11)])
def test_a_counter_shows_losses_and_long_ones_break(lost, n_breaks, modulus):
    kept = SAMPLES[(lost <= SAMPLES % 500) | (SAMPLES < 500)]
    _, breaks, timeline = followed(kept / SFREQ, kept % modulus)
    assert (timeline.n_lost, len(breaks)) == (11 * lost, n_breaks)


def test_counters_that_step_by_two_begin_anew_or_do_not_count():
    assert SampleCounter(256).push(np.delete(SAMPLES, 700) * 2 % 256).sum() == 1
    assert SampleCounter().push(np.r_[1:777, 1:50])[776] == RESTARTED
    assert not SampleCounter().push(SAMPLES // 2 * 7).any()


@pytest.mark.parametrize(("zero", "words"), [(1.7e9, "time of day"), (0.0, "of its own")])
def test_a_foreign_clock_is_moved_with_the_markers_that_share_it(zero, words):
    clock = ForeignClock()
    for stop in range(10, 6000, 10):
        now = 5000 + (stop - 1) / SFREQ
        times = clock.push(zero + SAMPLES[stop - 10 : stop] / SFREQ, now + 0.003)
        assert times[-1] == pytest.approx(now, abs=0.004)
    for stamp in (now - 1, zero + now - 5001):
        assert clock.place(stamp, now) == pytest.approx(now - 1, abs=0.004)
    assert words in clock.note


def test_a_backlog_is_no_foreign_clock():
    clock = ForeignClock()
    clock.push(5000 + SAMPLES[:10] / SFREQ, 5000.04)
    assert clock.push(5000 + SAMPLES[10:20] / SFREQ, 5100)[0] == 5000.04 and clock.note is None
