"""The recipes of the shipped `sisae`, `ae-fbcsp` and `ga-som`, and the figures on their cards.

python -m tools.measure.papers.shipped NAME DATA
    prints the figures, from the maintainers' data folder
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from calibration_free.evaluation import folds, tables
from calibration_free.evaluation.cross_validation import CandidateMethod, EvaluationPlan, Outcome
from calibration_free.model.file import Model, load_model
from calibration_free.model.interface import Decoder, FitOptions
from calibration_free.recordings.recording import Session
from calibration_free.signal.montage import mirrored
from calibration_free.signal.motor import STRIP
from calibration_free.training.fitting import fit
from tools.measure.papers import common
from tools.pretrain.default_model import CAPS, REST
from tools.testdata import local_data
from tools.testdata.local_data import HANDS

TASKS = ("baseline", "arithmetic")
INTERVAL = (0.5, 4.0)
POOL = (*STRIP, "F3", "Fz", "F4", "P3", "Pz", "P4")
MONTAGES = {  # the electrodes of POOL that each cap has
    cap: tuple(name for name in CAPS[cap] if name in POOL)
    for cap in ("64 channels", "recoveriX", "stroke cap", "10-20 (HaLT)", "Unicorn", "C3 Cz C4")
}
_ANY_CAP = {"electrodes": POOL, "rereference": True, "mirror": True}
SETTINGS: dict[str, dict[str, Any]] = {
    "sisae": {
        **_ANY_CAP,
        "montages": [MONTAGES[name] for name in ("stroke cap", "Unicorn", "C3 Cz C4")],
        "band": (8, 30),
        "cuts": (8, 9, 10, 11, 12, 13, 14, 16, 20, 25, 30),
        "prefilter": (7.5, 36),
        "relative": False,
        "sharing": 0.3,
        "piece_s": 0.5,
        "fade": 0.3,
        "crops": [(0.5, 2.5)],
        "layouts": [3],
        "joint_epochs": 15,
        "classifier_epochs": 5,
        "batch": 128,
        "momentum": 0.9,
        "l2": 0.01,
        "noise": 1.0,
    },
    "ae-fbcsp": {
        **_ANY_CAP,
        "montages": [MONTAGES["Unicorn"]],
        "focus": ("C3", "Cz", "C4"),
        "band": (8, 32),
        "selected": 8,
        "strides": (2, 2, 2),
        "epochs": 10,
        "learning_rate": 0.003,
        "svm_c": 0.1,
    },
    "ga-som": {"inner_folds": 5},
}


def train_sisae(data: Path, seed: int = 0) -> Model:
    return _motor_model("sisae", data, seed)


def train_ae_fbcsp(data: Path, seed: int = 0) -> Model:
    return _motor_model("ae-fbcsp", data, seed)


def train_ga_som(data: Path, seed: int = 0) -> Model:
    options = FitOptions(TASKS, None, "none", seed, SETTINGS["ga-som"])
    decoder = fit("ga-som", common.eegmat(data), options)
    return Model("ga-som", (decoder,), {"trained_on": "eegmat, 36 people", "seed": seed})


def _motor_model(method: str, data: Path, seed: int) -> Model:
    sessions = [*local_data.eegmmidb(data), *_extra(method, data)]
    hands, rest = (
        fit(method, sessions, FitOptions(classes, INTERVAL, "align", seed, SETTINGS[method]))
        for classes in (HANDS, REST)
    )
    info = {"trained_on": f"EEGMMIDB, {len(folds.people_of(sessions))} people", "seed": seed}
    return Model(method, (hands, rest, _for_left_hand(rest)), info)


def _extra(method: str, data: Path) -> list[Session]:
    """Runs that are trained on but never scored."""
    return local_data.eegmmidb(data, local_data.EXECUTED) if method == "sisae" else []


def _for_left_hand(decoder: Decoder) -> Decoder:
    """Trained with mirrored copies, the right hand's decoder is the left's in a mirror."""
    header, arrays = decoder.to_data()
    header |= {"classes": ("rest", "left_hand"), "channels": [*map(mirrored, header["channels"])]}
    if "focus" in header["settings"]:
        header["settings"]["focus"] = [*map(mirrored, header["settings"]["focus"])]
    return type(decoder).from_data(header, arrays)


def _motor_figures(method: str, data: Path, work: Path, caps: Sequence[str]) -> None:
    """Odd-numbered people, on whom the settings were chosen, against even-numbered ones."""
    imagined, extra = local_data.eegmmidb(data), _extra(method, data)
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
    split = folds.by_person(common.eegmat(data), 6)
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
