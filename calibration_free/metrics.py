"""Scores and their chance levels. Labels may be names or numbers; SciPy loads only when needed."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache

import numpy as np

from calibration_free.arrays import Floats, Ints

Labels = Iterable[Hashable]
_MAX_EXACT_VALUES = 5000  # more, which takes three or more large classes, go onto a grid
_GRID = 2**13


def confusion(cues: Labels, decisions: Labels, classes: Sequence[Hashable] | None = None) -> Ints:
    """Count trials by cue (rows) and decision (columns). A decision of None is left out.

    Returns:
        (n_classes, n_classes), in the order of `classes`; by default, of first appearance.
    Raises:
        ValueError: if the lengths differ, or a label is not in `classes`.
    """
    pairs = [pair for pair in zip(cues, decisions, strict=True) if pair[1] is not None]
    if classes is None:
        classes = list(dict.fromkeys(label for pair in pairs for label in pair))
    counts = np.zeros((len(classes), len(classes)), dtype=int)
    for cue, decision in pairs:
        counts[classes.index(cue), classes.index(decision)] += 1
    return counts


def recalls(counts: Ints) -> Floats:
    """Return (n_classes,) shares of right decisions from a `confusion`; NaN if never cued."""
    totals = counts.sum(axis=1)
    return np.where(totals > 0, np.diag(counts) / np.maximum(totals, 1), np.nan)


def balanced_accuracy(cues: Labels, decisions: Labels) -> float:
    """Return the mean recall of the classes that were cued; NaN if no trial was decided."""
    counts = confusion(cues, decisions)
    return float(np.nanmean(recalls(counts))) if counts.any() else float("nan")


def kappa(cues: Labels, decisions: Labels) -> float:
    """Return Cohen's kappa: 0 at chance, 1 if all are right; NaN if only one class occurs."""
    counts = confusion(cues, decisions)
    total = int(counts.sum())
    expected = int(counts.sum(axis=0) @ counts.sum(axis=1))
    if expected == total**2:
        return float("nan")
    return (total * int(np.trace(counts)) - expected) / (total**2 - expected)


def chance_threshold(trials: int | Iterable[int], n_classes: int = 2, alpha: float = 0.05) -> float:
    """Return the balanced accuracy that guessing exceeds with a probability of at most `alpha`.

    This chance limit is a quantile of the exact distribution of the mean recall, for a guesser
    who picks each class equally often.

    Args:
        trials: the decided trials of each class, or their total if the classes are equal.
            Unequal classes raise the limit. A class with no trial is left out of the mean.
        n_classes: how many classes the guesser chooses from.
    Returns:
        A share, 0 to 1. With no trial it is 1, which nothing exceeds.
    """
    sizes = _class_sizes(trials)
    return _guessing_quantile(sizes, n_classes, 1 - alpha) if sizes else 1.0


def chance_interval(
    trials: int | Iterable[int], n_classes: int = 2, alpha: float = 0.05
) -> tuple[float, float]:
    """Return the range that holds guessing's balanced accuracy with probability 1 - `alpha`.

    The arguments are those of `chance_threshold`. With no trial the range is (0, 1).
    """
    sizes = _class_sizes(trials)
    if not sizes:
        return 0.0, 1.0
    low = _guessing_quantile(sizes, n_classes, alpha / 2)
    return low, _guessing_quantile(sizes, n_classes, 1 - alpha / 2)


def _class_sizes(trials: int | Iterable[int]) -> tuple[int, ...]:
    counts = [trials] if isinstance(trials, int | np.integer) else trials
    return tuple(sorted(int(count) for count in counts if count > 0))


@lru_cache(4096)
def _guessing_quantile(sizes: tuple[int, ...], n_classes: int, level: float) -> float:
    """Add the classes' recalls one by one, keeping each possible sum with its probability."""
    values: Floats = np.zeros(1)
    probabilities: Floats = np.ones(1)
    for size, alike in Counter(sizes).items():  # classes of one size make one binomial
        if len(values) > _MAX_EXACT_VALUES:
            # Rounding up keeps the limit safe, and moves it by under 0.02 points a class.
            cells = np.bincount(np.ceil(values * _GRID).astype(int), probabilities)
            values, probabilities = np.flatnonzero(cells) / _GRID, cells[cells > 0].astype(float)
        right, chances = _binomial(size * alike, 1 / n_classes)
        values = np.add.outer(right / (size * len(sizes)), values).ravel()
        probabilities = np.outer(chances, probabilities).ravel()
    order = np.argsort(values)
    place = int(np.searchsorted(np.cumsum(probabilities[order]), level - 1e-12))
    return min(1.0, float(values[order[min(place, len(order) - 1)]]))


def _binomial(trials: int, chance: float) -> tuple[Ints, Floats]:
    """Return the numbers of successes that are not vanishingly rare, and their probabilities."""
    if chance >= 1:
        return np.array([trials]), np.ones(1)
    successes = np.arange(trials + 1)
    ratios = (trials - successes[:-1]) / successes[1:] * chance / (1 - chance)
    probabilities = _from_ratios(ratios)
    likely = probabilities > 1e-14
    return successes[likely], probabilities[likely]


def _from_ratios(ratios: Floats) -> Floats:
    """Return the distribution in which each probability is `ratios` times the one before."""
    logs = np.concatenate([[0.0], np.cumsum(np.log(ratios))])
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def share_interval(successes: int, trials: int, alpha: float = 0.05) -> tuple[float, float]:
    """Return the exact (Clopper-Pearson) confidence interval of a share.

    It holds the true share at least 1 - `alpha` of the time. With no trial it is (0, 1).
    """
    from scipy.special import betaincinv

    failures = trials - successes
    low = betaincinv(successes, failures + 1, alpha / 2) if successes else 0.0
    high = betaincinv(successes + 1, failures, 1 - alpha / 2) if failures else 1.0
    return float(low), float(high)


def higher_share_test(
    successes: int, trials: int, other_successes: int, other_trials: int
) -> float:
    """Return the one-sided p of Fisher's exact test that the first share is the higher one.

    It is 1 if either group has no trial.
    """
    total = successes + other_successes
    fewest, most = max(0, total - other_trials), min(trials, total)
    first = np.arange(fewest, most)  # successes that could have fallen to the first group
    ratios = (trials - first) * (total - first) / ((first + 1) * (other_trials - total + first + 1))
    return min(1.0, float(_from_ratios(ratios)[successes - fewest :].sum()))


def paired_test(first: Iterable[float], second: Iterable[float] | float) -> float:
    """Return the two-sided p of a paired t-test over people; NaN where it is undefined."""
    from scipy.special import stdtr

    other = second if isinstance(second, int | float) else list(second)
    differences = np.array(list(first), dtype=float) - other
    differences = differences[np.isfinite(differences)]
    if len(differences) < 2 or np.ptp(differences) < 1e-12:
        return float("nan")
    t = differences.mean() / differences.std(ddof=1) * np.sqrt(len(differences))
    return float(2 * stdtr(len(differences) - 1, -abs(t)))
