"""The baselines of the SISAE paper: CSP and filter-bank CSP, each with LDA."""

import numpy as np

from calibration_free.decoders.csp.bank_decoder import BankDecoder
from calibration_free.decoders.csp.layers import Layers
from calibration_free.decoders.csp.settings import BankSettings, FbcspSettings
from calibration_free.decoders.csp.training import BankTrainer, fit_discriminant
from calibration_free.features.spatial import best_features


class Csp(BankDecoder):
    """Common spatial patterns (Koles et al. 1990) in one band, and LDA on their log powers.

    Unlike in the papers, filters are causal and the signal is aligned by default.
    """

    method = "csp"
    defaults = BankSettings()

    @classmethod
    def fit_layers(cls, trainer: BankTrainer) -> tuple[BankSettings, Layers]:
        features, labels, _ = trainer.features()
        return trainer.settings, fit_discriminant(features, labels, np.arange(features.shape[1]))


class Fbcsp(BankDecoder):
    """Filter-bank CSP (Ang et al. 2012), with selection by mutual information.

    It ends in LDA, as the SISAE paper's baseline does. Filters are causal, and the signal is
    aligned by default.
    """

    method = "fbcsp"
    defaults = FbcspSettings()

    @classmethod
    def fit_layers(cls, trainer: BankTrainer) -> tuple[BankSettings, Layers]:
        settings = trainer.settings
        assert isinstance(settings, FbcspSettings)
        features, labels, _ = trainer.features()
        best, group = best_features(features, labels, settings.selected), 2 * settings.pairs
        partners = best - best % group + (best + settings.pairs) % group
        return settings, fit_discriminant(features, labels, np.union1d(best, partners))
