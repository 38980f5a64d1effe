"""`bci-online replay`: a file as LSL EEG and marker streams."""

import argparse
from pathlib import Path

from bci_online.cli.options import add_reading, positive


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    add = parser.add_argument
    add("file", metavar="FILE")
    add("--name", help="of the EEG stream (default: the file's); markers go to NAME-markers")
    add("--speed", type=positive, default=1.0, metavar="X", help="times real time (default: 1)")
    add("--loop", action="store_true", help="start again at the end, until Ctrl+C")
    add(
        "--wait",
        type=float,
        default=30.0,
        metavar="SECONDS",
        help="how long to hold the start for a first reader (default: 30)",
    )
    add_reading(parser)


def run(args: argparse.Namespace) -> None:
    """Serve the file, and return at its end."""
    from bci_online.sources.files import open_recording
    from bci_online.sources.lsl.serve import Replay

    recording = open_recording(args.file, args.profile, args.channels, args.sfreq, args.cues_from)
    name = Path(recording.name).stem if args.name is None else args.name
    replay = Replay(recording, name, args.speed, args.loop, args.events)
    for warning in replay.source.info.warnings:
        print(f"Note: {warning}")
    print(
        f"Replaying {recording.name} ({len(recording.channels)} channels, {recording.sfreq:g} Hz, "
        f"{recording.duration_s:.0f} s, {len(recording.events)} events) "
        f"as the LSL streams '{name}' and '{replay.server.marker_name}'."
    )
    when = f"when a program connects, or in {args.wait:g} s" if args.wait > 0 else "now"
    print(f"It starts {when}. Ctrl+C stops it.", flush=True)
    replay.play(args.wait)
    print("The replay has ended.")
