"""The settings of the decoders that are built on filter-bank CSP."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from calibration_free.arrays import Floats
from calibration_free.features.bands import alignment_bands, edges
from calibration_free.features.bank import Bank
from calibration_free.model.interface import Interval
from calibration_free.model.settings import require, require_bands
from calibration_free.signal.alignment.band_signal import AlignmentSpace, band_passes
from calibration_free.signal.design import Band
from calibration_free.signal.electrodes import ElectrodeChoice

SFREQ = 128.0


@dataclass(frozen=True)
class BankSettings:
    """The settings of `csp`, on which `fbcsp` and `sisae` build. Frequencies are in Hz.

    Each band gives `pairs` pairs of CSP filters. With `relative`, a filter's power is taken as a
    share of its band's. `mirror` trains on left-right mirrored copies too.
    """

    band: Band = (4.0, 40.0)
    pairs: int = 2
    relative: bool = True
    electrodes: ElectrodeChoice = "no_eyes"
    prefilter: Band = (2.0, 48.0)
    # The rest is not in the papers. It makes a model that suits other people's headsets.
    rereference: bool = False
    montages: tuple[tuple[str, ...], ...] = ()  # smaller caps to train for as well
    mirror: bool = False
    crops: tuple[Interval, ...] = ()  # further intervals of each trial to train on
    piece_s: float = 0.0  # Bank.subwindow_s
    fade: float = 0.0
    sharing: float = 0.0  # how far each band's CSP is drawn towards that of all bands

    def __post_init__(self) -> None:
        require_bands((self.band, self.prefilter), SFREQ)
        require(1 <= self.pairs <= 16, "pairs is 1 to 16")
        require(self.sharing <= 1, "sharing is 0 to 1")
        require(all(start < stop <= 60 for start, stop in self.crops), "a crop is [start, stop]")

    def bands(self) -> tuple[Band, ...]:
        """Return the bands of the filter bank."""
        return (self.band,)

    def space(self, channels: Sequence[str], prior: Floats) -> AlignmentSpace:
        """Return the alignment of a model with these channels and this training covariance."""
        broad, flexible = alignment_bands(self.bands()), bool(self.montages)
        prefilter = band_passes((self.prefilter,), SFREQ)
        return AlignmentSpace(
            tuple(channels), SFREQ, prefilter, broad, prior, self.rereference, flexible
        )

    def bank(self, space: AlignmentSpace, class_means: Floats) -> Bank:
        """Return the bank for (n_classes, n_bands, n, n) covariances in the aligned space."""
        shape = (self.pairs, self.relative, self.piece_s, self.fade)
        return Bank(space, self.bands(), class_means, *shape)


@dataclass(frozen=True)
class FbcspSettings(BankSettings):
    """The settings of `fbcsp`: adjoining bands, each `step` Hz wide."""

    step: float = 4.0
    selected: int = 4  # features, each of which brings the other filter of its pair

    def bands(self) -> tuple[Band, ...]:
        require(self.selected > 0, "selected is 1 or more")
        return tuple(pairwise(edges(self.band, self.step)))
