"""Common spatial patterns (Koles et al. 1990) and feature selection by mutual information."""

import numpy as np

from calibration_free.arrays import Floats, Ints
from calibration_free.signal.alignment.band_signal import matrix_power


def csp_filters(class_means: Floats, pairs: int) -> Floats:
    """Turn (n_classes, n_bands, n, n) covariances into (n_bands, n, n_filters).

    More than two classes are each set against the rest. Filters give unit power on the mean
    covariance. A montage with too few dimensions repeats its last pair.
    """
    pooled, n = class_means.mean(axis=0), class_means.shape[-1]
    ridge = 1e-6 * np.trace(pooled, axis1=1, axis2=2)[:, None, None] * np.eye(n)
    whitening = matrix_power(pooled + ridge, -0.5)
    lowest = np.minimum(np.arange(pairs), n // 2 - 1)
    ends = np.concatenate((lowest, n - 1 - lowest))
    filters = [
        whitening @ np.linalg.eigh(whitening @ (own - pooled) @ whitening)[1][..., ends]
        for own in class_means[: n_contrasts(len(class_means))]
    ]
    return np.concatenate(filters, axis=-1)


def n_contrasts(n_classes: int) -> int:
    """Return how many two-class problems there are: one, or each class against the rest."""
    return 1 if n_classes == 2 else n_classes


def best_features(features: Floats, labels: Ints, count: int) -> Ints:
    """Return the `count` columns of (n_trials, n_features) that tell most of the labels.

    This is MIBIF (Ang et al. 2008): a ranking by Parzen-window mutual information, best first.
    """
    members = labels[:, None] == np.unique(labels)
    probes = slice(None, None, len(labels) // 1000 + 1)
    entropy = []
    for column in features.T:
        width = (4 / (3 * len(column))) ** 0.2 * column.std() + 1e-12
        density = np.exp(-0.5 * ((column[probes, None] - column) / width) ** 2) @ members
        posterior = density / density.sum(axis=1, keepdims=True)
        entropy.append(-(posterior * np.log(posterior + 1e-12)).sum(axis=1).mean())
    return np.argsort(entropy, kind="stable")[:count]
