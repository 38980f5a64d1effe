"""What `sisae`, `csp` and `fbcsp` share: filter-bank CSP into a stack of dense layers."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from calibration_free.adaptation import Adapt
from calibration_free.arrays import Floats
from calibration_free.features.bank import Bank, BankFeatures, zones_for
from calibration_free.features.windows import Extractor, WindowDecoder, softmax
from calibration_free.model.interface import FitOptions, Interval
from calibration_free.model.settings import overridden, require, require_bands
from calibration_free.recordings.recording import Session
from calibration_free.signal.alignment.band_signal import AlignmentSpace, band_passes
from calibration_free.signal.design import Band
from calibration_free.signal.electrodes import ElectrodeChoice

if TYPE_CHECKING:
    from calibration_free.decoders.csp.training import BankTrainer

SFREQ = 128.0
Layers = tuple[tuple[Floats, Floats], ...]  # (weights (n_in, n_out), biases), tanh between


@dataclass(frozen=True)
class BankSettings:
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
    piece_s: float = 0.0  # see Bank
    fade: float = 0.0
    sharing: float = 0.0  # how far each band's CSP is drawn towards that of all bands

    def __post_init__(self) -> None:
        require_bands((self.band, self.prefilter), SFREQ)
        require(1 <= self.pairs <= 16, "pairs is 1 to 16")
        require(self.sharing <= 1, "sharing is 0 to 1")
        require(all(start < stop <= 60 for start, stop in self.crops), "a crop is [start, stop]")

    def bands(self) -> tuple[Band, ...]:
        return (self.band,)

    def space(self, channels: Sequence[str], prior: Floats) -> AlignmentSpace:
        zones, flexible = zones_for(self.bands()), bool(self.montages)
        prefilter = band_passes((self.prefilter,), SFREQ)
        return AlignmentSpace(
            tuple(channels), SFREQ, prefilter, zones, prior, self.rereference, flexible
        )

    def bank(self, space: AlignmentSpace, class_means: Floats) -> Bank:
        shape = (self.pairs, self.relative, self.piece_s, self.fade)
        return Bank(space, self.bands(), class_means, *shape)


def edges(band: Band, step: float) -> list[float]:
    """Divide a band into steps."""
    require(1 <= step <= band[1] - band[0], "step is from 1 Hz to the width of the band")
    return [band[0] + step * index for index in range(int((band[1] - band[0]) / step + 1e-9) + 1)]


def forward(layers: Layers, features: Floats) -> Floats:
    for weights, biases in layers[:-1]:
        features = np.tanh(features @ weights + biases)
    return softmax(features @ layers[-1][0] + layers[-1][1])


@dataclass(frozen=True, eq=False)
class BankDecoder(WindowDecoder):
    defaults: ClassVar[BankSettings]
    classes: tuple[str, ...]
    interval: Interval
    settings: BankSettings
    aligned: bool  # trained with alignment; if not, it also runs without
    bank: Bank
    layers: Layers
    sfreq: float = SFREQ

    @classmethod
    def fit(cls, sessions: Sequence[Session], options: FitOptions) -> Self:
        from calibration_free.decoders.csp.training import BankTrainer

        trainer = BankTrainer(sessions, options, overridden(cls.defaults, options.settings))
        settings, layers = cls.fit_layers(trainer)
        compact = tuple((w.astype(np.float32), b.astype(np.float32)) for w, b in layers)
        bank = trainer.bank()
        return cls(options.classes, trainer.interval, settings, trainer.aligned, bank, compact)

    @classmethod
    @abstractmethod
    def fit_layers(cls, trainer: "BankTrainer") -> tuple[BankSettings, Layers]:
        """Fit the classifier; return it with the settings as they were finally chosen."""

    def picks(self, channels: Sequence[str]) -> tuple[str, ...]:
        return self.bank.space.picks(channels)

    def extractor(self, picks: Sequence[str], adapt: Adapt) -> Extractor:
        return BankFeatures(self.bank, picks, self.aligned and adapt != "none")

    def classify(self, summary: Floats) -> Floats:
        return forward(self.layers, summary)

    def to_data(self) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        header = self.header(self.bank.space.channels, self.settings) | {"aligned": self.aligned}
        arrays = {"prior": self.bank.space.prior, "class_means": self.bank.class_means}
        for index, (weights, biases) in enumerate(self.layers):
            arrays |= {f"weights{index}": weights, f"biases{index}": biases}
        return header, arrays

    @classmethod
    def from_data(cls, settings: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> Self:
        own = overridden(cls.defaults, settings["settings"])
        space = own.space(settings["channels"], arrays["prior"])
        bank = own.bank(space, arrays["class_means"])
        depth = sum(name.startswith("weights") for name in arrays)
        layers = tuple((arrays[f"weights{i}"], arrays[f"biases{i}"]) for i in range(depth))
        classes, interval = tuple(settings["classes"]), tuple(settings["interval"])
        decoder = cls(classes, interval, own, bool(settings["aligned"]), bank, layers)
        decoder.require_working(np.zeros(len(bank.bands) * bank.per_band))
        return decoder
