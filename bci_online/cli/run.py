"""`bci-online run`: a protocol on a headset, a file or the simulator."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bci_online.cli import options
from bci_online.cli.board import add_board, board_settings
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from bci_online.outputs.settings import OutputSettings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--source", required=True, help="lsl[:NAME], brainflow:BOARD, file:PATH or simulator")
    add(
        "--protocol",
        metavar="NAME|FILE",
        help="graz (the default), free, stroke, left-right, halt, mental-tasks, arithmetic, or "
        "your own",
    )
    add("--patient", metavar="ID", help="store the run as a visit; a new ID makes a new record")
    add("--side", choices=("left", "right"), help="the affected side (default: the patient's)")
    add("--headless", action="store_true", help="open no window")
    add("--duration", type=options.positive, metavar="SECONDS", help="stop after so much EEG")
    add("--trials", type=options.count, metavar="N", help="stop after so many trials in all")
    add("--speed", type=options.positive, default=1.0, metavar="X", help="of a file or simulator")
    options.add_decoding(parser)
    outputs = parser.add_argument_group("outputs for a stimulator, orthosis or game")
    outputs.add_argument(
        "--arm",
        action="append",
        default=[],
        metavar="OUTPUT",
        help="lsl, udp[:HOST:PORT] or serial:PORT; repeat it for more than one",
    )
    outputs.add_argument("--baud", type=options.count, default=115200, help="of the serial output")
    outputs.add_argument(
        "--test-mode",
        action="store_true",
        help="allow outputs on replayed or simulated EEG; every message is marked 'test'",
    )
    add_board(parser)


def run(args: argparse.Namespace) -> int:
    from bci_online.session.protocol.definition import load_protocol

    decoding, outputs = options.decoding(args), _outputs(args)
    protocol = load_protocol(args.protocol) if args.protocol else None
    connection: dict[str, Any] = {"speed": args.speed, "board": board_settings(args)}
    if args.speed != 1 and not args.source.casefold().startswith(("file:", "simulator")):
        raise InputError("Only a file or the simulator can change speed. Leave out --speed.")
    return front_end(args.headless)(
        source=args.source,
        decoding=decoding,
        connection=connection,
        protocol=protocol,
        patient=args.patient,
        side=args.side,
        trials=args.trials,
        duration=args.duration,
        outputs=outputs,
    )


def front_end(headless: bool) -> Callable[..., int]:
    """Return what runs a protocol, in the terminal or in windows. Both take the same keywords."""
    if headless:
        from bci_online.cli.headless import run_headless

        return run_headless
    from bci_online.gui.app import launch

    return launch


def _outputs(args: argparse.Namespace) -> "OutputSettings | None":
    from bci_online.outputs.settings import DEFAULT_UDP, OutputSettings

    settings, seen = OutputSettings(baud=args.baud, test_mode=args.test_mode), set()
    for text in args.arm:
        kind, _, target = text.partition(":")
        if (kind := kind.casefold()) in seen:
            raise InputError(f"--arm names {kind} twice. Give each kind of output once.")
        seen.add(kind)
        if kind == "lsl" and not target:
            settings = replace(settings, lsl=True)
        elif kind == "udp":
            settings = replace(settings, udp=target or DEFAULT_UDP)
        elif kind == "serial" and target:
            settings = replace(settings, serial=target)
        else:
            raise InputError(
                f"'{text}' is not an output. Give lsl, udp[:HOST:PORT] or serial:PORT."
            )
    return settings if args.arm else None
