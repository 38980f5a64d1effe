"""What `sisae`, `csp` and `fbcsp` share: filter-bank CSP into a stack of dense layers."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from calibration_free.adaptation import Adapt
from calibration_free.arrays import Floats
from calibration_free.decoders.csp.layers import Layers, forward
from calibration_free.decoders.csp.settings import SFREQ, BankSettings
from calibration_free.decoders.csp.training import BankTrainer
from calibration_free.features.bank import Bank, BankFeatures
from calibration_free.features.windows import Extractor, WindowDecoder
from calibration_free.model.interface import FitOptions, Interval
from calibration_free.model.registry import require_installed
from calibration_free.model.settings import overridden
from calibration_free.recordings.recording import Session


@dataclass(frozen=True, eq=False)
class BankDecoder(WindowDecoder):
    """Log powers of filter-bank CSP signals into dense layers, which a subclass fits."""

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
        require_installed(cls.method, options.settings)
        trainer = BankTrainer(sessions, options, overridden(cls.defaults, options.settings))
        settings, layers = cls.fit_layers(trainer)
        compact = tuple((w.astype(np.float32), b.astype(np.float32)) for w, b in layers)
        bank = trainer.bank()
        return cls(options.classes, trainer.interval, settings, trainer.aligned, bank, compact)

    @classmethod
    @abstractmethod
    def fit_layers(cls, trainer: BankTrainer) -> tuple[BankSettings, Layers]:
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
        decoder.require_working(np.zeros(bank.n_features))
        return decoder
