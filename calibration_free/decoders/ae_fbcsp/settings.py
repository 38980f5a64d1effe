"""AE-FBCSP's settings. The defaults are the paper's."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from calibration_free.arrays import Floats
from calibration_free.features.bands import edges
from calibration_free.features.signals import AlignedSignal
from calibration_free.features.windows import Extractor
from calibration_free.model.settings import require, require_bands
from calibration_free.signal.alignment.band_signal import AlignmentSpace, band_passes
from calibration_free.signal.design import Band
from calibration_free.signal.electrodes import ElectrodeChoice

SFREQ = 128.0
INTERVAL = (0.0, 6.0)


@dataclass(frozen=True)
class AeFbcspSettings:
    """The filter bank in Hz, the autoencoder's training with Adam, and the SVM.

    `autoencoder=False` is the paper's baseline, plain FBCSP, and trains without torch.
    """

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
        """Return the adjoining bands, each `step` Hz wide."""
        return tuple(pairwise(edges(self.band, self.step)))

    def space(self, channels: Sequence[str], prior: Floats) -> AlignmentSpace:
        """Return the alignment of a model with these channels and this training covariance."""
        bands, flexible = (self.band,), bool(self.montages)
        prefilter = band_passes(bands, SFREQ)
        return AlignmentSpace(
            tuple(channels), SFREQ, prefilter, bands, prior, self.rereference, flexible
        )

    def readout(self, space: AlignmentSpace) -> Floats:
        """Return (1, n_inputs, n_channels): aligned signal to inputs of about unit variance."""
        if self.focus:
            require(set(self.focus) <= set(space.channels), "focus names trained electrodes")
            return np.eye(len(space.channels))[None, [space.channels.index(c) for c in self.focus]]
        # Not whitened: the autoencoder keeps what is strong, and whitening would level that.
        return space.colouring / np.sqrt(space.prior[0].diagonal().mean())

    def extractor(self, space: AlignmentSpace, picks: Sequence[str], follow: bool) -> Extractor:
        """Return a fresh extractor of the autoencoder's input; it aligns if `follow` is set."""
        return AlignedSignal(space, picks, follow, self.readout(space), self.reject_uv)
