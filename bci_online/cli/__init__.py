"""The command line. Each command is a module with `add_arguments(parser)` and `run(args)`."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from bci_online import __version__
from calibration_free.errors import InputError, TorchNeeded, describe

COMMANDS = {
    "demo": "try it with simulated EEG",
    "run": "run a protocol on a headset, a file or the simulator",
    "replay": "serve a file as LSL EEG and marker streams",
    "simulate": "serve simulated EEG over LSL, posing as a headset",
    "decode": "decode files to a table of trials",
    "inspect": "show a file's channels, rate and events",
    "train": "fit a decoder to recordings",
    "evaluate": "score a decoder on people or days left out",
    "models": "list the models, or show one's card",
    "doctor": "check the installation, streams and signal",
    "receiver": "show what a stimulator would do with the outputs",
    "wiring": "switch a receiver on for a second, to prove the wiring",
    "patients": "keep, correct, back up and restore patients' records",
    "report": "write a PDF of a visit or a course",
    "export": "write visits as EEG-BIDS, EDF+ or CSV",
    "benchmark": "measure speed on this computer",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}. See '{self.prog} --help'.\n")


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="bci-online",
        description="A motor-imagery BCI with no calibration. With no command, opens the "
        "application. Research software, not a certified medical device.",
    )
    parser.add_argument("--version", action="version", version=f"bci-online {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if argv and argv[0] == name:
            import_module(f"{__name__}.{name}").add_arguments(command)
    return parser.parse_args(argv)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code. A user's mistake prints one line to stderr."""
    words = list(sys.argv[1:] if argv is None else argv)
    if words[:1] not in (["train"], ["evaluate"], ["benchmark"]):
        # A step's matrices are small, and OpenBLAS's threads would spin after each. It reads this
        # as NumPy loads, which a command's module may cause.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    args = _parse(words)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a Windows pipe cannot encode every label
            stream.reconfigure(errors="replace")
    try:
        return import_module(f"{__name__}.{args.command or 'application'}").run(args) or 0
    except KeyboardInterrupt:
        return 130
    except (InputError, OSError) as error:
        if os.environ.get("BCI_ONLINE_DEBUG"):
            raise
        if isinstance(error, TorchNeeded) and (code := os.environ.get("BCI_ONLINE_TORCH_EXIT")):
            return int(code)  # tools/start.py then installs it, and runs this command again
        print(f"bci-online: {describe(error)}", file=sys.stderr)
        return 1
