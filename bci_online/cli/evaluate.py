"""`bci-online evaluate`: score decoders on people, days or a data set left out."""

import argparse
import csv
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from bci_online.cli import fitting, options
from calibration_free.errors import InputError
from calibration_free.files import atomic_write
from calibration_free.model.registry import METHODS, require_installed

if TYPE_CHECKING:
    from calibration_free.evaluation.cross_validation import CandidateMethod, Outcome
    from calibration_free.evaluation.folds import Fold
    from calibration_free.evaluation.tables import Row
    from calibration_free.recordings.recording import Session

_FILES = ("people.tsv", "tests.tsv", "trials.tsv", "confusion.png", "time.png")
_SETS = "eegmmidb, 2a, 2b, halt, keirn, eegmat or moabb:NAME"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the data, the candidates, the scheme of folds and the options of a fit."""
    add = parser.add_argument
    add("folder", nargs="?", type=Path, metavar="FOLDER", help="recordings, as PERSON/DAY/FILE")
    add("--dataset", metavar="NAME", help=f"the public set that FOLDER holds: {_SETS}")
    add("--people", type=options.names, metavar="1,2,...", help="only these people")
    add(
        "--decoder",
        type=options.names,
        default=(),
        metavar="NAME,...",
        help=f"methods to train in each fold: {', '.join(METHODS)}. "
        "--model scores a ready model; with neither, the default model is scored",
    )
    add(
        "--scheme",
        choices=("person", "day", "within-day", "dataset"),
        help="what is left out (default: person, or dataset with --test-folder)",
    )
    add("--folds", type=options.count, metavar="N", help="groups of people, or parts of a day")
    add("--train-days", type=options.count, default=1, metavar="N", help="for --scheme day")
    add("--test-folder", type=Path, metavar="FOLDER", help="a second data set, to test on")
    add("--test-dataset", metavar="NAME", help="the public set that --test-folder holds")
    add("--shuffle-labels", action="store_true", help="a control that must score chance")
    add("--jobs", type=options.count, default=1, metavar="N", help="folds to run at once")
    add("--dask", metavar="ADDRESS", help="run the folds on this Dask scheduler")
    add("--out", type=Path, default=Path("evaluation"), metavar="FOLDER", help="for the results")
    fitting.add_fitting(parser)


def run(args: argparse.Namespace) -> int:
    """Run the folds, write tables and plots into --out, print a summary, and return 0."""
    from calibration_free.evaluation.cross_validation import EvaluationPlan, evaluate

    _require_free(args.out, args.overwrite)
    candidates = _candidates(args)
    folds, classes = _folds(args, candidates)
    with fitting.resumable(args.out / "checkpoints") as kept, fitting.progress_bars() as progress:
        plan = EvaluationPlan(
            classes, options.interval(args), args.seed, True, kept, args.jobs, args.dask
        )
        outcomes = evaluate(candidates, folds, plan, progress)
        runs = [run for fold in folds for session in fold.test for run in session.runs]
        note = " (simulated EEG)" * any(run.simulated for run in runs)
        note += " (shuffled labels)" * args.shuffle_labels
        _require_free(args.out, args.overwrite)  # another evaluation may have ended meanwhile
        # No file takes its place until all are written, so old and new results never mix.
        with ExitStack() as stack:
            drafts = {name: stack.enter_context(atomic_write(args.out / name)) for name in _FILES}
            summary = _write(outcomes, classes, drafts, note)
    print(f"Balanced accuracy of {', '.join(classes)}{note}\n\n{summary}\n")
    if any(not isinstance(candidate.decoder, str) for candidate in candidates):
        print("A ready model's figure holds only for people it was not trained on: see its card.")
    print(f"Wrote {', '.join(_FILES)} to {args.out}.")
    return 0


def _require_free(out: Path, overwrite: bool) -> None:
    if not overwrite and any((out / name).exists() for name in _FILES):
        raise InputError(f"{out} holds results. Choose another --out, or add --overwrite.")


def _candidates(args: argparse.Namespace) -> list["CandidateMethod"]:
    from calibration_free.evaluation.cross_validation import CandidateMethod
    from calibration_free.model.file import load_model

    adapt, methods = fitting.adapt(args), list(dict.fromkeys(args.decoder))
    settings: dict[str, dict[str, object]] = {method: {} for method in methods}
    for name, value in args.set:
        method, _, key = name.rpartition(".")
        if not methods or (method and method not in methods):
            raise InputError(f"--set {name} belongs to no method of --decoder. Add it there.")
        for own in [method] if method else methods:
            settings[own][key] = value
    for method in methods:
        require_installed(method, settings[method])
    candidates = [CandidateMethod(method, method, settings[method], adapt) for method in methods]
    if args.model or not methods:
        model = load_model(args.model)
        candidates.append(CandidateMethod(f"model {model.name}", model, adapt=adapt))
    return candidates


def _load(
    args: argparse.Namespace, folder: Path | None, dataset: str | None, people: Sequence[str] | None
) -> list["Session"]:
    from calibration_free.recordings.datasets import load_dataset
    from calibration_free.recordings.folders import load_folder

    if dataset:
        return load_dataset(dataset, folder, people, args.classes)
    if folder is None:
        raise InputError(f"Give a folder of recordings, or --dataset with one of {_SETS}.")
    sessions = load_folder(folder, fitting.reader(args), args.events, fitting.trial_s(args))
    found = list(dict.fromkeys(session.person for session in sessions))
    if missing := [person for person in people or () if person not in found]:
        raise InputError(f"There is no {missing[0]} in {folder}. Choose from {', '.join(found)}.")
    return [session for session in sessions if session.person in (people or found)]


def _folds(
    args: argparse.Namespace, candidates: Sequence["CandidateMethod"]
) -> tuple[list["Fold"], tuple[str, ...]]:
    from calibration_free.evaluation import folds
    from calibration_free.training.checks import require_cued
    from calibration_free.training.fitting import classes_in

    second = bool(args.test_folder or args.test_dataset)
    scheme = args.scheme or ("dataset" if second else "person")
    if second != (scheme == "dataset"):
        raise InputError("--scheme dataset goes together with --test-folder or --test-dataset.")
    ready = candidates[-1].decoder
    if not isinstance(ready, str):
        args.classes = args.classes or ready.decoder().classes
    first = _load(args, args.folder, args.dataset, args.people)
    test = _load(args, args.test_folder, args.test_dataset, None) if second else first
    classes = args.classes or tuple(c for c in classes_in(first) if c in classes_in(test))
    require_cued(test, classes)
    if args.shuffle_labels:
        first, test = (folds.shuffled(own, classes, args.seed) for own in (first, test))
    if scheme == "dataset":
        return folds.across_sets(first, test), classes
    if scheme == "day":
        return folds.by_day(first, args.train_days), classes
    if scheme == "within-day":
        return folds.within_day(first, args.folds or 5), classes
    if not args.decoder:  # nothing is trained, so one person will do
        return [folds.Fold(own.person, (), (own,)) for own in first], classes
    return folds.by_person(first, args.folds or 0), classes


def _write(
    outcomes: Mapping[str, "Outcome"], classes: Sequence[str], paths: Mapping[str, Path], note: str
) -> str:
    """Write each of _FILES to its path, and return the same in short for the screen."""
    from calibration_free.evaluation import plots, tables

    people: list[Row] = []
    trials: list[Row] = []
    names = [*classes, ""]  # an undecided trial has the index -1
    for name, outcome in outcomes.items():
        rows = [*tables.by_person(outcome, classes), tables.mean_row(outcome, classes)]
        people += [{"decoder": name, **row} for row in rows]
        columns = (outcome.people, outcome.days, outcome.cues, outcome.decisions)
        trials += [
            {"decoder": name, "person": who, "day": day, "cue": names[cue], "decision": names[said]}
            for who, day, cue, said in zip(*columns, strict=True)
        ]
    tests = tables.paired_tests(outcomes, classes)
    _write_table(people, paths["people.tsv"])
    _write_table(tests, paths["tests.tsv"])
    _write_table(trials, paths["trials.tsv"])
    plots.plot_confusion(outcomes, classes, paths["confusion.png"], note)
    plots.plot_course(outcomes, classes, paths["time.png"], note)
    short = [{k: v for k, v in row.items() if not k.startswith("recall")} for row in people]
    return f"{tables.as_text(short)}\n\nPaired t-tests over people\n\n{tables.as_text(tests)}"


def _write_table(rows: Sequence["Row"], path: Path) -> None:
    from bci_online.records.text import cell

    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(rows[0])
        for row in rows:
            writer.writerow(cell(v) if isinstance(v, str) else f"{v:.6g}" for v in row.values())
