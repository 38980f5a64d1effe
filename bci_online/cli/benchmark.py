"""`bci-online benchmark`: speed on this computer, each figure beside its peer."""

import argparse
import sys

from calibration_free.errors import InputError

NAMES = ("latency", "sisae", "load", "decode", "paint", "start")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare which measures to make, and how long."""
    parser.add_argument(
        "--only", nargs="+", choices=NAMES, default=NAMES, help="measure just these"
    )
    parser.add_argument(
        "--quick", action="store_true", help="a rough look in two minutes, in place of seven"
    )


def run(args: argparse.Namespace) -> int:
    """Print the table; InputError after it if a measure could not be made."""
    from bci_online.benchmark.table import describe_machine, markdown, measure

    scale = 0.1 if args.quick else 1.0
    rows, failures = measure(args.only, scale, lambda line: print(line, file=sys.stderr))
    print(describe_machine(), *["A quick run: too short to quote."] * args.quick)
    print(markdown(rows))
    if failures:
        raise InputError(" ".join(failures))
    return 0
