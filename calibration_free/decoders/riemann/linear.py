"""Ridge regression under a prior of smooth scalp maps, calibrated on left-out people."""

from collections.abc import Sequence

import numpy as np

from calibration_free.arrays import Bools, Floats, Ints
from calibration_free.decoders.riemann.electrodes import only_cancels_noise
from calibration_free.signal.montage import positions

_SMOOTH_DEGREES = 12.0


def weight_prior(picks: Sequence[str], classes: Sequence[str], n_bands: int) -> Floats:
    """Return a square root of the weights' prior covariance: smooth, and alike in all bands."""
    points = positions(picks)
    degrees = np.degrees(np.arccos(np.clip(points @ points.T, -1, 1)))
    near = np.exp(-0.5 * (degrees / _SMOOTH_DEGREES) ** 2)
    i, j = np.triu_indices(len(picks))
    scale = np.where(i == j, 0.5**0.5, 1.0)
    pairs = (near[i][:, i] * near[j][:, j] + near[i][:, j] * near[j][:, i]) * np.outer(scale, scale)
    powers = near[i][:, i] * np.outer(i == j, i == j)
    barred = np.array([only_cancels_noise(name, classes) for name in picks])
    allowed = ~(barred[i] & barred[j])
    space = _root(powers + 0.2 * pairs) * allowed[:, None]
    return np.kron(_root(np.eye(n_bands) + 0.25), space)


def _root(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(np.clip(values, 0, None))


def fit_linear(
    features: Floats, labels: Ints, folds: Ints, calibrates: Bools, root: Floats, ridge: float
) -> tuple[Floats, Floats]:
    """Fit to features[:, 0]; return the weights, and a calibrating gain for each features[:, k]."""
    from scipy.linalg import solve
    from scipy.optimize import minimize_scalar
    from scipy.special import log_softmax

    flat = features.reshape(*features.shape[:2], -1)
    truth = np.eye(labels.max() + 1)[labels]
    balance = len(labels) / truth.shape[1] / truth.sum(axis=0)[labels]
    design = (flat[:, 0] @ root.astype(np.float32)) * np.sqrt(balance, dtype=np.float32)[:, None]
    targets = (truth - 1 / truth.shape[1]) * np.sqrt(balance)[:, None]
    gram = (design.T @ design).astype(np.float64)
    gram += (2 * ridge * np.trace(gram) / len(labels) + 1e-9) * np.eye(len(gram))

    def weights(without: Bools) -> Floats:
        rest = gram - design[without].T @ design[without]
        return (root @ solve(rest, design[~without].T @ targets[~without], assume_a="pos")).T

    scores = np.zeros((*flat.shape[:2], truth.shape[1]))
    for fold in np.unique(folds):
        scores[folds == fold] = flat[folds == fold] @ weights(folds == fold).T

    def loss(gain: float, view: int) -> float:
        log_p = log_softmax(gain * scores[:, view], axis=1)[np.arange(len(labels)), labels]
        return -(balance * calibrates) @ log_p

    gains = [minimize_scalar(loss, bounds=(0.1, 30), args=(k,)).x for k in range(flat.shape[1])]
    return weights(np.zeros(len(labels), bool)), np.array(gains)
