"""`bci-online simulate`: simulated EEG, sent as a headset's program would send it."""

import argparse
import math

from bci_online.cli.options import count, positive


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    add = parser.add_argument
    add(
        "--headset",
        "--profile",
        default="generic-lsl",
        metavar="PROFILE",
        help="imitate this one over LSL, such as unicorn ('bci-online doctor --profiles' lists "
        "them), or the server of curry or acquire",
    )
    add("--name", help="of the stream (default: as the headset names it)")
    add("--port", type=count, metavar="N", help="for curry and acquire (default: 4455 and 4000)")
    add("--cues", action="store_true", help="send left and right cues, not follow those of a run")
    add("--idle", action="store_true", help="the person does nothing, whatever the cue")
    add("--speed", type=positive, default=1.0, metavar="X", help="times real time (default: 1)")
    add("--duration", type=positive, default=math.inf, metavar="SECONDS", help="of EEG to send")
    add("--seed", type=count, default=1, metavar="N", help="another number is another person")


def run(args: argparse.Namespace) -> None:
    """Print how to connect, and send until the duration is over or Ctrl+C comes."""
    from bci_online.sources.connect import NEUROSCAN
    from bci_online.sources.simulation.emulation import HeadsetEmulator, NeuroscanEmulator

    kind, person = args.headset.casefold(), (args.speed, args.seed, args.cues, args.idle)
    headset: HeadsetEmulator | NeuroscanEmulator
    if kind in NEUROSCAN:
        headset = NeuroscanEmulator(kind, args.port, *person)
        route = f"{kind.title()} does, to this computer only"
        options = headset.server.spec + " --events 1=left_hand,2=right_hand" * args.cues
    else:
        headset = HeadsetEmulator(kind, args.name, *person)
        name = headset.server.header.name
        route, options = f"the LSL stream '{name}'", f'"lsl:{name}" --profile {headset.profile}'
    print(f"Sending SIMULATED EEG as {route}. Ctrl+C stops it. Connect with:")
    print(f"  bci-online run --source {options}", flush=True)
    try:
        while headset.sent_s < args.duration:
            headset.step()
    finally:
        headset.close(linger=headset.sent_s >= args.duration)
