"""What the operator watches: traces, channel quality and each hemisphere's mu rhythm."""

import math
from collections.abc import Sequence

import numpy as np

from calibration_free.arrays import Floats
from calibration_free.signal.design import butterworth
from calibration_free.signal.filters import FilterBank
from calibration_free.signal.montage import mirrored

KEPT_S = 10.0
MU_WINDOW_S = 2.0
_LEFT_MOTOR = ("C3", "CP3", "C1", "C5", "FC3", "CP1", "CP5", "FC1", "FC5")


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
