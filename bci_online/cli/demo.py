"""`bci-online demo`: "Try it" on the simulator, or with no window the Graz protocol."""

import argparse

from bci_online.cli import options
from bci_online.cli.run import front_end
from bci_online.session.plan import Connection, Request

TRIALS = 12
HEADLESS_SPEED = 10.0  # nobody is watching


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `demo`."""
    add = parser.add_argument
    add("--headless", action="store_true", help="open no window, and run the Graz protocol")
    add("--idle", action="store_true", help="simulate a person who does nothing")
    add("--trials", type=options.trials, metavar="N", help=f"default with --headless: {TRIALS}")
    add(
        "--speed",
        type=options.positive,
        metavar="X",
        help=f"times real time (default: 1, or {HEADLESS_SPEED:g} with --headless)",
    )


def run(args: argparse.Namespace) -> int:
    """Run in windows or in the terminal, and return the exit code."""
    from bci_online.session.protocol.definition import load_protocol

    speed = args.speed or (HEADLESS_SPEED if args.headless else 1.0)
    source = Connection("simulator:idle" if args.idle else "simulator", options={"speed": speed})
    trials = args.trials or (TRIALS if args.headless else None)
    request = Request(source, load_protocol(), {"trials": trials}, try_it=not args.headless)
    return front_end(args.headless)(request)
