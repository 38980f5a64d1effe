"""What the operator watches: traces, channel quality and each hemisphere's mu rhythm."""

import math
from collections.abc import Sequence
from time import perf_counter

import numpy as np

from bci_online.sources.base import SourceInfo
from calibration_free.arrays import Floats
from calibration_free.signal.design import butterworth
from calibration_free.signal.filters import FilterBank
from calibration_free.signal.montage import mirrored
from calibration_free.signal.quality import Quality, QualityMonitor

KEPT_S = 10.0
MU_WINDOW_S = 2.0
REPORT_S = 0.25
_LEFT_MOTOR = ("C3", "CP3", "C1", "C5", "FC3", "CP1", "CP5", "FC1", "FC5")


class Preview:
    """Watches one source's signal, with or without a run. Only `traces` is for other threads."""

    def __init__(self, info: SourceInfo, wants_traces: bool) -> None:
        self._info = info
        self._monitor = QualityMonitor(info.channels, info.sfreq)
        self._buffer = TraceBuffer(info.channels, info.sfreq) if wants_traces else None
        self._reported = perf_counter()

    def push(self, data: Floats, after_jump: bool, judged_elsewhere: bool) -> None:
        """Take (n_samples, n_channels) µV; `judged_elsewhere` if a decoder rates their quality."""
        if self._buffer:
            if after_jump:
                self._buffer.restart()
            self._buffer.push(data)
        if not judged_elsewhere:
            self._monitor.push(data)

    def report_due(self, clock: float) -> bool:
        """Return True once in each `REPORT_S` of `clock`, which is as often as screens need."""
        due = clock >= self._reported + REPORT_S
        if due:
            self._reported = clock
        return due

    @property
    def quality(self) -> Quality:
        """The state of each channel, from the samples that were not judged elsewhere."""
        return self._monitor.report

    def mu(self) -> tuple[float | None, float | None]:
        """Return the power in 8-13 Hz over the left and the right motor cortex, in µV²."""
        return self._buffer.mu() if self._buffer else (None, None)

    def traces(self, seconds: float) -> tuple[Floats, float]:
        """Return the last (n_samples, n_channels) µV, band-passed for drawing, and their rate."""
        if self._buffer is None:
            return np.empty((0, len(self._info.channels))), self._info.sfreq
        return self._buffer.last(seconds), self._buffer.sfreq


class TraceBuffer:
    """The last seconds, band-passed and thinned for drawing. One thread writes, any may read."""

    def __init__(self, channels: Sequence[str], sfreq: float) -> None:
        self._stride = max(1, int(sfreq // 125))
        self.sfreq = sfreq / self._stride
        top = min(40.0, 0.4 * sfreq)
        self._filters = FilterBank(butterworth([(top / 40, top)], sfreq), len(channels))
        self._held = np.zeros(len(channels))
        self._phase = 0
        self._kept: Floats = np.empty((0, len(channels)), np.float32)
        self._motor = [_nearest(channels, side) for side in (False, True)]

    def push(self, data: Floats) -> None:
        """Take (n_samples, n_channels) µV. A lost value is drawn as the one before it."""
        finite = np.abs(data) < 1e15
        if not finite.all():
            data = np.where(finite, data, self._held)
        self._held = data[-1]
        thinned = self._filters.process(data)[0, self._phase :: self._stride]
        self._phase = (self._phase - len(data)) % self._stride
        # A new array each time, so that a reader never sees one half written.
        kept = np.concatenate((self._kept, thinned), dtype=np.float32)
        self._kept = kept[-math.ceil(KEPT_S * self.sfreq) :]

    def restart(self) -> None:
        """Settle the filters afresh, so that a break in the signal does not ring."""
        self._filters.restart()

    def last(self, seconds: float) -> Floats:
        """Return (n_samples, n_channels) µV; fewer samples until that many have come."""
        return self._kept[-max(1, round(seconds * self.sfreq)) :]

    def mu(self) -> tuple[float | None, float | None]:
        """Return the power in 8-13 Hz over the left and the right motor cortex, in µV²."""
        window = self.last(MU_WINDOW_S)
        if len(window) < self.sfreq:
            return None, None
        left, right = (None if c is None else self._mu_power(window[:, c]) for c in self._motor)
        return left, right

    def _mu_power(self, signal: Floats) -> float:
        taper = np.hanning(len(signal))
        frequencies = np.fft.rfftfreq(len(signal), 1 / self.sfreq)
        band = np.fft.rfft(signal * taper)[(frequencies >= 8) & (frequencies <= 13)]
        return float(2 * np.sum(np.abs(band) ** 2) / (len(signal) * np.sum(taper**2)))


def _nearest(channels: Sequence[str], right: bool) -> int | None:
    names = (mirrored(name) if right else name for name in _LEFT_MOTOR)
    return next((channels.index(name) for name in names if name in channels), None)
