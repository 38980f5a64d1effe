"""GA-SOM's 45 features of each channel: band powers, AR coefficients and wavelet statistics."""

from collections.abc import Sequence

import numpy as np

from calibration_free.arrays import Bools, Floats
from calibration_free.decoders.ga_som.settings import SFREQ
from calibration_free.features.windows import Extractor
from calibration_free.signal.filters import FilterBank

WELCH_BANDS = ((0.5, 8), (8, 13), (13, 30), (30, 50))
AR_ORDER = 6
PER_CHANNEL = 45
MIN_SAMPLES = 224  # five levels of db4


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
