"""FBCSP and an SVM on EEG that an autoencoder has denoised."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from calibration_free.adaptation import Adapt
from calibration_free.arrays import Floats
from calibration_free.decoders.ae_fbcsp.features import (
    Arrays,
    band_covariances,
    log_powers,
    powers_and_correlations,
    reconstruct,
)
from calibration_free.decoders.ae_fbcsp.settings import SFREQ, AeFbcspSettings
from calibration_free.features.lessons import CueLearner
from calibration_free.features.windows import Extractor, softmax
from calibration_free.model.interface import FitOptions, Interval
from calibration_free.model.registry import require_installed
from calibration_free.model.settings import overridden
from calibration_free.recordings.recording import Session
from calibration_free.signal.alignment.band_signal import AlignmentSpace


@dataclass(frozen=True, eq=False)
class AeFbcsp(CueLearner):
    """A convolutional autoencoder, filter-bank CSP on its reconstruction, and a radial SVM.

    From Almagor et al. (2022), "Using Autoencoders to Denoise Cross-Session Non-Stationarity in
    EEG-Based Motor-Imagery Brain-Computer Interfaces". We depart from it in causal filters,
    alignment by default, windows of 2 s, no electrodes that see the eyes, and probabilities by
    Platt's scaling. The shipped model departs further: see its card. It decodes without torch.
    Learning from cues is our addition.
    """

    method = "ae-fbcsp"
    defaults = AeFbcspSettings()
    classes: tuple[str, ...]
    interval: Interval
    settings: AeFbcspSettings
    aligned: bool  # trained with alignment; if not, it also runs without
    space: AlignmentSpace
    weights: Arrays  # the autoencoder's, the CSP filters and the SVM's
    sfreq: float = SFREQ

    @classmethod
    def fit(cls, sessions: Sequence[Session], options: FitOptions) -> Self:
        from calibration_free.decoders.ae_fbcsp.training import train

        require_installed(cls.method, options.settings)
        settings = overridden(cls.defaults, options.settings)
        interval, space, weights = train(sessions, options, settings)
        return cls(options.classes, interval, settings, options.adapt != "none", space, weights)

    def picks(self, channels: Sequence[str]) -> tuple[str, ...]:
        return self.space.picks(channels)

    def extractor(self, picks: Sequence[str], adapt: Adapt) -> Extractor:
        return self.settings.extractor(self.space, picks, self.aligned and adapt != "none")

    def classify(self, summary: Floats) -> Floats:
        return self._svm(self._covariances(summary))

    def examine(self, summary: Floats) -> tuple[Floats, Floats]:
        """A person is learnt on whole band covariances, not on the fitted CSP signals alone."""
        covariances = self._covariances(summary)
        return self._svm(covariances), powers_and_correlations(covariances)

    def _covariances(self, summary: Floats) -> Floats:
        signal = reconstruct(self.weights, summary[0]) if self.settings.autoencoder else summary[0]
        return band_covariances(signal, self.settings.bands())

    def _svm(self, covariances: Floats) -> Floats:
        weights = self.weights
        powers = log_powers(covariances, weights["filters"])
        features = (powers[weights["selected"]] - weights["mean"]) / weights["deviation"]
        likeness = np.exp(-((weights["support"] - features) ** 2).mean(axis=1))
        return softmax(likeness @ weights["dual"] + weights["intercept"])

    def to_data(self) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        header = self.header(self.space.channels, self.settings) | {"aligned": self.aligned}
        return self.stored_with_lessons(header, {**self.weights, "prior": self.space.prior})

    @classmethod
    def from_data(cls, settings: Mapping[str, Any], arrays: Arrays) -> Self:
        own = overridden(cls.defaults, settings["settings"])
        space = own.space(settings["channels"], arrays["prior"])
        classes, interval = tuple(settings["classes"]), tuple(settings["interval"])
        decoder = cls(classes, interval, own, bool(settings["aligned"]), space, arrays)
        silence = np.zeros((1, 64, own.readout(space).shape[1]))
        decoder.require_working(silence)
        return decoder.with_stored_lessons(arrays, silence)
