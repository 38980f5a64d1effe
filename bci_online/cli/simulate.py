"""`bci-online simulate`: simulated EEG over LSL, posing as a headset."""

import argparse
import math

from bci_online.cli.options import count, positive


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--headset",
        "--profile",
        default="generic-lsl",
        metavar="PROFILE",
        help="pose as this one, such as unicorn; 'bci-online doctor --profiles' lists them",
    )
    add("--name", help="of the stream (default: as the headset names it)")
    add("--cues", action="store_true", help="send left and right cues, not follow those of a run")
    add("--idle", action="store_true", help="the person does nothing, whatever the cue")
    add("--speed", type=positive, default=1.0, metavar="X", help="times real time (default: 1)")
    add("--duration", type=positive, default=math.inf, metavar="SECONDS", help="of EEG to send")
    add("--seed", type=count, default=1, metavar="N", help="another number is another person")


def run(args: argparse.Namespace) -> None:
    from bci_online.sources.simulation.emulation import HeadsetEmulator

    headset = HeadsetEmulator(
        args.headset.casefold(), args.name, args.speed, args.seed, args.cues, args.idle
    )
    name = headset.server.header.name
    print(f"Sending SIMULATED EEG as the LSL stream '{name}'. Ctrl+C stops it. Connect with:")
    print(f'  bci-online run --source "lsl:{name}" --profile {args.headset}', flush=True)
    try:
        while headset.sent_s < args.duration:
            headset.step()
    finally:
        headset.close(linger=headset.sent_s >= args.duration)
