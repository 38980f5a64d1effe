"""Fits `ae-fbcsp`: the autoencoder, then FBCSP and the SVM on what it reconstructs."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_predict
from sklearn.svm import SVC

from calibration_free.arrays import Floats, Ints
from calibration_free.decoders.ae_fbcsp.features import (
    FILTERS,
    LEAK,
    TAPS,
    band_covariances,
    log_powers,
    margin,
    reconstruct,
)
from calibration_free.decoders.ae_fbcsp.settings import INTERVAL, SFREQ, AeFbcspSettings
from calibration_free.features.spatial import best_features, csp_filters
from calibration_free.model.interface import FitOptions, Interval
from calibration_free.recordings.recording import Session
from calibration_free.signal.alignment.band_signal import AlignmentSpace, band_passes
from calibration_free.training import examples
from calibration_free.training.checkpoints import Arrays, Checkpoints
from calibration_free.training.checks import interval_for, require_trainable


def train(
    sessions: Sequence[Session], options: FitOptions, settings: AeFbcspSettings
) -> tuple[Interval, AlignmentSpace, Arrays]:
    """Return the interval that was trained on, the space of the inputs, and all the weights."""
    require_trainable(sessions, options)
    checkpoints, interval = Checkpoints.of(options), interval_for(sessions, options, INTERVAL)
    augmented = examples.preprocessed(sessions, settings.electrodes, SFREQ, checkpoints)
    augmented, bands = examples.with_mirrors(augmented, settings.mirror), (settings.band,)
    prior = examples.mean_covariance(
        augmented, band_passes(bands, SFREQ), bands, settings.rereference
    )
    space = settings.space(augmented[0].picks, prior)
    found = examples.collect(
        examples.with_montages(augmented, settings.montages),
        lambda picks: settings.extractor(space, picks, options.adapt != "none"),
        options.classes,
        [interval],
        checkpoints,
    )
    kept = np.flatnonzero(np.bincount(found.origins)[found.origins] >= settings.min_trials_a_day)
    if not len(kept):  # all days are short, and together they may yet do
        kept = np.arange(len(found.labels))
    signals, labels = [found.summaries[index][0] for index in kept], found.labels[kept]
    examples.require_usable(labels, options.classes)

    weights: Arrays = {}
    if settings.autoencoder:
        weights = _fit_autoencoder(signals, settings, options.seed, checkpoints)
        signals = [reconstruct(weights, signal) for signal in signals]
    covariances = np.array([band_covariances(x, settings.bands()) for x in signals])
    weights |= _fit_fbcsp(covariances, labels, settings)
    checkpoints.report("Classifier", 1.0)
    return interval, space, weights


def autoencoder(n_channels: int, strides: Sequence[int]) -> Any:
    """Build the untrained torch network, from and to (batch, n_channels, n_samples)."""
    from torch import nn

    stages = list(zip(pairwise((n_channels, *FILTERS)), strides, strict=True))
    layers: list[nn.Module] = []
    for (n_in, n_out), stride in stages:
        shape = (TAPS * stride, stride, margin(stride))
        layers += [nn.Conv1d(n_in, n_out, *shape), nn.LeakyReLU(LEAK)]
    for (n_out, n_in), stride in reversed(stages):
        shape = (TAPS * stride, stride, margin(stride))
        layers += [nn.ConvTranspose1d(n_in, n_out, *shape), nn.LeakyReLU(LEAK)]
    return nn.Sequential(*layers[:-1])


def _fit_autoencoder(
    signals: Sequence[Floats], settings: AeFbcspSettings, seed: int, checkpoints: Checkpoints
) -> Arrays:
    import torch

    from calibration_free.training.descent import LearningSchedule, descend, seeded, weights_of

    length = max(len(signal) for signal in signals)
    length += -length % int(np.prod(settings.strides))
    inputs = torch.zeros(len(signals), signals[0].shape[1], length)
    for row, signal in zip(inputs, signals, strict=True):
        row[:, : len(signal)] = torch.from_numpy(signal.T)
    with seeded(seed):
        network = autoencoder(inputs.shape[1], settings.strides)
    descend(
        network,
        torch.optim.Adam(network.parameters(), settings.learning_rate, fused=True),
        lambda indices: torch.nn.functional.mse_loss(network(inputs[indices]), inputs[indices]),
        lambda: torch.randperm(len(inputs)),
        LearningSchedule("Autoencoder", settings.epochs, settings.batch, seed),
        checkpoints,
    )
    return weights_of(network)


def _fit_fbcsp(covariances: Floats, labels: Ints, settings: AeFbcspSettings) -> Arrays:
    n_channels = covariances.shape[-1]
    means = np.array([covariances[labels == label].mean(axis=0) for label in np.unique(labels)])
    filters = csp_filters(means, min(settings.pairs, n_channels // 2))
    features = log_powers(covariances, filters)
    selected = best_features(features, labels, settings.selected or n_channels)
    mean, deviation = features[:, selected].mean(axis=0), features[:, selected].std(axis=0) + 1e-9
    standard = (features[:, selected] - mean) / deviation
    targets = [1] if len(means) == 2 else range(len(means))
    fitted = [_fit_svm(standard, labels == target, settings.svm_c) for target in targets]
    dual, intercept = (np.array(part) for part in zip(*fitted, strict=True))
    used = dual.any(axis=0)
    return {
        "filters": filters,
        "selected": selected,
        "mean": mean,
        "deviation": deviation,
        "support": standard[used].astype(np.float32),
        "dual": dual.T[used].astype(np.float32),
        "intercept": intercept,
    }


def _fit_svm(features: Floats, wanted: np.ndarray, c: float) -> tuple[Floats, float]:
    """Return each example's weight and the intercept, scaled to give log-odds."""
    svm = SVC(C=c, gamma=1 / features.shape[1], class_weight="balanced")
    # Platt's scaling with no offset, so that the SVM's own boundary stays the decision.
    margins = cross_val_predict(svm, features, wanted, cv=3, method="decision_function")
    platt = LogisticRegression(fit_intercept=False, class_weight="balanced")
    slope = max(platt.fit(margins[:, None], wanted).coef_.item(), 0.05)
    svm.fit(features, wanted)
    dual = np.zeros(len(features))
    dual[svm.support_] = svm.dual_coef_[0]
    return slope * dual, slope * svm.intercept_.item()
