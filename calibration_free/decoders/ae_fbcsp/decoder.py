"""FBCSP and an SVM on EEG that an autoencoder has denoised (Almagor et al. 2022)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from calibration_free.adaptation import Adapt
from calibration_free.arrays import Floats
from calibration_free.decoders.csp.bank_decoder import edges
from calibration_free.features.signals import AlignedSignal
from calibration_free.features.windows import Extractor, WindowDecoder, softmax
from calibration_free.model.interface import FitOptions, Interval
from calibration_free.model.settings import overridden, require, require_bands
from calibration_free.recordings.recording import Session
from calibration_free.signal.alignment.band_signal import AlignmentSpace, band_passes
from calibration_free.signal.design import Band
from calibration_free.signal.electrodes import ElectrodeChoice
from calibration_free.signal.filters import FilterBank

SFREQ = 128.0
INTERVAL = (0.0, 6.0)
FILTERS = (8, 16, 32)
TAPS = 4  # a kernel is this many strides long
LEAK = 0.2
Arrays = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class AeFbcspSettings:
    band: Band = (4.0, 40.0)
    step: float = 4.0
    pairs: int = 2
    selected: int = 0  # features; 0 is as many as there are channels
    reject_uv: float = 250.0
    min_trials_a_day: int = 10
    autoencoder: bool = True
    strides: tuple[int, int, int] = (4, 2, 2)
    epochs: int = 250
    learning_rate: float = 0.001
    batch: int = 32
    svm_c: float = 1.0
    electrodes: ElectrodeChoice = "no_eyes"
    # The rest is not in the paper. It makes a model that suits other people's headsets.
    rereference: bool = False
    montages: tuple[tuple[str, ...], ...] = ()
    mirror: bool = False
    focus: tuple[str, ...] = ()  # pass on only these channels of the whitened signal

    def __post_init__(self) -> None:
        require_bands((self.band,), SFREQ)
        require(set(self.strides) <= {2, 4}, "each stride is 2 or 4")
        require(1 <= self.pairs <= 16, "pairs is 1 to 16")
        require(min(self.batch, self.svm_c) > 0, "batch and svm_c are above zero")
        require(len(self.focus) != 1, "focus names two or more channels")
        self.bands()

    def bands(self) -> tuple[Band, ...]:
        return tuple(pairwise(edges(self.band, self.step)))

    def space(self, channels: Sequence[str], prior: Floats) -> AlignmentSpace:
        zones, flexible = (self.band,), bool(self.montages)
        prefilter = band_passes(zones, SFREQ)
        return AlignmentSpace(
            tuple(channels), SFREQ, prefilter, zones, prior, self.rereference, flexible
        )

    def readout(self, space: AlignmentSpace) -> Floats:
        """From the aligned space to the autoencoder's input, which has about unit variance."""
        if self.focus:
            require(set(self.focus) <= set(space.channels), "focus names trained electrodes")
            return np.eye(len(space.channels))[None, [space.channels.index(c) for c in self.focus]]
        # Not whitened: the autoencoder keeps what is strong, and whitening would level that.
        return space.colouring / np.sqrt(space.prior[0].diagonal().mean())

    def extractor(self, space: AlignmentSpace, picks: Sequence[str], follow: bool) -> Extractor:
        return AlignedSignal(space, picks, follow, self.readout(space), self.reject_uv)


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
    pieces = (signal @ kernel.mT.reshape(len(kernel), -1)).reshape(n, TAPS, stride, -1)
    total = np.zeros((n + TAPS - 1, *pieces.shape[2:]), signal.dtype)
    for tap in range(TAPS):
        total[tap : tap + n] += pieces[:, tap]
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


@dataclass(frozen=True, eq=False)
class AeFbcsp(WindowDecoder):
    method = "ae-fbcsp"
    defaults = AeFbcspSettings()
    classes: tuple[str, ...]
    interval: Interval
    settings: AeFbcspSettings
    aligned: bool  # trained with alignment; if not, it also runs without
    space: AlignmentSpace
    weights: Arrays  # the autoencoder's, the CSP filters and the SVM's
    sfreq: float = SFREQ

    @classmethod
    def fit(cls, sessions: Sequence[Session], options: FitOptions) -> Self:
        from calibration_free.decoders.ae_fbcsp.training import train

        settings = overridden(cls.defaults, options.settings)
        interval, space, weights = train(sessions, options, settings)
        return cls(options.classes, interval, settings, options.adapt != "none", space, weights)

    def picks(self, channels: Sequence[str]) -> tuple[str, ...]:
        return self.space.picks(channels)

    def extractor(self, picks: Sequence[str], adapt: Adapt) -> Extractor:
        return self.settings.extractor(self.space, picks, self.aligned and adapt != "none")

    def classify(self, summary: Floats) -> Floats:
        weights = self.weights
        signal = reconstruct(weights, summary[0]) if self.settings.autoencoder else summary[0]
        powers = log_powers(band_covariances(signal, self.settings.bands()), weights["filters"])
        features = (powers[weights["selected"]] - weights["mean"]) / weights["deviation"]
        likeness = np.exp(-((weights["support"] - features) ** 2).mean(axis=1))
        return softmax(likeness @ weights["dual"] + weights["intercept"])

    def to_data(self) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        header = self.header(self.space.channels, self.settings) | {"aligned": self.aligned}
        return header, {**self.weights, "prior": self.space.prior}

    @classmethod
    def from_data(cls, settings: Mapping[str, Any], arrays: Arrays) -> Self:
        own = overridden(cls.defaults, settings["settings"])
        space = own.space(settings["channels"], arrays["prior"])
        classes, interval = tuple(settings["classes"]), tuple(settings["interval"])
        decoder = cls(classes, interval, own, bool(settings["aligned"]), space, arrays)
        decoder.require_working(np.zeros((1, 64, own.readout(space).shape[1])))
        return decoder
