"""Tables II and III of the GA-SOM paper: each pair of tasks, in validation and on people left out.

python -m tools.measure.papers.ga_som FOLDER      with Keirn and Aunon's eegdata.mat

Published means of sensitivity, specificity and accuracy: 65.8, 68.4 and 67.2% in validation,
and 69.0, 70.9 and 70.0% on test.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from calibration_free import metrics
from calibration_free.arrays import Ints
from calibration_free.evaluation import folds, tables
from calibration_free.evaluation.cross_validation import CandidateMethod, fitted
from calibration_free.training.fitting import classes_in
from tools.measure.papers import common


def main(argv: Sequence[str] | None = None) -> None:
    """Train and score every fold, and print the tables. `argv` defaults to the command line."""
    args = common.parser(__doc__, "keirn").parse_args(argv)
    sessions = common.load(args, args.classes)
    split = folds.by_person(sessions, args.folds)
    validation, test = [], []
    for pair in combinations(args.classes or classes_in(sessions), 2):
        candidate = CandidateMethod("/".join(pair), "ga-som", dict(args.set), "none")
        plan = common.plan(args, pair)
        counts = tables.counts(common.outcome(candidate, split, plan), 2)
        low, high = metrics.chance_interval(counts.sum(axis=1).tolist())
        test.append(_row(candidate.name, counts) | {"chance_low": low, "chance_high": high})
        models = (fitted(candidate, fold.train, plan) for fold in split)
        inner = np.sum([model.decoder().to_data()[1]["validation"] for model in models], axis=0)
        validation.append(_row(candidate.name, inner))
    for title, rows in (
        ("Validation, by which the features were chosen", validation),
        ("Test", test),
    ):
        mean = {key: float(np.mean(tables.column(rows, key))) for key in list(rows[0])[1:]}
        common.show(title, [*rows, {"tasks": "mean", **mean}])


def _row(tasks: str, counts: Ints) -> tables.Row:
    """The second task of a pair is the positive one."""
    specificity, sensitivity = metrics.recalls(counts).tolist()
    return {
        "tasks": tasks,
        "sensitivity": sensitivity,
        "specificity": specificity,
        "accuracy": float(np.trace(counts) / counts.sum()),
    }


if __name__ == "__main__":
    common.run(main)
