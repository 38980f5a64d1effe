"""From the share of idle trials that may trigger to the level that the evidence must hold."""

import math
from statistics import NormalDist

from calibration_free.errors import InputError

DEFAULT_FALSE_RATE = 0.1
MIN_FALSE_RATE, MAX_FALSE_RATE = 0.001, 0.5

# The evidence at rest is taken for a smooth Gaussian process. These were fitted to the peaks of
# real idle trials, for holds up to 4 s and spans up to 12 s, and then raised by a margin.
_MEAN, _SPREAD = 0.25, 0.82
_RISES_A_SECOND = 0.11  # how often it rises through its mean
_HOLD_COST = 0.54  # how far a peak falls with the logarithm of its hold
_LOWEST = 0.1


def effort_level(false_rate: float, hold_s: float, span_s: float) -> float:
    """Return the level of `Step.effort` that an idle trial holds with probability `false_rate`.

    It is the same for every user, model and class, and cheap enough to ask for at each trial.

    Args:
        false_rate: the share of trials with no effort that may trigger, 0.001 to 0.5.
        hold_s: how long the evidence must stay at or above the level.
        span_s: how long the trial may trigger, the hold included. Longer trials give rest more
            chances, and so need a higher level.
    Returns:
        A level above 0, in the evidence's unit.
    Raises:
        InputError: if the rate is out of range, or a time is negative or not finite.
    """
    if not MIN_FALSE_RATE <= false_rate <= MAX_FALSE_RATE:
        raise InputError(
            f"The share of idle trials that may trigger must be {MIN_FALSE_RATE:g} to "
            f"{MAX_FALSE_RATE:g}, not {false_rate:g}."
        )
    if not (0 <= hold_s < math.inf and 0 <= span_s < math.inf):
        raise InputError("The hold and the time in which a trial may trigger must be 0 s or more.")
    low, high = -3.0, 10.0
    for _ in range(30):
        peak = (low + high) / 2
        if _chance_of_reaching(peak, max(span_s - hold_s, 0.0)) > false_rate:
            low = peak
        else:
            high = peak
    return max(_MEAN + _SPREAD * high - _HOLD_COST * math.log1p(hold_s), _LOWEST)


def _chance_of_reaching(peak: float, seconds: float) -> float:
    """A smooth Gaussian process starts above `peak`, or rises through it (Rice's formula)."""
    below = NormalDist().cdf(peak)
    rises = seconds * _RISES_A_SECOND * math.exp(-(peak**2) / 2) / below
    return 1 - below * math.exp(-rises)
