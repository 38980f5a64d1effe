"""The baselines of the SISAE paper: CSP and filter-bank CSP (Ang et al. 2012), each with LDA."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from calibration_free.arrays import Floats, Ints
from calibration_free.decoders.csp.bank_decoder import BankDecoder, BankSettings, Layers, edges
from calibration_free.features.spatial import best_features
from calibration_free.model.settings import require
from calibration_free.signal.design import Band

if TYPE_CHECKING:
    from calibration_free.decoders.csp.training import BankTrainer


class Csp(BankDecoder):
    method = "csp"
    defaults = BankSettings()

    @classmethod
    def fit_layers(cls, trainer: "BankTrainer") -> tuple[BankSettings, Layers]:
        features, labels, _ = trainer.features()
        return trainer.settings, _discriminant(features, labels, np.arange(features.shape[1]))


@dataclass(frozen=True)
class FbcspSettings(BankSettings):
    step: float = 4.0
    selected: int = 4  # features, each of which brings the other filter of its pair

    def bands(self) -> tuple[Band, ...]:
        require(self.selected > 0, "selected is 1 or more")
        return tuple(pairwise(edges(self.band, self.step)))


class Fbcsp(BankDecoder):
    method = "fbcsp"
    defaults = FbcspSettings()

    @classmethod
    def fit_layers(cls, trainer: "BankTrainer") -> tuple[BankSettings, Layers]:
        settings = trainer.settings
        assert isinstance(settings, FbcspSettings)
        features, labels, _ = trainer.features()
        best, group = best_features(features, labels, settings.selected), 2 * settings.pairs
        partners = best - best % group + (best + settings.pairs) % group
        return settings, _discriminant(features, labels, np.union1d(best, partners))


def _discriminant(features: Floats, labels: Ints, columns: Ints) -> Layers:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    n_classes = labels.max() + 1
    priors = np.full(n_classes, 1 / n_classes)
    # A trace of shrinkage, since a small montage repeats features.
    lda = LinearDiscriminantAnalysis("lsqr", shrinkage=1e-4, priors=priors)
    lda.fit(features[:, columns].astype(np.float64), labels)
    weights = np.zeros((features.shape[1], len(lda.coef_)))
    weights[columns] = lda.coef_.T
    return ((weights, lda.intercept_),)
