"""Learning from cues that have already been scored, with a pretrained decoder as the prior.

A ridge regression on one person's past trials corrects the pretrained scores. It is trusted as far
as it predicts trials that it was not fitted to, so trials in which the user did nothing leave the
pretrained decisions standing.
"""

from importlib import import_module
from typing import NamedTuple

import numpy as np

from calibration_free.arrays import Floats, Ints

PER_CLASS = 200  # the most recent trials of each class that are remembered
_FEWEST = 4  # of each class, before anything is learnt
_RIDGE = 1.5
_HALF_LIFE = 150  # trials: the cap sits differently every day, and the user learns too


class Correction(NamedTuple):
    """A person's scores are `trust * pretrained_scores + weights @ features + bias`."""

    trust: float
    weights: Floats  # (n_classes, n_features)
    bias: Floats  # (n_classes,)


def get_ready() -> None:
    """Import now what would otherwise hold up a run at its first lesson."""
    import_module("scipy.optimize")


def recent(labels: Ints, n_classes: int, most: int) -> Ints:
    """Index the last `most` trials of each class, in their order."""
    return np.sort(np.concatenate([np.flatnonzero(labels == k)[-most:] for k in range(n_classes)]))


def balanced_trials(labels: Ints, n_classes: int) -> Ints | None:
    """Index equally many recent trials of each class, or return None while they are too few.

    Training one hand alone thus teaches nothing false.
    """
    each = int(np.bincount(labels, minlength=n_classes).min())
    return recent(labels, n_classes, each) if each >= _FEWEST else None


def capped(features: Floats) -> Floats:
    """Shorten outsized rows of (n_trials, n_features), so that no artifact outweighs the rest."""
    sizes = np.linalg.norm(features, axis=1, keepdims=True) + 1e-12
    return features * np.minimum(1, 1.5 * np.median(sizes) / sizes)


def fit_correction(scores: Floats, features: Floats, labels: Ints, ages: Ints) -> Correction:
    """Fit a correction to equally many trials of each class.

    Args:
        scores: (n_trials, n_classes), the pretrained decoder's log probabilities.
        features: (n_trials, n_features), all on a like scale.
        labels: (n_trials,) class indices.
        ages: (n_trials,), how many trials ago each one was. Older ones count for less.
    """
    n_classes = scores.shape[1]
    truth, mean = np.eye(n_classes)[labels], features.mean(axis=0)
    recency = 0.5 ** (ages / _HALF_LIFE)
    weights, left_out = _ridge(features - mean, truth - 1 / n_classes, recency)
    trust_prior, trust_own, bias = _blend(scores, left_out, truth)
    return Correction(trust_prior, trust_own * weights, bias - trust_own * weights @ mean)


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
