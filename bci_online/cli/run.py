"""`bci-online run`: a protocol on a headset, a file or the simulator."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bci_online.cli import options
from bci_online.cli.board import add_board, board_settings
from bci_online.cli.routes import ROUTES, add_route_details, parse_routes
from bci_online.session.plan import Connection, Request
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from bci_online.session.protocol.definition import Protocol


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `run`."""
    add = parser.add_argument
    add(
        "--source",
        required=True,
        help="lsl[:NAME], brainflow:BOARD, curry:HOST[:PORT], acquire:HOST[:PORT], file:PATH or "
        "simulator[:idle]",
    )
    add(
        "--protocol",
        metavar="NAME|FILE",
        help="graz (the default), try-it, free, one-switch, stroke, left-right, halt, "
        "mental-tasks, arithmetic, or your own",
    )
    add("--patient", metavar="ID", help="store the run as a visit; a new ID makes a new record")
    add("--side", choices=("left", "right"), help="the affected side (default: the patient's)")
    add("--confirm-side", action="store_true", help="train a side against the patient's record")
    add("--headless", action="store_true", help="open no window")
    add("--duration", type=options.positive, metavar="SECONDS", help="stop after so much EEG")
    add("--trials", type=options.trials, metavar="N", help="stop after so many trials in all")
    add("--speed", type=options.positive, default=1.0, metavar="X", help="of a file or simulator")
    options.add_decoding(parser)
    free = parser.add_argument_group("self-paced control; each implies --protocol free")
    free.add_argument(
        "--switch",
        choices=("either", "left", "right"),
        help="one switch, that hand against rest, in the place of left and right",
    )
    free.add_argument(
        "--false-commands",
        type=options.positive,
        metavar="N",
        help="a minute of rest that the switch may give, 0.1 to 6 (default: 2)",
    )
    free.add_argument(
        "--menu", metavar="NAME|FILE", help="open the board: yes-no, needs, or your own"
    )
    outputs = parser.add_argument_group("outputs for a stimulator, orthosis or game")
    outputs.add_argument(
        "--arm",
        action="append",
        default=[],
        metavar="OUTPUT",
        help=f"{ROUTES}; repeat it for more than one",
    )
    add_route_details(outputs)
    detector = outputs.add_mutually_exclusive_group()
    detector.add_argument(
        "--false-triggers",
        type=options.false_rate,
        metavar="PERCENT",
        help="how often a trial with no effort may trigger (default: the protocol's, usually 10)",
    )
    detector.add_argument(
        "--no-effort-detector",
        action="store_true",
        help="trigger on the protocol's threshold alone; many trials with no effort then trigger",
    )
    outputs.add_argument(
        "--test-mode",
        action="store_true",
        help="allow outputs on replayed or simulated EEG; every message is marked 'test'",
    )
    add_board(parser)


def run(args: argparse.Namespace) -> int:
    """Run in windows or in the terminal, and return the exit code."""
    decoding, wiring = options.decoding(args), parse_routes(args.arm, args)
    protocol, self_paced = _protocol(args)
    keywords: dict[str, Any] = {"speed": args.speed, "board": board_settings(args)}
    if args.cues_from:
        keywords["cues_from"] = args.cues_from
    if args.speed != 1 and not args.source.casefold().startswith(("file:", "simulator")):
        raise InputError("Only a file or the simulator can change speed. Leave out --speed.")
    choices = {
        "model": decoding.model,
        "adapt": decoding.adapt,
        "classes": decoding.classes,
        "side": args.side,
        "trials": args.trials,
        "duration_s": args.duration,
        "false_rate": args.false_triggers,
        "effort_detector": False if args.no_effort_detector else None,
        **self_paced,
    }
    request = Request(
        Connection(args.source, args.profile, args.channels, args.sfreq, args.events, keywords),
        protocol,
        choices,
        args.patient,
        replace(wiring, test_mode=args.test_mode) if args.arm else None,
        wiring.rig,
        args.confirm_side,
    )
    return front_end(args.headless)(request)


def _protocol(args: argparse.Namespace) -> "tuple[Protocol | None, dict[str, Any]]":
    """Return the protocol that is asked for, and the plan's fields of self-paced control."""
    from bci_online.session.protocol.definition import load_protocol
    from bci_online.session.self_paced.menu import load_menu

    if not (args.switch or args.false_commands or args.menu):
        return load_protocol(args.protocol) if args.protocol else None, {}
    protocol = load_protocol(args.protocol or "free")
    if not protocol.self_paced:
        raise InputError(
            f"Protocol '{protocol.name}' has cues, so it has no switch or board. "
            "Leave out --protocol, or give a self-paced one."
        )
    if args.false_commands and not (args.switch or protocol.switch):
        raise InputError("--false-commands is the rate of one switch. Add --switch either.")
    choices = {
        "switch": args.switch and f"{args.switch}_hand",
        "false_commands": args.false_commands,
    }
    replace(protocol, **{k: v for k, v in choices.items() if v})  # refuse a bad rate now
    return protocol, {**choices, "menu": load_menu(args.menu) if args.menu else None}


def front_end(headless: bool) -> Callable[[Request], int]:
    """Return what runs a protocol, in the terminal or in windows."""
    if headless:
        from bci_online.cli.headless import run_headless

        return run_headless
    from bci_online.gui.app import launch

    return launch
