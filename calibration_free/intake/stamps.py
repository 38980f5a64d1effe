"""The time stamps of a whole file: made steady, and searched for gaps and resets.

A file can show whether late samples caught up, which a live stream cannot; `timeline` is for those.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from calibration_free.arrays import Floats, Ints
from calibration_free.intake.losses import BREAK_S, RESTARTED

RESET_S = 0.5  # a step back of more than this is a new clock, not jitter
GAP_S = 0.05  # a shorter loss is not worth telling
STALL_S = 10.0  # late samples that catch up within this time were delayed, not dropped
SMOOTH_S = 3.0


def synchronised(stamps: Floats, offsets: Sequence[tuple[int, float, float]]) -> Floats:
    """Move stamps to the recorder's clock by the offset last measured before each sample.

    An offset is (samples written before it, time on the stream's clock, seconds to add). Where the
    stream's clock was reset between two, a sample takes the one measured nearer to its stamp.
    """
    if not offsets:
        return stamps
    written, times, values = (np.array(column) for column in zip(*offsets, strict=True))
    if len(set(written)) == 1 and np.all(np.diff(times) > 0):  # not interleaved with the samples
        return stamps + values[np.maximum(np.searchsorted(times, stamps) - 1, 0)]
    edges = np.r_[0, written[1:], len(stamps)]
    moved = stamps + np.repeat(values, np.diff(edges))
    for i in np.flatnonzero(np.abs(np.diff(values)) > RESET_S):
        # Samples wait in buffers, so some on either side of the measurement may be affected.
        span = slice(edges[i], edges[i + 2])
        new = np.abs(stamps[span] - times[i + 1]) < np.abs(stamps[span] - times[i])
        moved[span] = stamps[span] + np.where(new, values[i + 1], values[i])
    return moved


@dataclass(frozen=True)
class Epoch:
    """A stretch of samples in which the clock does not jump back."""

    start: int
    stop: int
    first: float  # its first and last stamps, as written
    last: float
    shift: float  # from those stamps to the recording's time


def resets(stamps: Floats) -> Ints:
    """Return the samples at which the clock has jumped back."""
    return np.flatnonzero(np.diff(stamps) < -RESET_S) + 1


def timeline(stamps: Floats, sfreq: float, smooth: bool = True) -> tuple[Floats, list[Epoch]]:
    """Return (n_samples,) rising times from zero, and the stretches between the clock's resets.

    After a jump back the times go on a second later. `smooth` removes jitter and spreads bursts.
    """
    edges = [0, *resets(stamps).tolist(), len(stamps)]
    times, epochs, begin = np.empty(len(stamps)), [], 0.0
    for start, stop in pairwise(edges):
        part = stamps[start:stop] - stamps[start]
        times[start:stop] = begin + _rising(_steady(part, sfreq) if smooth else part, sfreq)
        first, last = float(stamps[start]), float(stamps[stop - 1])
        epochs.append(Epoch(start, stop, first, last, begin - first))
        begin = times[stop - 1] + 1.0
    return times, epochs


def lost_by_stamps(
    times: Floats, sfreq: float, lost: Ints, counted: bool
) -> tuple[Ints, float | None]:
    """Add the losses that a table's time column shows to those that its counter shows.

    Args:
        times: (n_samples,) in seconds, milliseconds or microseconds; the rate tells which.
        lost: (n_samples,) how many are known to be missing before each sample.
        counted: whether a counter vouches for `lost`, so that only long gaps can be new.
    Returns:
        The new `lost`, with RESTARTED where the clock went back, and the rate in Hz that the
        times then show. The rate is None, and nothing is added, if the column holds no times.
    """
    steps = np.diff(times)
    if not steps.size or not np.isfinite(steps).all():
        return lost, None
    usual = np.sort(steps[steps >= 0])[: max(1, round(0.999 * len(steps)))]
    rising = usual.mean() * sfreq if usual.size else 0.0
    unit = next((unit for unit in (1, 1e3, 1e6) if 0.2 < rising / unit < 30), None)
    if unit is None or np.abs(times).max() / unit > 1e12:
        return lost, None
    seconds, lost = times / unit, lost.copy()
    restarts = resets(seconds)
    if len(restarts) > len(times) / max(sfreq / 2, 10):
        return lost, None
    n_rows, total_s = 0, 0.0
    for start, stop in pairwise([0, *restarts.tolist(), len(times)]):
        known = np.maximum(lost[start:stop], 0)
        delay = seconds[start:stop] - seconds[start] - np.cumsum(1 + known) / sfreq
        gaps, gaps_s = _gaps(delay, sfreq)
        # Unless they are many, short gaps in stamps that were given on arrival prove nothing.
        many = gaps_s[gaps_s < GAP_S].sum() > 0.01 * len(delay) / sfreq
        real = gaps_s > (BREAK_S if counted else 0.0 if many else GAP_S)
        known[gaps[real]] += np.round(gaps_s[real] * sfreq).astype(np.int64)
        lost[start:stop] = np.where(known > 0, known, lost[start:stop])
        n_rows += int(np.sum(1 + known[1:]))
        total_s += seconds[stop - 1] - seconds[start]
    lost[restarts] = RESTARTED
    return lost, n_rows / total_s if total_s > STALL_S else None


def _rising(times: Floats, sfreq: float) -> Floats:
    if np.all(np.diff(times) >= 0.5 / sfreq):
        return times
    floor = np.arange(len(times)) * 0.5 / sfreq
    return np.maximum.accumulate(times - floor) + floor


def _steady(stamps: Floats, sfreq: float) -> Floats:
    """Remove jitter. Only finding the gaps looks ahead, so a file's end moves no earlier stamp."""
    grid = np.arange(len(stamps)) / sfreq
    delay = stamps - grid
    if np.abs(delay).max() < 1e-6:
        return grid
    edges = [0, *_gaps(delay, sfreq)[0].tolist(), len(delay)]
    for start, stop in pairwise(edges):
        grid[start:stop] += _followed(delay[start:stop], sfreq)
    return grid


def _least_of_last(values: Floats, count: int) -> Floats:
    from scipy.ndimage import minimum_filter1d

    count = max(1, min(count, len(values)))
    return minimum_filter1d(values, count, mode="nearest", origin=(count - 1) // 2)


def _gaps(delay: Floats, sfreq: float) -> tuple[Ints, Floats]:
    """Return where samples were dropped, and for how long: the delay steps up and stays up."""
    ahead = round(STALL_S * sfreq)
    floor = _least_of_last(delay[::-1], ahead)[::-1]
    steps = np.diff(floor)
    found = np.flatnonzero(steps > 0.75 / sfreq)
    late = delay - floor
    jitter = np.cumsum(late)[found] / (found + 1)
    found = found[steps[found] > 4 * jitter]
    # Near the end nothing can catch up, so a step must be larger than any stall so far.
    settled = max(len(delay) - ahead, 1)
    stall = late[:settled].max()
    found = found[(found < settled) | (steps[found] > 2 * stall)]
    return found + 1, steps[found]


def _followed(delay: Floats, sfreq: float) -> Floats:
    """Follow the least delay by double exponential smoothing, which does not lag behind drift."""
    from scipy.signal import lfilter

    least = _least_of_last(delay, round(SMOOTH_S * sfreq)) - delay[0]
    rate = min(1.0, 1 / (SMOOTH_S * sfreq))
    once = lfilter([rate], [1, rate - 1], least)
    lag = once - lfilter([rate], [1, rate - 1], once)
    return delay[0] + once + lag + np.maximum(lag, 0)  # a rising delay's least value lags as well
