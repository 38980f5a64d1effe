"""AE-FBCSP's features in NumPy: the autoencoder's reconstruction, and its band powers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from calibration_free.arrays import Floats
from calibration_free.decoders.ae_fbcsp.settings import SFREQ
from calibration_free.signal.alignment.band_signal import band_passes
from calibration_free.signal.design import Band
from calibration_free.signal.filters import FilterBank

FILTERS = (8, 16, 32)
TAPS = 4  # a kernel is this many strides long
LEAK = 0.2
Arrays = Mapping[str, NDArray[Any]]


def reconstruct(weights: Arrays, signal: Floats) -> Floats:
    """Run the autoencoder on (n_samples, n_channels), as torch would, without importing it."""
    layers = [(weights[f"{2 * i}.weight"], weights[f"{2 * i}.bias"]) for i in range(6)]
    n_samples, stride = len(signal), np.prod([w.shape[2] // TAPS for w, _ in layers[:3]])
    signal = _padded(signal.astype(np.float32), 0, -n_samples % stride)
    for index, (kernel, bias) in enumerate(layers):
        signal = (_convolve if index < 3 else _transposed)(signal, kernel) + bias
        if index < 5:
            signal = np.maximum(signal, LEAK * signal)
    return signal[:n_samples]


def margin(stride: int) -> int:
    """The padding with which a layer divides or multiplies the length by exactly its stride."""
    return (TAPS - 1) * stride // 2


def _padded(signal: Floats, before: int, after: int) -> Floats:
    padded = np.zeros((before + len(signal) + after, signal.shape[1]), signal.dtype)
    padded[before : before + len(signal)] = signal
    return padded


def _convolve(signal: Floats, kernel: Floats) -> Floats:
    stride = kernel.shape[2] // TAPS
    padded = _padded(signal, margin(stride), margin(stride))
    windows = sliding_window_view(padded, kernel.shape[2], axis=0)[::stride]
    return windows.reshape(len(windows), -1) @ kernel.reshape(len(kernel), -1).T


def _transposed(signal: Floats, kernel: Floats) -> Floats:
    n, stride = len(signal), kernel.shape[2] // TAPS
    spread = (signal @ kernel.mT.reshape(len(kernel), -1)).reshape(n, TAPS, stride, -1)
    total = np.zeros((n + TAPS - 1, *spread.shape[2:]), signal.dtype)
    for tap in range(TAPS):
        total[tap : tap + n] += spread[:, tap]
    return total.reshape(-1, kernel.shape[1])[margin(stride) : -margin(stride)]


def band_covariances(signal: Floats, bands: tuple[Band, ...]) -> Floats:
    """Return (n_bands, n, n) for a window of (n_samples, n)."""
    filters = FilterBank(band_passes(bands, SFREQ), signal.shape[1])
    filtered = filters.process(_padded(signal.astype(np.float64), 1, 0))  # start from rest
    return filtered.mT @ filtered / len(signal)


def log_powers(covariances: Floats, filters: Floats) -> Floats:
    """From (..., n_bands, n, n) through (n_bands, n, n_filters) to (..., n_features)."""
    powers = ((covariances @ filters) * filters).sum(axis=-2)
    return np.log(np.abs(powers) + 1e-30).reshape(*covariances.shape[:-3], -1)


def powers_and_correlations(covariances: Floats) -> Floats:
    """Flatten (n_bands, n, n) into each channel's log power and each pair's correlation."""
    powers = covariances.diagonal(axis1=1, axis2=2) + 1e-30
    first, second = np.triu_indices(powers.shape[1], 1)
    correlations = covariances[:, first, second] / np.sqrt(powers[:, first] * powers[:, second])
    return np.concatenate((np.log(powers).ravel(), correlations.ravel()))
