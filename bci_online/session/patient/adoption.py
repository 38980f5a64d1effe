"""When a candidate's lead over the current model is too large to be luck.

Of the patients whose candidates are never better, at most 5% ever have one adopted for a task,
however many methods and updates are tried. Each update spends a part of that 5%, and shares it
equally among its candidates (Bonferroni). docs/records.md gives the simulated rates.
"""

from collections.abc import Sequence
from math import comb

from calibration_free.stream import Trial

FALSE_ADOPTION_RATE = 0.05


def adoption_level(earlier_updates: int, candidates: int) -> float:
    """Return the largest `lead_p_value` at which the best of an update's candidates is adopted.

    The updates' parts are 1/4, 3/20, 1/10, 1/14 and so on, which add up to 1.
    """
    part = 3 / ((earlier_updates + 3) * (earlier_updates + 4))
    return FALSE_ADOPTION_RATE * part / candidates


def lead_p_value(trials: Sequence[Trial], rivals: Sequence[Trial]) -> float:
    """Return how often an equally good model would lead the rival by this much.

    This is McNemar's exact one-sided test, on the trials in which only one of the two is right.
    Trials that the rival did not decide are left out; one that only the rival decided is wrong.
    """
    gains = [
        (trial.decision == trial.cue) - (rival.decision == rival.cue)
        for trial, rival in zip(trials, rivals, strict=True)
        if rival.decision
    ]
    won, differing = gains.count(1), len(gains) - gains.count(0)
    return sum(comb(differing, wins) for wins in range(won, differing + 1)) / (1 << differing)
