"""Cue-blind running alignment, and the features of an aligned covariance."""

import numpy as np
from numba import njit

from calibration_free.arrays import Floats

_SHRINKAGE = 0.02
_FLOOR = 0.05  # of aligned power, so that a silent channel has a finite logarithm
_PRIOR_WEIGHT = 1.0  # in updates


def _common_average(n_channels: int) -> Floats:
    return np.eye(n_channels) - 1 / n_channels


class Alignment:
    """Whitens each band by a running mean of the user's own covariances.

    Shape and size are averaged apart, the size on a log scale, so loud moments do not dominate.
    The shape starts from `prior`, (n_bands, n, n); `memory` is in updates.
    """

    def __init__(self, prior: Floats, memory: int) -> None:
        n = prior.shape[-1]
        # The average makes the amplifier's reference irrelevant. From fewer than five channels
        # it takes too much of the signal, and those are often bipolar.
        self._reference = _common_average(n) if n >= 5 else np.eye(n)
        self._shape, self._log_size = self._split(prior)
        self._memory, self.count = memory, 0

    def update(self, covariance: Floats) -> None:
        """Move the mean towards one (n_bands, n, n) covariance, in µV²."""
        shape, log_size = self._split(covariance)
        self.count += 1
        self._shape += (shape - self._shape) / min(self.count + _PRIOR_WEIGHT, self._memory)
        self._log_size += (log_size - self._log_size) / min(self.count, self._memory)

    def whitener(self) -> Floats:
        """Return (n_bands, n, n) filters, referencing included, to apply as `samples @ filters`."""
        reference, shape = self._reference, self._shape
        if self._referenced_within():
            reference = _common_average(len(reference))
            shape = reference @ shape @ reference
        values, vectors = np.linalg.eigh(shape)
        scale = ((values + _SHRINKAGE) * np.exp(self._log_size[:, 0])) ** -0.5
        return reference @ (vectors * scale[:, None, :]) @ vectors.swapaxes(1, 2)

    def _referenced_within(self) -> bool:
        """Spot a few channels referenced to their own mix, which would swap the hemispheres."""
        if not 3 <= len(self._reference) < 5:
            return False
        shape = self._shape.sum(axis=0)
        return bool((shape < -0.5 * np.sqrt(np.outer(shape.diagonal(), shape.diagonal()))).any())

    def _split(self, covariance: Floats) -> tuple[Floats, Floats]:
        referenced = self._reference @ covariance @ self._reference
        size = np.abs(np.einsum("bii->b", referenced))[:, None, None] / len(self._reference) + 1e-40
        return referenced / size, np.log(size)


@njit(cache=True, fastmath=True)
def tangent(covariance: Floats) -> Floats:
    """Map aligned (n_bands, n, n) covariances to log powers on the diagonal, correlations off it.

    That is the Riemannian tangent vector to first order, without its eigendecomposition and
    less swayed by one noisy channel.
    """
    n_bands, n, _ = covariance.shape
    out = np.empty_like(covariance)
    scale = np.empty(n, covariance.dtype)
    for band in range(n_bands):
        for i in range(n):
            scale[i] = 1 / np.sqrt(covariance[band, i, i] + _FLOOR)
        for i in range(n):
            for j in range(n):
                out[band, i, j] = covariance[band, i, j] * scale[i] * scale[j]
            out[band, i, i] = -2 * np.log(scale[i])
    return out
