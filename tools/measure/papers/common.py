"""The arguments and data that the papers' commands share."""

import argparse
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from bci_online.cli import fitting, options
from calibration_free.errors import InputError, describe
from calibration_free.evaluation import tables
from calibration_free.evaluation.cross_validation import (
    CandidateMethod,
    EvaluationPlan,
    Outcome,
    evaluate,
)
from calibration_free.evaluation.folds import Fold
from calibration_free.recordings.datasets import load_dataset
from calibration_free.recordings.folders import load_folder
from calibration_free.recordings.recording import Session
from tools.testdata import local_data


def parser(description: str | None, dataset: str | None) -> argparse.ArgumentParser:
    """Return a parser with the shared arguments. `dataset` is the paper's own, if public."""
    made = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = made.add_argument
    add("folder", type=Path, help="the data set's files")
    add(
        "--dataset",
        default=dataset,
        help="a name that 'bci-online evaluate' knows, or local-2b or local-eegmat for the "
        f"maintainers' data folder (default: {dataset or 'a folder laid out as PERSON/DAY/FILE'})",
    )
    add("--classes", type=options.names, help="instead of the paper's")
    add("--folds", type=options.count, default=0, help="instead of one for each person")
    add("--jobs", type=options.count, default=1)
    add("--work", type=Path, default=Path("build/papers"), help="for checkpoints; it resumes")
    fitting.add_training(made)
    options.add_reading(made)
    return made


def load(args: argparse.Namespace, classes: Sequence[str] | None = None) -> list[Session]:
    """Read the sessions that the arguments name."""
    if args.dataset == "local-2b":
        return local_data.bciiv2b(args.folder)
    if args.dataset == "local-eegmat":
        return local_data.eegmat(args.folder)
    if args.dataset:
        return load_dataset(args.dataset, args.folder, classes=classes)
    return load_folder(args.folder, fitting.reader(args), args.events)


def plan(args: argparse.Namespace, classes: Sequence[str]) -> EvaluationPlan:
    """Return the arguments' plan, which keeps each fold's model in the work folder."""
    interval = options.interval(args)
    return EvaluationPlan(
        tuple(classes), interval, args.seed, False, args.work, args.jobs, keep_models=True
    )


def outcome(candidate: CandidateMethod, folds: Sequence[Fold], plan: EvaluationPlan) -> Outcome:
    """Evaluate one candidate, with its progress on stderr."""

    def report(_: str, share: float) -> None:
        print(f"{candidate.name}: {share:.0%}", file=sys.stderr, flush=True)

    return evaluate([candidate], folds, plan, report)[candidate.name]


def show(title: str, rows: Sequence[tables.Row]) -> None:
    """Print a table under its title."""
    print(f"\n{title}\n{tables.as_text(rows)}", flush=True)


def run(main: Callable[[], None]) -> None:
    """Call `main`, and turn an InputError into one line and a non-zero exit."""
    try:
        main()
    except InputError as error:
        sys.exit(describe(error))
