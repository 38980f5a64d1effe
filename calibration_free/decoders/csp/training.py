"""Fits filter-bank CSP, for all the training people or for an inner fold of them."""

from collections.abc import Collection, Sequence

import numpy as np

from calibration_free.arrays import Floats, Ints
from calibration_free.decoders.csp.layers import Layers
from calibration_free.decoders.csp.settings import SFREQ, BankSettings
from calibration_free.features.bands import (
    SECTIONS,
    alignment_band_of,
    alignment_bands,
    gains,
)
from calibration_free.features.bank import Bank, BankFeatures
from calibration_free.features.signals import AlignedSignal
from calibration_free.model.interface import FitOptions
from calibration_free.recordings.recording import Session
from calibration_free.signal.alignment.band_signal import band_passes
from calibration_free.training import examples
from calibration_free.training.checkpoints import Checkpoints
from calibration_free.training.checks import interval_for, require_trainable

INTERVAL = (0.5, 2.5)
N_FFT = 256
FREQUENCIES = np.fft.rfftfreq(N_FFT, 1 / SFREQ)


class BankTrainer:
    """Fits the bank for all `people`, or for an inner fold of them.

    Making one reads the sessions, and finds each person's cross-spectra once. Any fold's band
    covariances are sums of those.
    """

    def __init__(
        self, sessions: Sequence[Session], options: FitOptions, settings: BankSettings
    ) -> None:
        self._bands = settings.bands()
        require_trainable(sessions, options)
        self.options, self.settings, self.checkpoints = options, settings, Checkpoints.of(options)
        self.interval = interval_for(sessions, options, INTERVAL)
        self.aligned = options.adapt != "none"
        augmented = examples.preprocessed(sessions, settings.electrodes, SFREQ, self.checkpoints)
        self._augmented = examples.with_mirrors(augmented, settings.mirror)
        prefilter, broad = band_passes((settings.prefilter,), SFREQ), alignment_bands(self._bands)
        prior = examples.mean_covariance(self._augmented, prefilter, broad, settings.rereference)
        self._space = settings.space(augmented[0].picks, prior)
        self._spectra: dict[str, Floats] = {}
        self._counts: dict[str, Ints] = {}
        for index, session in enumerate(self._augmented):
            self._add_spectra(session)
            self.checkpoints.report("Band covariances", (index + 1) / len(self._augmented))
        self.people = sorted(name for name, counts in self._counts.items() if counts.any())
        total = self.counts()
        examples.require_usable(np.repeat(np.arange(len(total)), total), options.classes)

    def counts(self, left_out: Collection[str] = ()) -> Ints:
        """The number of usable trials of each class."""
        return np.sum([n for name, n in self._counts.items() if name not in left_out], axis=0)

    def bank(self, left_out: Collection[str] = ()) -> Bank:
        """Return the bank fitted to everyone but the people `left_out`."""
        spectra = sum(own for person, own in self._spectra.items() if person not in left_out)
        spectra = spectra / self.counts(left_out)[:, None, None, None, None]
        response = gains(band_passes(self._bands, SFREQ, SECTIONS), FREQUENCIES, SFREQ)
        aligned_in = alignment_band_of(self._bands, SFREQ)
        means = np.empty((len(spectra), len(aligned_in), *spectra.shape[-2:]))
        for index in np.unique(aligned_in):
            own = np.tensordot(response[aligned_in == index], spectra[:, index], axes=(1, 1))
            means[:, aligned_in == index] = own.swapaxes(0, 1)
        shared = _shared(means, self.settings.sharing).astype(np.float32)
        return self.settings.bank(self._space, shared)

    def features(self, left_out: Collection[str] = ()) -> tuple[Floats, Ints, np.ndarray]:
        """Return everyone's examples, under CSP fitted without the people `left_out`.

        They are (n_examples, n_features), with each one's class index and person.
        """
        bank = self.bank(left_out)
        augmented = examples.with_montages(self._augmented, self.settings.montages)
        found = examples.collect(
            augmented,
            lambda picks: BankFeatures(bank, picks, self.aligned),
            self.options.classes,
            (self.interval, *self.settings.crops),
            self.checkpoints.silent() if left_out else self.checkpoints,
        )
        people = np.array([session.person for session in augmented])[found.origins]
        return np.array(found.summaries), found.labels, people

    def _add_spectra(self, session: examples.AugmentedSession) -> None:
        space, classes = self._space, self.options.classes
        n_bands, n = len(space.bands), len(space.channels)
        shape = (len(classes), n_bands, len(FREQUENCIES), n, n)
        spectra = self._spectra.setdefault(session.person, np.zeros(shape, np.float32))
        counts = self._counts.setdefault(session.person, np.zeros(len(classes), int))
        identity = np.tile(np.eye(n), (n_bands, 1, 1))
        extractor = AlignedSignal(space, session.picks, self.aligned, identity)
        response = gains(band_passes(space.bands, SFREQ), FREQUENCIES, SFREQ)
        transforms: list[list[np.ndarray]] = [[] for _ in classes]
        for signal, label in examples.cut(session, extractor, classes, [self.interval]):
            transforms[label].append(_transform(signal, response))
            counts[label] += 1
        for label, own in enumerate(transforms):
            if own:
                stacked = np.concatenate(own, axis=2)
                spectra[label] += stacked.mT @ stacked


def _transform(signal: Floats, response: Floats) -> Floats:
    """Fourier terms (n_bands, n_frequencies, n_terms, n) of a trial, at unit power a channel."""
    from scipy.signal.windows import tukey

    size = min(signal.shape[1], N_FFT)
    starts = np.linspace(0, signal.shape[1] - size, -(-signal.shape[1] // N_FFT)).astype(int)
    parts = np.stack([signal[:, start : start + size] for start in starts], axis=2)
    spectrum = np.fft.rfft(parts * tukey(size, 0.25)[:, None, None], N_FFT, axis=1)
    terms = np.concatenate((spectrum.real, spectrum.imag), axis=2)
    power = ((terms**2).sum(axis=(2, 3)) * response).sum(axis=1) / signal.shape[2]
    return (terms / np.sqrt(power + 1e-100)[:, None, None, None]).astype(np.float32)


def _shared(means: Floats, sharing: float) -> Floats:
    """Draw each band's covariances towards those of all bands: narrow bands alone are noisy."""
    scale = np.trace(means.mean(axis=0), axis1=1, axis2=2)[:, None, None]
    return (1 - sharing) * means + sharing * scale * (means / scale).mean(axis=1, keepdims=True)


def fit_discriminant(features: Floats, labels: Ints, columns: Ints) -> Layers:
    """Fit LDA with equal priors to some `columns` of the features, as one dense layer."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    n_classes = labels.max() + 1
    priors = np.full(n_classes, 1 / n_classes)
    # A trace of shrinkage, since a small montage repeats features.
    lda = LinearDiscriminantAnalysis("lsqr", shrinkage=1e-4, priors=priors)
    lda.fit(features[:, columns].astype(np.float64), labels)
    weights = np.zeros((features.shape[1], len(lda.coef_)))
    weights[columns] = lda.coef_.T
    return ((weights, lda.intercept_),)
