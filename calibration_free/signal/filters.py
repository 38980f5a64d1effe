"""A stateful bank of IIR filters."""

import numpy as np
from numba import njit

from calibration_free.arrays import Floats


class FilterBank:
    """Runs each filter over each channel. The filters must block DC.

    They start from the first sample's level, so an amplifier's offset causes no ringing.
    `sos` is (n_bands, n_sections, 6), in SciPy's layout of second-order sections.
    """

    def __init__(self, sos: Floats, n_channels: int) -> None:
        self._sos = np.ascontiguousarray(sos, dtype=np.float64)
        self._state = np.zeros((*sos.shape[:2], 2, n_channels))
        self._level: Floats | None = None

    def process(self, samples: Floats) -> Floats:
        """Filter (n_samples, n_channels) into (n_bands, n_samples, n_channels)."""
        if samples.shape[1] != self._state.shape[3]:
            raise ValueError("the number of channels has changed")
        if self._level is None:
            if not len(samples):
                return np.empty((len(self._sos), *samples.shape))
            self._level = samples[0].astype(np.float64)
        return _sosfilt(self._sos, np.ascontiguousarray(samples), self._level, self._state)

    def restart(self) -> None:
        """Forget the past, and take the level anew from the next sample."""
        self._state[:] = 0
        self._level = None


@njit(cache=True, fastmath={"contract"})
def _sosfilt(sos: Floats, samples: Floats, level: Floats, state: Floats) -> Floats:
    n_samples, n_channels = samples.shape
    out = np.empty((len(sos), n_samples, n_channels))
    for band in range(len(sos)):
        signal = out[band]
        for i in range(n_samples):
            for c in range(n_channels):
                # Keeps a dead channel's decay out of the subnormal range, which is very slow.
                signal[i, c] = samples[i, c] - level[c] + (1e-30 if i % 4 < 2 else -1e-30)
        for section in range(sos.shape[1]):
            b0, b1, b2, _, a1, a2 = sos[band, section]
            if b0 == 1 and b1 == b2 == a1 == a2 == 0:  # padding of a shorter filter
                continue
            z0, z1 = state[band, section, 0], state[band, section, 1]
            for i in range(n_samples):
                for c in range(n_channels):
                    x = signal[i, c]
                    y = b0 * x + z0[c]
                    z0[c] = b1 * x - a1 * y + z1[c]
                    z1[c] = b2 * x - a2 * y
                    signal[i, c] = y
    return out
