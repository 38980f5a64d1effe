"""`bci-online train`: fit a decoder to recordings and save it as a model."""

import argparse
import os
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from bci_online.cli import fitting, options
from calibration_free.errors import InputError
from calibration_free.model.registry import METHODS, require_installed

if TYPE_CHECKING:
    from calibration_free.recordings.recording import Session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the recordings, the method, the model file and the options of a fit."""
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="recordings, or folders of them; their names tell people and days apart",
    )
    add("--decoder", required=True, choices=METHODS, metavar="NAME", help=", ".join(METHODS))
    add("--out", required=True, type=Path, metavar="MODEL", help="the model file to write")
    fitting.add_fitting(parser)


def run(args: argparse.Namespace) -> int:
    """Train, write the model whole, and return 0. An interrupted training resumes."""
    from calibration_free.evaluation.folds import people_of
    from calibration_free.model.file import Model, save_model
    from calibration_free.model.interface import FitOptions
    from calibration_free.training.checks import cued
    from calibration_free.training.fitting import classes_in, fingerprint, fit, require_fit

    if args.model:
        raise InputError(
            "train starts from nothing, so leave out --model. To adapt a pretrained model to one "
            "person, run it with --adapt cues."
        )
    _require_writable(args.out, args.overwrite)
    require_installed(args.decoder, dict(args.set))
    sessions = _read(args)
    classes, adapt = args.classes or classes_in(sessions), fitting.adapt(args)
    recipe = FitOptions(classes, options.interval(args), adapt, args.seed, dict(args.set))
    require_fit(args.decoder, sessions, recipe)
    counts, people = cued(sessions), people_of(sessions)
    trials = ", ".join(f"{counts[name]} {name}" for name in classes)
    who = "1 person" if len(people) == 1 else f"{len(people)} people"
    simulated = any(run.simulated for session in sessions for run in session.runs)
    data = f"{trials} trials of {who}" + (" (simulated EEG)" if simulated else "")
    print(f"Training {args.decoder} on {data}.", flush=True)

    folder = Path(f"{args.out}.checkpoints") / fingerprint(args.decoder, sessions, recipe)
    with fitting.resumable(folder), fitting.progress_bars() as progress:
        recipe = replace(recipe, checkpoints=folder, progress=progress)
        decoder = fit(args.decoder, sessions, recipe)
        info = {"trained_on": data, "seed": args.seed, "adapt": adapt}
        _require_writable(args.out, args.overwrite)  # a file may have appeared meanwhile
        save_model(Model(args.out.stem, (decoder,), info), args.out)
    if folder.parent.is_dir() and not any(folder.parent.iterdir()):
        folder.parent.rmdir()
    start, stop = decoder.interval
    print(f"Wrote {args.out}. It decides on {start:g} to {stop:g} s after the cue.")
    print(f"Use it with --model {args.out}; 'bci-online evaluate' scores a method on new people.")
    return 0


def _require_writable(out: Path, overwrite: bool) -> None:
    """Refuse an --out that cannot be written, or whose file must not be replaced."""
    from calibration_free.model.file import shipped_models

    if str(out).casefold() in shipped_models():
        raise InputError(f"--model {out} would mean the shipped model. Use --out {out}.npz.")
    if not out.parent.is_dir() or not os.access(out.parent, os.W_OK):
        raise InputError(f"Cannot write into the folder {out.parent}. Choose another --out.")
    if out.exists():
        if not _is_model(out):
            raise InputError(f"{out} exists and is not a model. Choose another --out.")
        if not overwrite:
            raise InputError(f"{out} exists. Choose another --out, or add --overwrite.")


def _is_model(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return "model.json" in archive.namelist()


def _read(args: argparse.Namespace) -> list["Session"]:
    from calibration_free.recordings.folders import load_files, load_folder

    read, files = fitting.reader(args), [path for path in args.files if not path.is_dir()]
    sessions = load_files(files, read, args.events, fitting.trial_s(args)) if files else []
    for folder in filter(Path.is_dir, args.files):
        sessions += load_folder(folder, read, args.events, fitting.trial_s(args))
    return sessions
