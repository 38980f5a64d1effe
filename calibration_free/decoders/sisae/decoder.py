"""The subject-independent supervised autoencoder."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from calibration_free.arrays import Floats
from calibration_free.decoders.csp.bank_decoder import BankDecoder
from calibration_free.decoders.csp.layers import Layers
from calibration_free.decoders.csp.settings import BankSettings
from calibration_free.decoders.csp.training import BankTrainer
from calibration_free.decoders.sisae.settings import SisaeSettings
from calibration_free.features.lessons import CueLearner


@dataclass(frozen=True, eq=False)
class Sisae(BankDecoder, CueLearner):
    """Filter-bank CSP into an autoencoder that is trained together with a classifier on its code.

    From Ayoobi and Banan Sadeghian, "A Subject-Independent Brain-Computer Interface Framework Based
    on Supervised Autoencoder". We depart from it in causal filters, alignment by default, and no
    electrodes that see the eyes. The shipped model departs further: see its card. Only the encoder
    and the classifier are kept, and they run without torch. Learning from cues is our addition.
    """

    method = "sisae"
    defaults = SisaeSettings()

    @classmethod
    def fit_layers(cls, trainer: BankTrainer) -> tuple[BankSettings, Layers]:
        from calibration_free.decoders.sisae.training import choose_and_fit

        assert isinstance(trainer.settings, SisaeSettings)
        return choose_and_fit(trainer, trainer.settings)

    def examine(self, summary: Floats) -> tuple[Floats, Floats]:
        """A person is learnt on the network's own input: the log powers of the CSP signals."""
        return self.classify(summary), summary

    def to_data(self) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        return self.stored_with_lessons(*super().to_data())

    @classmethod
    def from_data(cls, settings: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> Self:
        decoder = super().from_data(settings, arrays)
        return decoder.with_stored_lessons(arrays, np.zeros(decoder.bank.n_features))
