"""Measures what a source really sends."""

import time
from dataclasses import dataclass

import numpy as np

from bci_online.sources.base import Chunk, Marker, Source, SourceInfo
from calibration_free.arrays import Floats
from calibration_free.errors import InputError
from calibration_free.signal.frontend import BACKWARD_S, GAP_S
from calibration_free.signal.quality import Quality, QualityMonitor


@dataclass(frozen=True)
class Checkup:
    """What a few seconds of listening showed."""

    info: SourceInfo  # as it stood at the end
    rate_hz: float  # by the time stamps
    jitter_ms: float  # standard deviation of the stamps about an even clock
    longest_wait_ms: float  # between two deliveries
    n_jumps: int  # gaps, and steps back
    n_received: int
    n_lost: int  # by the amplifier's counter
    markers: tuple[Marker, ...]
    quality: Quality
    fault: str | None


def check(source: Source, seconds: float) -> Checkup:
    """Listen for `seconds`, or to that much EEG if it comes faster.

    Raises:
        InputError: if less than a second of EEG comes.
    """
    info = source.info
    chunks: list[Chunk] = []
    arrivals, n_received = [], 0
    deadline = time.monotonic() + seconds + 2
    while n_received < seconds * info.sfreq and time.monotonic() < deadline:
        if (chunk := source.read(0.05)) is None:
            break
        chunks.append(chunk)
        if len(chunk.times):
            arrivals.append(time.monotonic())
            n_received += len(chunk.times)
    if n_received < info.sfreq:
        remedy = source.fault or "Switch the headset on, and start the acquisition in its program."
        raise InputError(
            f"'{info.name}' sent {'too few' if n_received else 'no'} samples. {remedy}"
        )
    monitor = QualityMonitor(info.channels, info.sfreq)
    monitor.push(np.concatenate([chunk.data for chunk in chunks]))
    period, jitter, n_jumps = _fit_clock(np.concatenate([chunk.times for chunk in chunks]))
    return Checkup(
        source.info,
        rate_hz=1 / period if period > 0 else 0.0,
        jitter_ms=1e3 * jitter,
        longest_wait_ms=1e3 * float(np.diff(arrivals).max(initial=0)),
        n_jumps=n_jumps,
        n_received=n_received,
        n_lost=sum(chunk.lost for chunk in chunks),
        markers=tuple(marker for chunk in chunks for marker in chunk.markers),
        quality=monitor.report,
        fault=source.fault,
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
