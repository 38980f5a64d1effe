"""Turns the time stamps that a recorder wrote into steady ones, and keeps events in step."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from calibration_free.arrays import Floats, Ints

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
    """Return rising times from zero. After a jump back they go on a second later."""
    edges = [0, *resets(stamps).tolist(), len(stamps)]
    times, epochs, begin = np.empty(len(stamps)), [], 0.0
    for start, stop in pairwise(edges):
        part = stamps[start:stop] - stamps[start]
        times[start:stop] = begin + _rising(_steady(part, sfreq) if smooth else part, sfreq)
        first, last = float(stamps[start]), float(stamps[stop - 1])
        epochs.append(Epoch(start, stop, first, last, begin - first))
        begin = times[stop - 1] + 1.0
    return times, epochs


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
    edges = [0, *_gaps(delay, sfreq).tolist(), len(delay)]
    for start, stop in pairwise(edges):
        grid[start:stop] += _followed(delay[start:stop], sfreq)
    return grid


def _least_of_last(values: Floats, count: int) -> Floats:
    from scipy.ndimage import minimum_filter1d

    count = max(1, min(count, len(values)))
    return minimum_filter1d(values, count, mode="nearest", origin=(count - 1) // 2)


def _gaps(delay: Floats, sfreq: float) -> Ints:
    """Return where samples were dropped: there the delay steps up and stays up."""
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
    return found[(found < settled) | (steps[found] > 2 * stall)] + 1


def _followed(delay: Floats, sfreq: float) -> Floats:
    """Follow the least delay by double exponential smoothing, which does not lag behind drift."""
    from scipy.signal import lfilter

    least = _least_of_last(delay, round(SMOOTH_S * sfreq)) - delay[0]
    rate = min(1.0, 1 / (SMOOTH_S * sfreq))
    once = lfilter([rate], [1, rate - 1], least)
    lag = once - lfilter([rate], [1, rate - 1], once)
    return delay[0] + once + lag + np.maximum(lag, 0)  # a rising delay's least value lags as well
