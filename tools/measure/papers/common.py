"""The arguments and data that the papers' commands share."""

import argparse
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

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
from calibration_free.recordings.recording import Event, Recording, Session
from tools.testdata import local_data


def parser(description: str | None, dataset: str | None) -> argparse.ArgumentParser:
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
    if args.dataset == "local-2b":
        return local_data.bciiv2b(args.folder)
    if args.dataset == "local-eegmat":
        return eegmat(args.folder)
    if args.dataset:
        return load_dataset(args.dataset, args.folder, classes=classes)
    return load_folder(args.folder, fitting.reader(args), args.events)


def eegmat(data: Path) -> list[Session]:
    """The repackaged eegmat: a minute of each task, as six trials of 10 s."""
    sessions = []
    for path in sorted((data / "eegmat").glob("Subject*.npz")):
        runs = []
        with np.load(path) as file:
            for task in ("baseline", "arithmetic"):
                samples, names = file[task].T * file["microvolts_per_count"], file["ch_names"]
                cues = [Event(10.0 * index, task, 10.0) for index in range(6)]
                runs.append(Recording.from_array(samples, names.tolist(), 250, cues, path.stem))
        sessions.append(Session(path.stem, "1", tuple(runs)))
    return sessions


def plan(args: argparse.Namespace, classes: Sequence[str]) -> EvaluationPlan:
    interval = options.interval(args)
    return EvaluationPlan(
        tuple(classes), interval, args.seed, False, args.work, args.jobs, keep_models=True
    )


def outcome(candidate: CandidateMethod, folds: Sequence[Fold], plan: EvaluationPlan) -> Outcome:
    def report(_: str, share: float) -> None:
        print(f"{candidate.name}: {share:.0%}", file=sys.stderr, flush=True)

    return evaluate([candidate], folds, plan, report)[candidate.name]


def show(title: str, rows: Sequence[tables.Row]) -> None:
    print(f"\n{title}\n{tables.as_text(rows)}", flush=True)


def run(main: Callable[[], None]) -> None:
    try:
        main()
    except InputError as error:
        sys.exit(describe(error))
