"""The EEGNet study's tables: models I-VI in cross-validation, then the best on the test people.

python -m tools.measure.papers.eegnet FOLDER
    with HaLTSubjectA1602236StLRHandLegTongue.mat and the rest

The best model is also trained on the frontal electrodes alone. What that scores is eye movement.
Published on the test people: 59.4%.
"""

from collections.abc import Sequence
from dataclasses import replace

from bci_online.cli import fitting, options
from calibration_free.errors import InputError
from calibration_free.evaluation import folds, tables
from calibration_free.evaluation.cross_validation import CandidateMethod
from calibration_free.signal.montage import sees_eyes
from calibration_free.training.fitting import classes_in
from tools.measure.papers import common

PUBLISHED = {"I": 0.4967, "II": 0.5069, "III": 0.5254, "IV": 0.5120, "V": 0.4977, "VI": 0.5013}
HALT = (
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz", "C4"),
    *("T8", "P7", "P3", "Pz", "P4", "P8", "O1", "O2", "A1", "A2"),
)


def main(argv: Sequence[str] | None = None) -> None:
    """Train and score every fold, and print the tables. `argv` defaults to the command line."""
    parser = common.parser(__doc__, "halt")
    parser.add_argument("--test-people", type=options.names, default=("E", "M", "J"))
    parser.add_argument(
        "--search",
        type=fitting.setting,
        action="append",
        default=[],
        help="as --set, for the cross-validation only",
    )
    args = parser.parse_args(argv)
    sessions = [folds.through(session, HALT) for session in common.load(args, args.classes)]
    plan = common.plan(args, args.classes or classes_in(sessions))
    final = folds.hold_out(sessions, args.test_people)
    if not final.test:
        raise InputError("None of the test people is in the folder. Name them with --test-people.")

    rows: list[tables.Row] = []
    for model, published in PUBLISHED.items():
        candidate = CandidateMethod(
            model, "eegnet", dict(args.set + args.search, model=model), "none"
        )
        outcome = common.outcome(candidate, folds.by_person(final.train, args.folds), plan)
        rows.append(
            {"model": model, "published": published, **tables.mean_row(outcome, plan.classes)}
        )
    common.show("Cross-validation", rows)

    best = max(rows, key=lambda row: float(row["accuracy"]))["model"]
    whole = CandidateMethod("all electrodes", "eegnet", dict(args.set, model=best), "none")
    eyes = [name for name in sessions[0].runs[0].channels if sees_eyes(name)]
    control = replace(whole, name="frontal only", settings={**whole.settings, "electrodes": eyes})
    outcomes = {own.name: common.outcome(own, [final], plan) for own in (whole, control)}
    rows = [{"input": name, **tables.mean_row(own, plan.classes)} for name, own in outcomes.items()]
    common.show(f"Model {best} on the test people", rows)
    common.show("Paired t-tests", tables.paired_tests(outcomes, plan.classes))


if __name__ == "__main__":
    common.run(main)
