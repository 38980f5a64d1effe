"""`bci-online demo`: the Graz protocol on the simulator."""

import argparse

from bci_online.cli import options
from bci_online.cli.run import front_end

TRIALS = 12
HEADLESS_SPEED = 10.0  # nobody is watching


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--headless", action="store_true", help="open no window")
    add("--trials", type=options.count, default=TRIALS, metavar="N", help=f"default: {TRIALS}")
    add(
        "--speed",
        type=options.positive,
        metavar="X",
        help=f"times real time (default: 1, or {HEADLESS_SPEED:g} with --headless)",
    )


def run(args: argparse.Namespace) -> int:
    from bci_online.session.protocol.definition import load_protocol

    speed = args.speed or (HEADLESS_SPEED if args.headless else 1.0)
    at_once = {} if args.headless else {"start": True}
    return front_end(args.headless)(
        source="simulator",
        connection={"speed": speed},
        protocol=load_protocol(),
        trials=args.trials,
        **at_once,
    )
