"""Causal resampling between any two rates."""

import math

import numpy as np
from numba import njit

from calibration_free.arrays import Floats

_LOBES = 5  # each side of the sinc: a delay of 5 samples at the lower rate, 39 ms at 128 Hz
_PHASES = 512


class Resampler:
    """A windowed-sinc interpolator whose output k uses inputs up to `k * sfreq_in / sfreq_out`.

    It is flat to a third of the lower rate, and keeps aliases out of that range.
    """

    def __init__(self, sfreq_in: float, sfreq_out: float, n_channels: int) -> None:
        self._ratio = sfreq_in / sfreq_out
        stretch = max(self._ratio, 1.0)
        half = _LOBES * stretch
        self.delay_s = half / sfreq_in
        ages = np.arange(math.ceil(2 * half) + 1) + np.arange(_PHASES + 1)[:, None] / _PHASES
        taper = np.i0(5.5 * np.sqrt(np.clip(1 - (ages / half - 1) ** 2, 0, None)))
        kernels = np.sinc((ages - half) / stretch) * taper * (ages <= 2 * half)
        # Each phase passes DC exactly, or a large offset would turn into a tone.
        self._kernels = kernels / kernels.sum(axis=1, keepdims=True)
        self._past: Floats = np.zeros((kernels.shape[1], n_channels))
        self._n_in = self._n_out = 0

    def needs(self, n_out: int) -> int:
        """How many more input samples the next `n_out` outputs take."""
        return int((self._n_out + n_out - 1) * self._ratio) + 1 - self._n_in

    def process(self, samples: Floats, n_out: int) -> Floats:
        """Turn exactly `needs(n_out)` samples into (n_out, n_channels)."""
        if len(samples) != self.needs(n_out):
            raise ValueError(f"{n_out} outputs need {self.needs(n_out)} samples")
        if not self._n_in:
            self._past[:] = samples[0]
        signal = np.concatenate((self._past, samples))
        first = self._n_in - len(self._past)
        out = _interpolate(signal, first, self._kernels, self._ratio, self._n_out, n_out)
        self._past = signal[len(samples) :]
        self._n_in += len(samples)
        self._n_out += n_out
        return out

    def restart(self) -> None:
        """Forget the past: the next sample is taken to have always been there."""
        self._n_in = self._n_out = 0


class Reblocker:
    """Turns hops at one rate into hops of `hop` samples at another. Equal rates pass untouched."""

    def __init__(self, sfreq_in: float, sfreq_out: float, n_channels: int, hop: int) -> None:
        same = sfreq_in == sfreq_out
        self._resampler = None if same else Resampler(sfreq_in, sfreq_out, n_channels)
        self._hop = hop
        self._pending: Floats = np.empty((0, n_channels))

    def push(self, block: Floats) -> list[Floats]:
        """Take (n_samples, n_channels), and return the (hop, n_channels) that it completes."""
        if self._resampler is None:
            return [block]
        samples, hops = np.concatenate((self._pending, block)), []
        while (count := self._resampler.needs(self._hop)) <= len(samples):
            hops.append(self._resampler.process(samples[:count], self._hop))
            samples = samples[count:]
        self._pending = samples
        return hops

    def restart(self) -> None:
        """Forget the past, after a gap."""
        self._pending = self._pending[:0]
        if self._resampler:
            self._resampler.restart()


@njit(cache=True, fastmath={"contract"})
def _interpolate(
    signal: Floats, first: int, kernels: Floats, ratio: float, start: int, n_out: int
) -> Floats:
    out = np.zeros((n_out, signal.shape[1]))
    for k in range(n_out):
        position = (start + k) * ratio
        newest = int(position)
        kernel = kernels[round((position - newest) * _PHASES)]
        row = out[k]
        for age in range(len(kernel)):
            weight, samples = kernel[age], signal[newest - first - age]
            for c in range(len(row)):
                row[c] += weight * samples[c]
    return out
