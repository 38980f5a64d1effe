"""Table III of the SISAE paper: each left-out person's kappa, without and with alignment.

python -m tools.measure.papers.sisae FOLDER      with A01T.gdf ... A09E.gdf and the true labels
"""

from collections.abc import Sequence
from dataclasses import replace

from bci_online.cli import options
from calibration_free.adaptation import Adapt
from calibration_free.evaluation import folds, tables
from calibration_free.evaluation.cross_validation import CandidateMethod
from tools.measure.papers import common
from tools.testdata.local_data import HANDS

PUBLISHED = {"csp": 0.226, "fbcsp": 0.218, "sisae": 0.500}
ADAPTATIONS: tuple[Adapt, ...] = ("none", "align")


def main(argv: Sequence[str] | None = None) -> None:
    """Train and score every fold, and print the tables. `argv` defaults to the command line."""
    parser = common.parser(__doc__, "2a")
    parser.add_argument("--electrodes", type=options.names, help="use only these")
    args = parser.parse_args(argv)
    classes = args.classes or HANDS
    sessions = common.load(args, classes)
    if args.electrodes:
        sessions = [folds.through(session, args.electrodes) for session in sessions]
    split = folds.by_person(sessions, args.folds)
    if args.dataset == "2a":  # the others' training day, and this person's test day
        split = [
            replace(
                fold,
                train=tuple(session for session in fold.train if session.day == "1"),
                test=tuple(session for session in fold.test if session.day == "2"),
            )
            for fold in split
        ]
    for adapt in ADAPTATIONS:
        outcomes = {}
        for method in PUBLISHED:
            candidate = CandidateMethod(
                method, method, dict(args.set if method == "sisae" else ()), adapt
            )
            outcomes[method] = common.outcome(candidate, split, common.plan(args, classes))
        people = [tables.by_person(outcome, classes) for outcome in outcomes.values()]
        means = [tables.mean_row(outcome, classes) for outcome in outcomes.values()]
        rows: list[tables.Row] = [
            {"person": own[0]["person"]}
            | {m: r["kappa"] for m, r in zip(outcomes, own, strict=True)}
            for own in (*zip(*people, strict=True), means)
        ]
        common.show(f"Kappa, --adapt {adapt}", [*rows, {"person": "published on 2a", **PUBLISHED}])
        common.show(
            "Means", [{"decoder": m, **row} for m, row in zip(outcomes, means, strict=True)]
        )
        common.show("Paired t-tests of accuracy", tables.paired_tests(outcomes, classes))


if __name__ == "__main__":
    common.run(main)
