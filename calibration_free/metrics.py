"""Scores and their chance levels. Labels may be names or numbers; SciPy loads only when needed."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from calibration_free.arrays import Floats, Ints

Labels = Iterable[Hashable]


def confusion(cues: Labels, decisions: Labels, classes: Sequence[Hashable] | None = None) -> Ints:
    """Count trials by cue (rows) and decision (columns). A decision of None is left out."""
    pairs = [pair for pair in zip(cues, decisions, strict=True) if pair[1] is not None]
    if classes is None:
        classes = list(dict.fromkeys(label for pair in pairs for label in pair))
    counts = np.zeros((len(classes), len(classes)), dtype=int)
    for cue, decision in pairs:
        counts[classes.index(cue), classes.index(decision)] += 1
    return counts


def recalls(counts: Ints) -> Floats:
    """Return each class's share of right decisions, NaN for a class that was never cued."""
    totals = counts.sum(axis=1)
    return np.where(totals > 0, np.diag(counts) / np.maximum(totals, 1), np.nan)


def balanced_accuracy(cues: Labels, decisions: Labels) -> float:
    """Return the mean recall of the classes that were cued; NaN if no trial was decided."""
    counts = confusion(cues, decisions)
    return float(np.nanmean(recalls(counts))) if counts.any() else float("nan")


def kappa(cues: Labels, decisions: Labels) -> float:
    """Return Cohen's kappa; NaN where it is undefined."""
    counts = confusion(cues, decisions)
    total = int(counts.sum())
    expected = int(counts.sum(axis=0) @ counts.sum(axis=1))
    if expected == total**2:
        return float("nan")
    return (total * int(np.trace(counts)) - expected) / (total**2 - expected)


def chance_threshold(trials: int | Iterable[int], n_classes: int = 2, alpha: float = 0.05) -> float:
    """Return the balanced accuracy that guessing exceeds with a probability of at most `alpha`.

    `trials` is a total, or a count for each class: unequal classes widen the chance range.
    """
    return _guessing_quantile(trials, n_classes, 1 - alpha)


def chance_interval(
    trials: int | Iterable[int], n_classes: int = 2, alpha: float = 0.05
) -> tuple[float, float]:
    """Return the range that holds guessing's balanced accuracy with probability 1 - `alpha`."""
    trials = trials if isinstance(trials, int | np.integer) else list(trials)
    low = _guessing_quantile(trials, n_classes, alpha / 2, if_empty=0.0)
    return low, _guessing_quantile(trials, n_classes, 1 - alpha / 2)


def _guessing_quantile(
    trials: int | Iterable[int], n_classes: int, level: float, if_empty: float = 1.0
) -> float:
    from scipy.special import bdtr

    if not isinstance(trials, int | np.integer):
        # So many balanced trials have the variance that these counts give a mean of recalls.
        counts = [count for count in trials if count]
        trials = round(len(counts) ** 2 / sum(1 / count for count in counts)) if counts else 0
    if trials < 1:
        return if_empty
    cumulative = bdtr(np.arange(trials + 1), trials, 1 / n_classes)
    return float(np.searchsorted(cumulative, level) / trials)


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
