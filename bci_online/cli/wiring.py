"""`bci-online wiring`: switches a receiver on for a second, with no EEG, to prove the wiring."""

import argparse
import sys

from bci_online.cli.routes import ROUTES, add_route_details, parse_routes
from calibration_free.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the routes, the hand and the confirmation."""
    add = parser.add_argument
    add("routes", nargs="+", metavar="ROUTE", help=ROUTES)
    add("--side", choices=("left", "right"), required=True, help="the hand to switch on")
    add("--yes", action="store_true", help="confirm that the device may switch on")
    add_route_details(parser)


def run(args: argparse.Namespace) -> int:
    """Send one trigger marked `check`, once the user has confirmed it."""
    from bci_online.outputs.gate import Gate, wiring_question

    settings = parse_routes(args.routes, args)
    if not (args.yes or _confirmed(wiring_question(settings, args.side))):
        raise InputError(
            "Nothing was sent: a wiring check switches the device on. Confirm it (--yes)."
        )
    Gate().check_wiring(settings, f"{args.side}_hand")
    print(f"Sent to {', '.join(settings.receivers)}. Only the device can show that it arrived.")
    return 0


def _confirmed(question: str) -> bool:
    try:
        return sys.stdin.isatty() and input(f"{question} Type yes: ").strip().casefold() == "yes"
    except EOFError:
        return False
