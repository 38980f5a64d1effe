"""What `train` and `evaluate` share."""

import argparse
import json
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bci_online.cli import options
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from calibration_free.adaptation import Adapt
    from calibration_free.recordings.recording import Recording


def setting(text: str) -> tuple[str, Any]:
    """Parse the NAME=VALUE of --set, as an argparse type."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals and value):
        raise argparse.ArgumentTypeError(f"'{text}' is not NAME=VALUE, as in epochs=20")
    return name, _value(value)


def _value(text: str) -> Any:
    """JSON, or what is easier to type: a word, or a list with commas."""
    try:
        return json.loads(text.lower() if text.lower() in ("true", "false") else text)
    except ValueError:
        return [_value(part.strip()) for part in text.split(",")] if "," in text else text


def _seed(text: str) -> int:
    return 0 if text == "0" else options.count(text)


def add_training(parser: argparse.ArgumentParser) -> None:
    """Declare --set, --interval and --seed."""
    add = parser.add_argument
    add(
        "--set",
        type=setting,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change one of the method's settings; may be repeated",
    )
    options.add_interval(parser)
    add("--seed", type=_seed, default=0, help="the same seed gives the same result (default 0)")


def add_fitting(parser: argparse.ArgumentParser) -> None:
    """Declare the options of training and of decoding, and --overwrite."""
    add_training(parser)
    parser.add_argument("--overwrite", action="store_true", help="replace what is already at --out")
    options.add_decoding(parser)


def adapt(args: argparse.Namespace) -> "Adapt":
    """Return the adaptation asked for; by default, align."""
    return args.adapt or "align"


def trial_s(args: argparse.Namespace) -> float:
    """Return the seconds from a cue to the end of its trial, by --interval if that is given."""
    from calibration_free.intake.cues import TRIAL_S

    interval = options.interval(args)
    return interval[1] if interval else TRIAL_S


def reader(args: argparse.Namespace) -> Callable[[Path], "Recording"]:
    """Return a function that opens a recording as the arguments say, and prints its warnings."""
    from bci_online.sources.files import open_recording
    from calibration_free.training.fitting import require_classes

    require_classes(args.events.values())

    def read(path: Path) -> "Recording":
        recording = open_recording(path, args.profile, args.channels, args.sfreq)
        for line in recording.warnings:
            print(f"warning: {path.name}: {line}", file=sys.stderr)
        return recording if args.classes else _without_catch_trials(path, recording)

    return read


def _without_catch_trials(path: Path, recording: "Recording") -> "Recording":
    """Our runs cue a catch trial as rest, which does not make rest a class of their task."""
    from bci_online.records.recording.run_log import read_header

    if path.suffix.lower() != ".xdf":
        return recording
    try:
        _, header = read_header(path)
    except InputError:  # another program recorded it
        return recording
    if "rest" in header.classes:
        return recording
    return replace(recording, events=tuple(e for e in recording.events if e.label != "rest"))


@contextmanager
def progress_bars() -> Iterator[Callable[[str, float], None]]:
    """Show one bar a stage on a terminal, and a line for each tenth in a log."""
    from tqdm import tqdm

    bars: dict[str, Any] = {}
    tenths: dict[str, int] = {}

    def draw(stage: str, share: float) -> None:
        if stage not in bars:
            for earlier in bars.values():
                earlier.close()
            layout = "{desc:<22} {percentage:3.0f}% |{bar:30}| {elapsed}, {remaining} left"
            bars[stage] = tqdm(desc=stage, total=1.0, bar_format=layout)
        bars[stage].update(min(share, 1.0) - bars[stage].n)

    def log(stage: str, share: float) -> None:
        if tenths.get(stage) != int(share * 10):
            tenths[stage] = int(share * 10)
            print(f"{stage}: {share:.0%}", file=sys.stderr, flush=True)

    try:
        yield draw if sys.stderr.isatty() else log
    finally:
        for bar in bars.values():
            bar.close()


@contextmanager
def resumable(folder: Path) -> Iterator[Path]:
    """Keep checkpoints if the work is interrupted, and remove them once it is done."""
    if any(any(own.glob("*.checkpoint")) for own in _checkpoint_folders(folder)):
        print(f"Resuming from {folder}.", file=sys.stderr)
    try:
        yield folder
    except KeyboardInterrupt:
        print("\nStopped. Run the same command again to resume.", file=sys.stderr)
        raise
    for own in _checkpoint_folders(folder):
        for path in (*own.glob("*.checkpoint"), *own.glob(".*.part")):
            path.unlink()
    for path in (*_checkpoint_folders(folder), folder):
        if path.is_dir() and not any(path.iterdir()):
            path.rmdir()


def _checkpoint_folders(folder: Path) -> list[Path]:
    """Ours are named by a fingerprint. Anything else in a folder of that name is the user's."""
    candidates = (*folder.glob("*/"), folder)
    return [path for path in candidates if re.fullmatch("[0-9a-f]{16}", path.name)]
