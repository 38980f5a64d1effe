"""`bci-online receiver`: shows what a correct stimulator would do with the outputs."""

import argparse
import math
from time import perf_counter

from bci_online.cli import options
from bci_online.cli.routes import ROUTES, add_route_details, parse_routes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the route to listen on, and for how long."""
    parser.add_argument("route", metavar="ROUTE", help=ROUTES)
    parser.add_argument("--duration", type=options.positive, metavar="SECONDS", help="then stop")
    add_route_details(parser)


def run(args: argparse.Namespace) -> int:
    """Print each switching on and off, until Ctrl+C or the end of `--duration`."""
    from bci_online.outputs.receiver import Receiver, listen

    route = parse_routes([args.route], args)
    receiver, start, listening, heard = Receiver(), perf_counter(), False, False
    for message in listen(route):
        if not listening:
            listening = True
            print(f"Listening on {route.receivers[0]}. It drives no device.", flush=True)
        seconds = perf_counter() - start
        if message and not heard:
            heard = True
            print(f"{seconds:8.2f} s  the first message has come", flush=True)
        if happened := receiver.push(seconds, message):
            print(f"{seconds:8.2f} s  {happened}", flush=True)
        if seconds >= (args.duration or math.inf):
            break
    return 0
