"""An evaluation's outcome as pictures."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from calibration_free import metrics
from calibration_free.arrays import Floats
from calibration_free.evaluation import scoring, tables
from calibration_free.evaluation.cross_validation import COURSE_S, Outcome

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")


def plot_confusion(
    outcomes: Mapping[str, Outcome], classes: Sequence[str], path: Path, note: str = ""
) -> None:
    """Write a PNG with a matrix for each decoder: the share of each cue's decisions."""
    n, side = len(classes), 2.6 + 0.65 * len(classes)
    columns = min(len(outcomes), 3)
    rows = -(-len(outcomes) // columns)
    figure = Figure((side * columns, side * rows), layout="constrained")
    names = [name.replace("_", " ") for name in classes]
    for index, (title, outcome) in enumerate(outcomes.items()):
        axes = figure.add_subplot(rows, columns, index + 1)
        counts = tables.counts(outcome, n)
        shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
        for (cue, decision), share in np.ndenumerate(shares):
            text, colour = f"{share:.0%}\n({counts[cue, decision]})", "w" if share > 0.6 else "k"
            axes.text(decision, cue, text, ha="center", va="center", color=colour)
        axes.set_xticks(range(n), names, rotation=30 if n > 3 else 0)
        axes.set_yticks(range(n), names)
        axes.set(xlabel="Decision", ylabel="Cue")
        axes.set_title(title, parse_math=False)
    figure.suptitle(f"Share and number of trials{note}")
    figure.savefig(path, format="png", dpi=130)


def plot_course(
    outcomes: Mapping[str, Outcome], classes: Sequence[str], path: Path, note: str = ""
) -> None:
    """Write a PNG of single windows' accuracy, by the time after the cue at which they end."""
    figure = Figure((8, 4.6), layout="constrained")
    axes = figure.add_subplot()
    for index, (name, outcome) in enumerate(outcomes.items()):
        colour, accuracy = _COLOURS[index % len(_COLOURS)], accuracy_over_time(outcome)
        single = "o" if np.isfinite(accuracy).sum() < 3 else ""
        axes.plot(COURSE_S, accuracy, color=colour, lw=2, marker=single, label=name)
    sizes = np.bincount(next(iter(outcomes.values())).cues).tolist()
    low, high = metrics.chance_interval(sizes, len(classes))
    axes.axhspan(low, high, color="0.88", zorder=0, label="chance (95% range)")
    axes.axvline(0, color="0.4", ls=":")
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set(xlabel="Seconds from the cue to the end of the window", ylabel="Balanced accuracy")
    axes.set_title(f"Accuracy of single windows over the trial{note}")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, format="png", dpi=130)


def accuracy_over_time(outcome: Outcome) -> Floats:
    """Return the accuracy at each of COURSE_S; NaN where most trials have no decision."""
    accuracy = np.full(len(COURSE_S), np.nan)
    for index, decisions in enumerate(outcome.course.T):
        known = decisions != scoring.UNDECIDED
        if known.mean() > 0.5 and set(outcome.cues[known]) == set(outcome.cues):
            accuracy[index] = scoring.accuracy(outcome.cues, decisions)
    return accuracy
