"""Learning from cues that have already been scored, with the pretrained weights as the prior."""

import numpy as np

from calibration_free.arrays import Floats, Ints
from calibration_free.features.cue_learning import balanced_trials, capped, fit_correction

_POWERS = 2.0  # how much more readily a log power's weight is learnt than a correlation's


def personalise(prior: Floats, trials: Floats, labels: Ints) -> tuple[Floats, Floats]:
    """Blend `prior` with what `trials` teach; return flat weights and a bias for each class.

    `prior` is (n_classes, n_bands, n, n), and `trials` (n_trials, n_bands, n, n).
    `features.cue_learning` describes the rule.
    """
    n_classes = len(prior)
    scale = np.broadcast_to(1 + (_POWERS - 1) * np.eye(prior.shape[-1]), prior.shape[1:]).ravel()
    prior = prior.reshape(n_classes, -1)
    chosen = balanced_trials(labels, n_classes)
    if chosen is None:
        return prior, np.zeros(n_classes)
    features = capped(trials[chosen].reshape(len(chosen), -1).astype(np.float64))
    scores, ages = features @ prior.T, len(labels) - chosen
    trust, weights, bias = fit_correction(scores, features * scale, labels[chosen], ages)
    return trust * prior + weights * scale, bias
