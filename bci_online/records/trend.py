"""Whether accuracy changes over a course, by a rule that may be read after every visit.

docs/reports.md gives the method and its simulated error rates.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

from bci_online.records.score import Score

MIN_VISITS = 3
DAY_TO_DAY_SD = 0.07  # of a person's true accuracy; the least that is assumed
# The two-sided levels of one look. By simulation, a course's looks then add up to 5% at most.
_LEVEL_BY_SCATTER, _LEVEL_BY_TRIALS = 0.0035, 0.02
_USUAL_VISITS = 20  # later looks get ever less, so that a long course keeps the bound


@dataclass(frozen=True)
class Trend:
    """The change of accuracy over visits.

    Attributes:
        visits: how many had an accuracy.
        slope: the change from one visit to the next, as a share (0.01 is one point).
        margin: how far from zero `slope` had to be to count as a change.
    """

    visits: int
    slope: float = 0.0
    margin: float = math.inf

    @property
    def direction(self) -> Literal["rising", "falling"] | None:
        """None if the visits are too few, or if chance could explain the slope."""
        if abs(self.slope) <= self.margin:
            return None
        return "rising" if self.slope > 0 else "falling"

    def __str__(self) -> str:
        if self.visits < MIN_VISITS:
            return "too few visits" if self.visits else ""
        if self.direction is None:
            return "no clear change"
        return f"{self.direction}, {100 * self.slope:+.1f} points a visit"


def trend(scores: Sequence[Score]) -> Trend:
    """Fit a line to the visits' accuracies, each weighted by its precision.

    A visit's variance is the binomial one of its trials plus a day-to-day part. The slope must
    stand out from that variance, so that a few trials in a line are no trend. It must also stand
    out from the visits' own scatter, so that the rule holds however much a person varies.

    Args:
        scores: one for each visit, oldest first, of one task, and either all armed or all
            unarmed, since armed trials are scored on a shorter time. Those with no accuracy
            are left out.
    Returns:
        A `Trend`, whose `str` is its wording for a list or a report.
    """
    scored = [(score, accuracy) for score in scores if (accuracy := score.accuracy) is not None]
    n = len(scored)
    if n < MIN_VISITS:
        return Trend(n)
    accuracies = [accuracy for _, accuracy in scored]
    trials = [score.effective_trials for score, _ in scored]
    # Two right and two wrong trials are added, so that a perfect record still has an error.
    pooled = (_dot(trials, accuracies) + 2) / (sum(trials) + 4)
    weights = [1 / (pooled * (1 - pooled) / count + DAY_TO_DAY_SD**2) for count in trials]

    middle = _dot(weights, range(n)) / sum(weights)
    mean = _dot(weights, accuracies) / sum(weights)
    places = [index - middle for index in range(n)]
    information = _dot(weights, [place**2 for place in places])
    slope = _dot(weights, [x * y for x, y in zip(places, accuracies, strict=True)]) / information

    residuals = [y - mean - slope * x for x, y in zip(places, accuracies, strict=True)]
    scatter = _dot(weights, [residual**2 for residual in residuals]) / (n - 2)
    critical_z, critical_t = _critical_values(n)
    margin = max(critical_z, critical_t * math.sqrt(scatter)) / math.sqrt(information)
    return Trend(n, slope, margin)


@cache
def _critical_values(visits: int) -> tuple[float, float]:
    """Return the normal quantile for the assumed variance, and Student's for the scatter."""
    from scipy.special import ndtri, stdtrit

    level = _LEVEL_BY_SCATTER * min(1.0, _USUAL_VISITS / visits) ** 2
    return float(ndtri(1 - _LEVEL_BY_TRIALS / 2)), float(stdtrit(visits - 2, 1 - level / 2))


def _dot(first: Sequence[float], second: Sequence[float]) -> float:
    return sum(a * b for a, b in zip(first, second, strict=True))
