"""The options that name the outputs' routes, which `run`, `wiring` and `receiver` share."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from bci_online.cli.options import count
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from bci_online.outputs.settings import OutputSettings

ROUTES = "lsl, udp[:HOST:PORT] or serial:PORT"


def add_route_details(parser: "argparse._ActionsContainer") -> None:
    """Add `--baud` and `--rig`."""
    parser.add_argument("--baud", type=count, default=115200, help="of the serial route")
    parser.add_argument(
        "--rig", default="", metavar="NAME", help="this room's name, to end its LSL streams' names"
    )


def parse_routes(routes: Sequence[str], args: argparse.Namespace) -> "OutputSettings":
    """Read routes such as `serial:COM3`, with the details in `args`. InputError on a mistake."""
    from bci_online.outputs.settings import DEFAULT_UDP, OutputSettings

    settings, seen = OutputSettings(baud=args.baud, rig=args.rig), set()
    for text in routes:
        kind, _, target = text.partition(":")
        if (kind := kind.casefold()) in seen:
            raise InputError(f"The outputs name {kind} twice. Give each kind of output once.")
        seen.add(kind)
        if kind == "lsl" and not target:
            settings = replace(settings, lsl=True)
        elif kind == "udp":
            settings = replace(settings, udp=target or DEFAULT_UDP)
        elif kind == "serial" and target:
            settings = replace(settings, serial=target)
        else:
            raise InputError(f"'{text}' is not an output. Give {ROUTES}.")
    return settings
