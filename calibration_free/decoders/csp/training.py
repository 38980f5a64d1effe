"""Fits filter-bank CSP, for all the training people or for an inner fold of them."""

from collections.abc import Collection, Sequence

import numpy as np

from calibration_free.arrays import Floats, Ints
from calibration_free.decoders.csp.bank_decoder import SFREQ, BankSettings
from calibration_free.features.bank import (
    SECTIONS,
    Bank,
    BankFeatures,
    gains,
    zone_of_bands,
    zones_for,
)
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
    """Each person's cross-spectra are found once. Any fold's band covariances are sums of them."""

    def __init__(
        self, sessions: Sequence[Session], options: FitOptions, settings: BankSettings
    ) -> None:
        self._bands = settings.bands()
        require_trainable(sessions, options)
        self.options, self.settings, self.checkpoints = options, settings, Checkpoints.of(options)
        self.interval = interval_for(sessions, options, INTERVAL)
        self.aligned = options.adapt != "none"
        views = examples.read_views(sessions, settings.electrodes, SFREQ, self.checkpoints)
        self._views = examples.with_mirrors(views, settings.mirror)
        prefilter, zones = band_passes((settings.prefilter,), SFREQ), zones_for(self._bands)
        prior = examples.mean_covariance(self._views, prefilter, zones, settings.rereference)
        self._space = settings.space(views[0].picks, prior)
        self._spectra: dict[str, Floats] = {}
        self._counts: dict[str, Ints] = {}
        for index, view in enumerate(self._views):
            self._add_spectra(view)
            self.checkpoints.report("Band covariances", (index + 1) / len(self._views))
        self.people = sorted(name for name, counts in self._counts.items() if counts.any())
        total = self.counts()
        examples.require_usable(np.repeat(np.arange(len(total)), total), options.classes)

    def counts(self, left_out: Collection[str] = ()) -> Ints:
        """The number of usable trials of each class."""
        return np.sum([n for name, n in self._counts.items() if name not in left_out], axis=0)

    def bank(self, left_out: Collection[str] = ()) -> Bank:
        spectra = sum(own for person, own in self._spectra.items() if person not in left_out)
        spectra = spectra / self.counts(left_out)[:, None, None, None, None]
        response = gains(band_passes(self._bands, SFREQ, SECTIONS), FREQUENCIES, SFREQ)
        zone = zone_of_bands(self._bands, SFREQ)
        means = np.empty((len(spectra), len(zone), *spectra.shape[-2:]))
        for index in np.unique(zone):
            own = np.tensordot(response[zone == index], spectra[:, index], axes=(1, 1))
            means[:, zone == index] = own.swapaxes(0, 1)
        shared = _shared(means, self.settings.sharing).astype(np.float32)
        return self.settings.bank(self._space, shared)

    def features(self, left_out: Collection[str] = ()) -> tuple[Floats, Ints, np.ndarray]:
        """Return everyone's features, labels and names, under CSP fitted without `left_out`."""
        bank = self.bank(left_out)
        views = examples.with_montages(self._views, self.settings.montages)
        found = examples.collect(
            views,
            lambda picks: BankFeatures(bank, picks, self.aligned),
            self.options.classes,
            (self.interval, *self.settings.crops),
            self.checkpoints.silent() if left_out else self.checkpoints,
        )
        people = np.array([view.person for view in views])[found.views]
        return np.array(found.summaries), found.labels, people

    def _add_spectra(self, view: examples.AugmentedSession) -> None:
        space, classes = self._space, self.options.classes
        n_zones, n = len(space.zones), len(space.channels)
        shape = (len(classes), n_zones, len(FREQUENCIES), n, n)
        spectra = self._spectra.setdefault(view.person, np.zeros(shape, np.float32))
        counts = self._counts.setdefault(view.person, np.zeros(len(classes), int))
        identity = np.tile(np.eye(n), (n_zones, 1, 1))
        extractor = AlignedSignal(space, view.picks, self.aligned, identity)
        response = gains(band_passes(space.zones, SFREQ), FREQUENCIES, SFREQ)
        transforms: list[list[np.ndarray]] = [[] for _ in classes]
        for signal, label in examples.cut(view, extractor, classes, [self.interval]):
            transforms[label].append(_transform(signal, response))
            counts[label] += 1
        for label, own in enumerate(transforms):
            if own:
                stacked = np.concatenate(own, axis=2)
                spectra[label] += stacked.mT @ stacked


def _transform(signal: Floats, response: Floats) -> Floats:
    """Fourier terms (n_zones, n_frequencies, n_terms, n) of a trial, at unit power a channel."""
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
