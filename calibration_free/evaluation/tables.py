"""An evaluation's outcome as tables."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from calibration_free import metrics
from calibration_free.arrays import Bools, Ints
from calibration_free.evaluation.cross_validation import Outcome
from calibration_free.evaluation.scoring import UNDECIDED, accuracy

Row = dict[str, str | int | float]


def counts(outcome: Outcome, n_classes: int, among: Bools | bool = True) -> Ints:
    """The confusion matrix of the decided trials."""
    kept = (outcome.decisions != UNDECIDED) & among
    return metrics.confusion(outcome.cues[kept], outcome.decisions[kept], range(n_classes))


def by_person(outcome: Outcome, classes: Sequence[str]) -> list[Row]:
    """Return a row for each person: balanced accuracy, kappa, chance range and recalls.

    Undecided trials are counted, and left out of the figures. With two classes, the recalls are
    specificity and sensitivity.
    """
    rows: list[Row] = []
    for person in sorted(set(outcome.people.tolist()), key=lambda name: (len(name), name)):
        own = outcome.people == person
        decided = own & (outcome.decisions != UNDECIDED)
        cues, decisions = outcome.cues[decided], outcome.decisions[decided]
        matrix = counts(outcome, len(classes), own)
        low, high = metrics.chance_interval(matrix.sum(axis=1).tolist(), len(classes))
        recalls = zip(classes, metrics.recalls(matrix).tolist(), strict=True)
        rows.append(
            {
                "person": person,
                "trials": int(own.sum()),
                "undecided": int(own.sum() - decided.sum()),
                "accuracy": accuracy(outcome.cues[own], outcome.decisions[own], "left_out"),
                "kappa": metrics.kappa(cues, decisions),
                "chance_low": low,
                "chance_high": high,
                **{f"recall_{name}": value for name, value in recalls},
            }
        )
    return rows


def column(rows: Sequence[Row], key: str) -> list[float]:
    """Return one numeric column of the rows."""
    return [float(row[key]) for row in rows]


def mean_row(outcome: Outcome, classes: Sequence[str]) -> Row:
    """The mean over people, with the chance interval of a mean of that many trials."""
    rows = by_person(outcome, classes)
    mean: Row = {"person": "mean"}
    for key in list(rows[0])[1:]:
        known = [value for value in column(rows, key) if math.isfinite(value)]
        total = key in ("trials", "undecided")
        mean[key] = int(sum(known)) if total else float(np.mean(known or math.nan))
    cells = [counts(outcome, len(classes), outcome.people == row["person"]) for row in rows]
    sizes = np.concatenate([matrix.sum(axis=1) for matrix in cells]).tolist()
    mean["chance_low"], mean["chance_high"] = metrics.chance_interval(sizes, len(classes))
    return mean


def paired_tests(outcomes: Mapping[str, Outcome], classes: Sequence[str]) -> list[Row]:
    """Paired t-tests of accuracy over people: each against chance, then each pair."""
    scores = {name: column(by_person(own, classes), "accuracy") for name, own in outcomes.items()}
    pairs = [*((name, "chance") for name in scores), *combinations(scores, 2)]
    rows: list[Row] = []
    for first, second in pairs:
        other = scores.get(second, [1 / len(classes)] * len(scores[first]))
        differences = [d for d in np.subtract(scores[first], other) if np.isfinite(d)]
        rows.append(
            {
                "first": first,
                "second": second,
                "people": len(differences),
                "difference": float(np.mean(differences or math.nan)),
                "p": metrics.paired_test(scores[first], other),
            }
        )
    return rows


def as_text(rows: Sequence[Row]) -> str:
    """Lay rows out in columns, for a terminal."""
    lines = [list(rows[0]), *([_shown(key, value) for key, value in row.items()] for row in rows)]
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    numeric = [not isinstance(value, str) for value in rows[0].values()]
    return "\n".join(
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(line, widths, numeric, strict=True)
        ).rstrip()
        for line in lines
    )


def _shown(key: str, value: str | int | float) -> str:
    if not isinstance(value, float):
        return str(value)
    if not math.isfinite(value):
        return "-"
    return f"{value:.2g}" if key == "p" else f"{value:.3f}"
