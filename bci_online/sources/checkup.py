"""Measures what a source really sends."""

import time
from dataclasses import dataclass

import numpy as np

from bci_online.sources.base import Source, SourceInfo
from calibration_free.arrays import Floats
from calibration_free.errors import InputError
from calibration_free.signal.frontend import BACKWARD_S, GAP_S
from calibration_free.signal.quality import Quality, QualityMonitor


@dataclass(frozen=True)
class Checkup:
    info: SourceInfo
    rate_hz: float  # by the time stamps
    jitter_ms: float  # standard deviation of the stamps about an even clock
    longest_wait_ms: float  # between two deliveries
    n_jumps: int  # gaps, and steps back
    n_markers: int
    quality: Quality
    fault: str | None


def check(source: Source, seconds: float) -> Checkup:
    """Listen for `seconds`, or to that much EEG if it comes faster."""
    info = source.info
    chunks, arrivals, n_markers, n = [], [], 0, 0
    deadline = time.monotonic() + seconds + 2
    while n < seconds * info.sfreq and time.monotonic() < deadline and (chunk := source.read(0.1)):
        n_markers += len(chunk.markers)
        if len(chunk.times):
            chunks.append(chunk)
            arrivals.append(time.monotonic())
            n += len(chunk.times)
    if n < info.sfreq:
        raise InputError(
            f"'{info.name}' sent {'too few' if n else 'no'} samples. "
            "Switch the headset on, and start the acquisition in its program."
        )
    monitor = QualityMonitor(info.channels, info.sfreq)
    monitor.push(np.concatenate([chunk.data for chunk in chunks]))
    period, jitter, n_jumps = _fit_clock(np.concatenate([chunk.times for chunk in chunks]))
    wait = float(np.diff(arrivals).max(initial=0))
    rate = 1 / period if period > 0 else 0.0
    return Checkup(
        info, rate, jitter * 1e3, wait * 1e3, n_jumps, n_markers, monitor.report, source.fault
    )


def _fit_clock(times: Floats) -> tuple[float, float, int]:
    """Fit a line to the longest unbroken stretch: its period, its scatter, and the breaks."""
    steps = np.diff(times)
    jumps = np.flatnonzero((steps > GAP_S) | (steps < -BACKWARD_S)) + 1
    stretch = max(np.split(times, jumps), key=len)
    if len(stretch) < 3:
        return 0.0, 0.0, len(jumps)
    index, elapsed = np.arange(len(stretch)), stretch - stretch[0]
    period, start = np.polyfit(index, elapsed, 1)
    return float(period), float(np.std(elapsed - start - period * index)), len(jumps)
