"""The figures on the cards of the shipped `sisae`, `ae-fbcsp` and `ga-som`.

python -m tools.measure.papers.shipped NAME DATA
    prints the figures, from the maintainers' data folder
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from calibration_free.evaluation import folds, tables
from calibration_free.evaluation.cross_validation import CandidateMethod, EvaluationPlan, Outcome
from calibration_free.model.file import load_model
from tools.measure.papers import common
from tools.pretrain.default_model import REST
from tools.pretrain.published import (
    INTERVAL,
    MONTAGES,
    SETTINGS,
    TASKS,
    extra_runs,
)
from tools.testdata import local_data
from tools.testdata.local_data import HANDS


def _motor_figures(method: str, data: Path, work: Path, caps: Sequence[str]) -> None:
    """Odd-numbered people, on whom the settings were chosen, against even-numbered ones."""
    imagined, extra = local_data.eegmmidb(data), extra_runs(method, data)
    people = folds.people_of(imagined)
    even = [person for person in people if int(person[1:]) % 2 == 0]
    split = [
        replace(folds.hold_out(imagined, half), train=folds.hold_out(imagined + extra, half).train)
        for half in (even, [person for person in people if person not in even])
    ]
    candidate = CandidateMethod(method, method, SETTINGS[method])
    for classes in (HANDS, REST):
        plan, rows = EvaluationPlan(classes, INTERVAL, checkpoints=work, keep_models=True), []
        for name in caps:
            outcome = common.outcome(candidate, _through(split, MONTAGES[name]), plan)
            rows.append(_row(name, outcome, classes, np.isin(outcome.people, even)))
        common.show(f"EEGMMIDB, {', '.join(classes)}", rows)
    days = folds.Fold("2b", (), tuple(local_data.bciiv2b(data)))
    outcome = common.outcome(
        CandidateMethod(method, load_model(method)), [days], EvaluationPlan(HANDS)
    )
    untouched = ~np.isin(outcome.people, ("B01", "B02"))
    common.show("2b, by the shipped model", [_row("C3 Cz C4", outcome, HANDS, untouched)])
    common.show("2b by person", tables.by_person(outcome, HANDS))


def _ga_som_figures(data: Path, work: Path) -> None:
    split = folds.by_person(local_data.eegmat(data), 6)
    candidate = CandidateMethod("ga-som", "ga-som", SETTINGS["ga-som"], "none")
    plan, rows = EvaluationPlan(TASKS, checkpoints=work, keep_models=True), []
    for montage in (("C3", "C4", "P3", "P4", "O1", "O2"), ("C3", "C4", "P3", "P4")):
        outcome = common.outcome(candidate, _through(split, montage), plan)
        rows.append({"montage": " ".join(montage), **tables.mean_row(outcome, TASKS)})
    common.show("eegmat", rows)


def _through(split: Sequence[folds.Fold], montage: Sequence[str]) -> list[folds.Fold]:
    return [replace(f, test=tuple(folds.through(s, montage) for s in f.test)) for f in split]


def _row(name: str, outcome: Outcome, classes: Sequence[str], untouched: np.ndarray) -> tables.Row:
    part = Outcome(**{key: value[untouched] for key, value in vars(outcome).items()})
    whole, apart = tables.mean_row(outcome, classes), tables.mean_row(part, classes)
    shown = ("trials", "undecided", "accuracy", "chance_high")
    return {
        "montage": name,
        **{key: whole[key] for key in shown},
        **{f"untouched_{key}": apart[key] for key in shown[2:]},
    }


def main() -> None:
    """Print one model's figures. Each fold trains the recipe again, which takes minutes."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=SETTINGS)
    parser.add_argument("data", type=Path)
    parser.add_argument("--work", type=Path, default=Path("build/papers"), help="for checkpoints")
    args = parser.parse_args()
    if args.name == "ga-som":
        _ga_som_figures(args.data, args.work)
    else:
        caps = list(MONTAGES) if args.name == "sisae" else ["64 channels", "Unicorn", "C3 Cz C4"]
        _motor_figures(args.name, args.data, args.work, caps)


if __name__ == "__main__":
    common.run(main)
