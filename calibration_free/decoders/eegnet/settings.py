"""EEGNet's settings. The defaults are those of the HaLT study's best model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from calibration_free.arrays import Floats
from calibration_free.model.settings import require, require_bands
from calibration_free.signal.alignment.band_signal import AlignmentSpace
from calibration_free.signal.design import Band
from calibration_free.signal.electrodes import ElectrodeChoice

SFREQ = 200.0
SAMPLES = 210
INTERVAL = (0.0, SAMPLES / SFREQ)


@dataclass(frozen=True)
class EegnetSettings:
    """The network's size and training. `model` is the study's name for an augmentation.

    There are `f1` temporal filters of `kernel` samples, `d` spatial filters for each of them, and
    `f2` maps after the separable convolution.
    """

    model: Literal["I", "II", "III", "IV", "V", "VI"] = "III"
    band: Band = (0.53, 38.0)  # HaLT was recorded through this high-pass; live EEG needs it too
    kernel: int = 75
    f1: int = 32
    d: int = 16
    f2: int = 64
    dropout: float = 0.25
    epochs: int = 50
    learning_rate: float = 0.001
    batch: int = 64
    electrodes: ElectrodeChoice = "all"

    def __post_init__(self) -> None:
        require_bands((self.band,), SFREQ)
        sizes = (self.kernel, self.f1, self.d, self.f2)
        require(0 < min(sizes) <= max(sizes) <= 256, "kernel, f1, d and f2 are 1 to 256")
        require(self.dropout < 1 and self.batch > 1, "dropout is below 1, and batch above 1")

    def prefilter(self) -> Floats:
        """Return the high-pass and low-pass of `band` as one filter, (1, n_sections, 6)."""
        from scipy.signal import butter

        high = butter(1, self.band[0], "highpass", fs=SFREQ, output="sos")
        low = butter(6, self.band[1], "lowpass", fs=SFREQ, output="sos")
        return np.concatenate((high, low))[None]

    def space(self, channels: Sequence[str], prior: Floats) -> AlignmentSpace:
        """Return the alignment of a model with these channels and this training covariance."""
        return AlignmentSpace(tuple(channels), SFREQ, self.prefilter(), (self.band,), prior)
