"""What a user's scores look like when they do nothing."""

from typing import NamedTuple

import numpy as np

from calibration_free.arrays import Bools, Floats

SAMPLES_A_SECOND = 4  # half-second scores overlap, so more would add nothing
WINDOW_S = 2.0  # the spread is that of scores averaged over this long
_WINDOW = 7  # samples that span it
_KEPT = 600 * SAMPLES_A_SECOND
_MEAN_MEMORY_S, _SPREAD_MEMORY_S = 120.0, 300.0
_UNDECLARED_LAG_S = 6.0  # so that an effort under way does not become its own yardstick

# Each estimate starts from a broader one, which is worth this many samples.
_MEAN_OF_ZERO, _MEAN_OF_ALL = 30.0, 6.0
_VARIANCE_OF_OTHERS, _VARIANCE_OF_JITTER, _VARIANCE_OF_ALL = 8.0, 60.0, 40.0
_OTHERS_JITTER = 2.0  # in squared log-odds; more than most people's, so that the start is strict
_JITTER_LAG = 3  # samples: the nearest that share no signal
_WINDOW_TO_JITTER = 0.8  # the ratio of their variances in a restless user
_NO_TREND = 6000.0  # samples times squared seconds that vote for a level mean
_WORTH_OF_ALL = 0.5  # of a sample that may hold effort, beside one of known rest
# Rest itself wanders, so more samples of it than these make neither estimate any surer.
_MOST_FOR_MEAN, _MOST_FOR_SPREAD = 75.0, 150.0


class Rest(NamedTuple):
    """An estimate of the scores at rest. Arrays are (n_scores,)."""

    mean: Floats
    spread: Floats  # of a WINDOW_S average, judged by the side towards effort alone
    mean_samples: float  # how many samples each of the two is worth
    spread_samples: float


class RestHistory:
    """The last ten minutes of usable scores, and which of them were known rest.

    Known rest is the yardstick. While there is little, all the signal stands in for it: that is
    exact for a user who does nothing, and too strict for one who tries.
    """

    def __init__(self, n_scores: int) -> None:
        self._scores: Floats = np.empty((0, n_scores))
        self._elapsed: Floats = np.empty(0)  # seconds of EEG, which no jump of the clock disturbs
        self._resting = np.empty(0, bool)

    def extend(self, scores: Floats, elapsed: Floats, resting: Bools) -> None:
        """Add (n_samples, n_scores). `resting` marks the newest samples, these and earlier."""
        self._scores = np.concatenate((self._scores, scores))[-_KEPT:]
        self._elapsed = np.concatenate((self._elapsed, elapsed))[-_KEPT:]
        self._resting = np.concatenate((self._resting, np.zeros(len(scores), bool)))[-_KEPT:]
        self._resting[len(self._resting) - len(resting) :] = resting

    def estimate(self, elapsed: float) -> Rest:
        """Estimate rest as it is now, after `elapsed` seconds of EEG."""
        ages = elapsed - self._elapsed
        counted = self._resting | (ages > _UNDECLARED_LAG_S)
        scores, ages, resting = self._scores[counted], ages[counted], self._resting[counted]

        recency = np.exp(-ages / _MEAN_MEMORY_S)
        n_all, n_rest = recency.sum(), recency[resting].sum()
        mean_of_all = recency @ scores / (n_all + _MEAN_OF_ZERO)
        weights = recency * (resting + _MEAN_OF_ALL / (n_all + _MEAN_OF_ZERO))
        mean = weights @ scores / (n_rest + _MEAN_OF_ALL)

        guess = _WINDOW_TO_JITTER * _jitter(self._scores)
        squares, m_all = _upward_squares(scores - mean_of_all, ages)
        of_all = (squares + _VARIANCE_OF_JITTER * guess) / (m_all + _VARIANCE_OF_JITTER)
        squares, m_rest = _upward_squares(scores[resting] - mean, ages[resting])
        variance = (squares + _VARIANCE_OF_ALL * of_all) / (m_rest + _VARIANCE_OF_ALL)

        return Rest(
            mean + _upward_drift(scores - mean, ages, weights),
            np.sqrt(variance),
            _worth(n_rest, n_all, _MEAN_OF_ALL, _MOST_FOR_MEAN) + _MEAN_OF_ALL,
            _worth(m_rest, m_all, _VARIANCE_OF_ALL, _MOST_FOR_SPREAD) + _VARIANCE_OF_JITTER,
        )


def _worth(n_rest: float, n_all: float, prior: float, most: float) -> float:
    """Count rest's samples up to `most`, and the others as far as the estimate leans on them."""
    return float(min(n_rest, most) + _WORTH_OF_ALL * n_all * prior / (n_rest + prior))


def _jitter(scores: Floats) -> Floats:
    """The variance from moment to moment, which a few seconds tell and effort hardly changes."""
    changes = scores[_JITTER_LAG:] - scores[:-_JITTER_LAG]
    squares = (changes**2).sum(axis=0) / 2 + _VARIANCE_OF_OTHERS * _OTHERS_JITTER
    return squares / (len(changes) + _VARIANCE_OF_OTHERS)


def _upward_squares(deviations: Floats, ages: Floats) -> tuple[Floats, float]:
    """Sum the squared window averages that lie above zero, doubled; also return their weight.

    Bursts of alpha and the rebound after a movement lie far below the mean. They cannot cause a
    trigger, and so should not make one harder.
    """
    sums = np.cumsum(deviations, axis=0)
    windows = (sums[_WINDOW:] - sums[:-_WINDOW]) / _WINDOW
    recency = np.exp(-ages[_WINDOW:] / _SPREAD_MEMORY_S)
    return 2 * recency @ np.maximum(windows, 0) ** 2, float(recency.sum())


def _upward_drift(deviations: Floats, ages: Floats, weights: Floats) -> Floats:
    """How far a straight line has risen since the samples' mean age. A fall is not trusted."""
    mean_age = weights @ ages / (weights.sum() + 1e-9)
    times = mean_age - ages
    slope = (weights * times) @ deviations / (weights @ times**2 + _NO_TREND)
    return np.maximum(slope, 0) * mean_age
