"""Learning from cues that have already been scored, with the pretrained weights as the prior."""

from importlib import import_module

import numpy as np

from calibration_free.arrays import Floats, Ints

PER_CLASS = 200  # the most recent trials of each class that are remembered
_FEWEST = 4
_RIDGE = 1.5
_HALF_LIFE = 150  # trials: the cap sits differently every day, and the user learns too
_POWERS = 2.0  # how much more readily a log power's weight is learnt than a correlation's


def recent(labels: Ints, n_classes: int, most: int) -> Ints:
    """Index the last `most` trials of each class, in their order."""
    return np.sort(np.concatenate([np.flatnonzero(labels == k)[-most:] for k in range(n_classes)]))


def get_ready() -> None:
    """Import now what would otherwise hold up a run at its first lesson."""
    import_module("scipy.optimize")


def personalise(prior: Floats, trials: Floats, labels: Ints) -> tuple[Floats, Floats]:
    """Blend `prior` with what `trials` teach; return flat weights and a bias for each class.

    `prior` is (n_classes, n_bands, n, n), and `trials` (n_trials, n_bands, n, n).
    Only equally many trials of each class count, so training one hand alone teaches nothing
    false. The personal part is trusted as far as it predicts trials that it was not fitted to,
    so trials in which the user did nothing leave the prior's decisions standing.
    """
    n_classes = len(prior)
    scale = np.broadcast_to(1 + (_POWERS - 1) * np.eye(prior.shape[-1]), prior.shape[1:]).ravel()
    prior = prior.reshape(n_classes, -1)
    each = int(np.bincount(labels, minlength=n_classes).min())
    if each < _FEWEST:
        return prior, np.zeros(n_classes)
    chosen = recent(labels, n_classes, each)
    features = trials[chosen].reshape(len(chosen), -1).astype(np.float64)
    truth = np.eye(n_classes)[labels[chosen]]
    # An artifact that slipped through must not outweigh the other trials.
    sizes = np.linalg.norm(features, axis=1, keepdims=True) + 1e-12
    features *= np.minimum(1, 1.5 * np.median(sizes) / sizes)
    mean = features.mean(axis=0)
    recency = 0.5 ** ((len(labels) - chosen) / _HALF_LIFE)
    own, left_out = _ridge((features - mean) * scale, truth - 1 / n_classes, recency)
    own *= scale
    trust_prior, trust_own, bias = _blend(features @ prior.T, left_out, truth)
    return trust_prior * prior + trust_own * own, bias - trust_own * own @ mean


def _ridge(features: Floats, targets: Floats, recency: Floats) -> tuple[Floats, Floats]:
    """Return the weights, and each trial's score had it been left out."""
    gram = features @ features.T
    # The constant undoes the centring, which would let the other trials betray the one left out.
    size = gram.diagonal().mean() + 1e-12
    inverse = np.linalg.inv(gram + size * (np.diag(_RIDGE * recency.mean() / recency) + 1))
    dual = inverse @ targets
    left_out = targets - dual / inverse.diagonal()[:, None] + targets / (len(gram) - 1)
    return dual.T @ features, left_out


def _blend(prior: Floats, own: Floats, truth: Floats) -> tuple[float, float, Floats]:
    """Fit a softmax to both sets of scores, starting from the prior alone."""
    from scipy.optimize import minimize
    from scipy.special import log_softmax

    n_classes = truth.shape[1]
    start = np.r_[1.0, 0.0, np.zeros(n_classes)]
    firmness = np.r_[4.0, 0.15, np.full(n_classes, 12.0)]

    def loss(x: Floats) -> tuple[float, Floats]:
        log_p = log_softmax(x[0] * prior + x[1] * own + x[2:], axis=1)
        error, pull = np.exp(log_p) - truth, firmness * (x - start)
        slope = np.r_[(error * prior).sum(), (error * own).sum(), error.sum(axis=0)]
        return pull @ (x - start) / 2 - (truth * log_p).sum(), slope + pull

    bounds = [(0.5, None), (0.0, None)] + [(None, None)] * n_classes
    x = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds).x
    return x[0], x[1], x[2:]
