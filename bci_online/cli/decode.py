"""`bci-online decode`: files through the streaming path, to tables."""

import argparse
import atexit
import gc
import sys
from pathlib import Path

from bci_online.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's flags."""
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="consecutive runs of one session")
    add("--out", required=True, type=Path, metavar="TRIALS.tsv", help="a row for each cue")
    add("--windows", type=Path, metavar="WINDOWS.tsv", help="a row for each step")
    options.add_interval(parser)
    options.add_decoding(parser)


def run(args: argparse.Namespace) -> int:
    """Write the tables, print the score, and send each warning to standard error."""
    from bci_online.cli.decode_files import decode_files

    atexit.register(gc.freeze)  # else Python sweeps all of numba's objects on its way out, slowly
    summary = decode_files(
        args.files,
        options.decoding(args),
        args.out,
        args.windows,
        options.interval(args),
        warn=lambda line: print(f"warning: {line}", file=sys.stderr),
    )
    print(summary)
    return 0
