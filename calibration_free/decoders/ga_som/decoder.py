"""Mental tasks by a self-organising map on genetically chosen features (Hatamikia et al.)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from calibration_free.adaptation import Adapt
from calibration_free.arrays import Bools, Floats
from calibration_free.features.windows import Extractor, WindowDecoder
from calibration_free.model.interface import FitOptions, Interval
from calibration_free.model.settings import overridden, require
from calibration_free.recordings.recording import Session
from calibration_free.signal.electrodes import ElectrodeChoice, accept
from calibration_free.signal.filters import FilterBank

SFREQ = 250.0
INTERVAL = (0.0, 10.0)
WELCH_BANDS = ((0.5, 8), (8, 13), (13, 30), (30, 50))
AR_ORDER = 6
PER_CHANNEL = 45
MIN_SAMPLES = 224  # five levels of db4


@dataclass(frozen=True)
class GaSomSettings:
    population: int = 200
    generations: int = 20
    crossover: float = 0.8
    mutation: float = 0.03
    inner_folds: int = 0  # 0 leaves out one person at a time
    side: int = 5  # of the square map
    steps: int = 500  # each shows the map one trial
    maps: int = 3
    electrodes: ElectrodeChoice = "all"

    def __post_init__(self) -> None:
        require(min(self.population, self.side) > 1, "population and side are 2 or more")
        require(min(self.steps, self.maps) > 0, "steps and maps are 1 or more")
        require(max(self.crossover, self.mutation) <= 1, "crossover and mutation are 0 to 1")
        require(self.inner_folds != 1, "inner_folds is 0, or 2 or more")


def channel_features(signals: Floats) -> Floats:
    """From (n_channels, n_samples) µV to (n_channels, 45): 4 Welch, 6 AR and 35 wavelet."""
    return np.column_stack((_welch_powers(signals), burg(signals), *_wavelet_statistics(signals)))


def _welch_powers(signals: Floats) -> Floats:
    from scipy.signal import welch

    frequencies, density = welch(signals, SFREQ, nperseg=min(250, signals.shape[1]), nfft=250)
    inside = np.array([(low <= frequencies) & (frequencies < high) for low, high in WELCH_BANDS])
    return density @ inside.T


def burg(signals: Floats, order: int = AR_ORDER) -> Floats:
    """Return for each row the a of y[n] = a[0] y[n-1] + a[1] y[n-2] + ..., by Burg's method."""
    forward = backward = signals - signals.mean(axis=1, keepdims=True)
    coefficients = np.zeros((len(signals), 0))
    for _ in range(order):
        forward, backward = forward[:, 1:], backward[:, :-1]
        energy = np.vecdot(forward, forward) + np.vecdot(backward, backward) + 1e-100
        reflection = (2 * np.vecdot(forward, backward) / energy)[:, None]
        forward, backward = forward - reflection * backward, backward - reflection * forward
        coefficients = np.hstack((coefficients - reflection * coefficients[:, ::-1], reflection))
    return coefficients


def _wavelet_statistics(signals: Floats) -> list[Floats]:
    import pywt

    levels = pywt.wavedec(signals, "db4", level=5)[:5]  # A5, D5, D4, D3 and D2
    energies = np.array([np.vecdot(level, level) for level in levels]) + 1e-100
    columns = []
    for level, energy, share in zip(levels, energies, energies / energies.sum(axis=0), strict=True):
        columns += [level.max(axis=1), level.min(axis=1), level.std(axis=1), level.mean(axis=1)]
        columns += [energy / level.shape[1], share, np.abs(np.log10(share))]
    return columns


class TaskFeatures(Extractor):
    """Summaries hold each of the model's channels in turn: NaN for one that is absent or bad."""

    def __init__(self, channels: Sequence[str], picks: Sequence[str]) -> None:
        from scipy.signal import butter

        super().__init__(SFREQ)
        self._columns = np.array([channels.index(name) for name in picks])
        self._n_channels = len(channels)
        # The paper's amplifier removed the offset; others do not.
        high_pass = butter(2, 0.5, "highpass", fs=SFREQ, output="sos")
        self._filter = FilterBank(high_pass[None], len(picks))

    def push(self, data: Floats, good: Bools, clean: bool, stimulated: bool) -> None:
        filtered = np.where(good, self._filter.process(data)[0], np.nan)
        if clean:
            self._keep(filtered.reshape(-1, self.hop, len(good)), stimulated)
        else:
            self._skip(len(data))

    def summarise(self, rows: Sequence[Floats], wanted: int, trial: bool) -> Floats | None:
        signals = np.ascontiguousarray(np.concatenate(rows).T)
        good = np.isfinite(signals).all(axis=1)
        long_enough = len(rows) >= wanted / 2 and signals.shape[1] >= MIN_SAMPLES
        if not long_enough or good.sum() <= self._n_channels / 2:
            return None
        features = np.full((self._n_channels, PER_CHANNEL), np.nan)
        features[self._columns[good]] = channel_features(signals[good])
        return features.ravel()

    def restart(self) -> None:
        super().restart()
        self._filter.restart()


@dataclass(frozen=True, eq=False)
class GaSom(WindowDecoder):
    """Never aligned: in tasks this long, a running mean would tell the time and not the task."""

    method = "ga-som"
    defaults = GaSomSettings()
    window_s = INTERVAL[1]
    classes: tuple[str, ...]
    interval: Interval
    settings: GaSomSettings
    channels: tuple[str, ...]
    weights: Mapping[str, NDArray[Any]]
    sfreq: float = SFREQ

    @classmethod
    def fit(cls, sessions: Sequence[Session], options: FitOptions) -> Self:
        from calibration_free.decoders.ga_som.training import train

        settings = overridden(cls.defaults, options.settings)
        interval, channels, weights = train(sessions, options, settings)
        return cls(options.classes, interval, settings, channels, weights)

    def picks(self, channels: Sequence[str]) -> tuple[str, ...]:
        return accept(self.channels, channels, any_montage=False)

    def extractor(self, picks: Sequence[str], adapt: Adapt) -> Extractor:
        return TaskFeatures(self.channels, picks)

    def classify(self, summary: Floats) -> Floats:
        weights = self.weights
        features = (summary[weights["selected"]] - weights["mean"]) / weights["deviation"]
        winners = np.nansum((weights["neurons"] - features) ** 2, axis=2).argmin(axis=1)
        shares = weights["shares"][np.arange(len(winners)), winners].mean(axis=0, dtype=float)
        return shares / shares.sum()

    def to_data(self) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        header = self.header(self.channels, self.settings)
        return header, dict(self.weights)

    @classmethod
    def from_data(cls, settings: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> Self:
        own, channels = overridden(cls.defaults, settings["settings"]), settings["channels"]
        classes, interval = tuple(settings["classes"]), tuple(settings["interval"])
        decoder = cls(classes, interval, own, tuple(channels), arrays)
        decoder.require_working(np.zeros(len(channels) * PER_CHANNEL))
        if arrays["shares"].shape[:2] != arrays["neurons"].shape[:2] or arrays["shares"].min() <= 0:
            raise ValueError("the labels do not fit the maps")
        return decoder
