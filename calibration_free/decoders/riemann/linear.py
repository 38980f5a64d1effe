"""Ridge regression under a prior of smooth scalp maps, calibrated on left-out people."""

from collections.abc import Sequence

import numpy as np

from calibration_free.arrays import Bools, Floats, Ints
from calibration_free.decoders.riemann.electrodes import only_cancels_noise
from calibration_free.signal.montage import positions

_SMOOTH_DEGREES = 12.0  # electrodes this far apart have much the same weight
_CORRELATION, _COHERENCE = 0.2, 0.4  # prior variance of their weights, beside 1 for log powers
_SHARED = 0.25  # prior covariance of the same weight in two bands


def weight_prior(picks: Sequence[str], classes: Sequence[str]) -> Floats:
    """Return a square root, (n * n, rank), of the prior covariance of one band's weights."""
    n, points = len(picks), positions(picks)
    degrees = np.degrees(np.arccos(np.clip(points @ points.T, -1, 1)))
    near = np.exp(-0.5 * (degrees / _SMOOTH_DEGREES) ** 2)
    i, j = np.divmod(np.arange(n * n), n)
    straight, crossed = near[i][:, i] * near[j][:, j], near[i][:, j] * near[j][:, i]
    powers = near[i][:, i] * np.outer(i == j, i == j)
    pairs = (_CORRELATION * (straight + crossed) + _COHERENCE * (straight - crossed)) / 2
    barred = np.array([only_cancels_noise(name, classes) for name in picks])
    allowed = ~(barred[i] & barred[j])
    return _root((powers + pairs) * np.outer(allowed, allowed))


def _root(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 0.02  # the roughest maps get next to no weight, and cost the most time
    return (vectors[:, kept] * np.sqrt(values[kept])).astype(np.float32)


def fit_linear(
    features: Floats, labels: Ints, folds: Ints, calibrates: Bools, root: Floats, ridge: float
) -> tuple[Floats, Floats]:
    """Fit to the first view of (n_trials, n_views, n_bands, n, n) features.

    Args:
        labels, folds: (n_trials,) each trial's class, and the group that it is left out with.
        calibrates: (n_trials,) the trials on which the gains are chosen.
        root: from `weight_prior`.
        ridge: the prior's strength, in trials.
    Returns:
        (n_classes, n_bands, n, n) weights, and for each view the gain that turns its scores into
        the log probabilities of people left out.
    """
    from scipy.linalg import cho_factor, cho_solve
    from scipy.optimize import minimize_scalar
    from scipy.special import log_softmax

    n_trials, n_views, n_bands = features.shape[:3]
    truth = np.eye(labels.max() + 1, dtype=np.float32)[labels]
    n_classes = truth.shape[1]
    balance = np.sqrt(n_trials / n_classes / truth.sum(axis=0)[labels])[:, None]
    bands = _root(np.eye(n_bands) + _SHARED)
    maps = features[:, 0].reshape(-1, len(root)).astype(np.float32) @ root
    design = (bands.T @ maps.reshape(n_trials, n_bands, -1)).reshape(n_trials, -1) * balance
    targets = (truth - 1 / n_classes) * balance
    gram = design.T @ design
    gram[np.diag_indices_from(gram)] += 2 * ridge * np.trace(gram) / n_trials + 1e-9

    def weights(without: Bools) -> Floats:
        out = design[without]
        factor = cho_factor(gram - out.T @ out, overwrite_a=True, check_finite=False)
        solved = cho_solve(factor, design.T @ (targets * ~without[:, None]), check_finite=False)
        return (bands @ solved.T.reshape(n_classes, n_bands, -1) @ root.T).reshape(n_classes, -1)

    flat, scores = features.reshape(n_trials, n_views, -1), np.zeros((n_trials, n_views, n_classes))
    for fold in np.unique(folds):
        scores[folds == fold] = flat[folds == fold] @ weights(folds == fold).T

    def loss(gain: float, view: int) -> float:
        log_p = log_softmax(gain * scores[:, view], axis=1)[np.arange(n_trials), labels]
        return -(balance[:, 0] ** 2 * calibrates) @ log_p

    gains = [minimize_scalar(loss, bounds=(0.1, 30), args=(k,)).x for k in range(n_views)]
    final = weights(np.zeros(n_trials, bool))
    return final.reshape(n_classes, *features.shape[2:]), np.array(gains)
