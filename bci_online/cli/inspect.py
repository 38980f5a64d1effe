"""Show a file's channels, rate and events."""

import argparse
import json
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from bci_online.cli import options
from calibration_free.classes import class_of, event_key

if TYPE_CHECKING:
    from calibration_free.recordings.recording import Recording

_LISTED_EVENTS = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    options.add_reading(parser)


def run(args: argparse.Namespace) -> None:
    from bci_online.sources.files import open_recording

    recording = open_recording(args.file, args.profile, args.channels, args.sfreq)
    counts = Counter(_shown(event.label) for event in recording.events)
    notes = [*recording.warnings, *_advice(recording, args.events)]
    if args.json:
        summary = {
            "channels": recording.channels,
            "sfreq": recording.sfreq,
            "duration_s": recording.duration_s,
            "events": counts,
            "simulated": recording.simulated,
            "warnings": notes,
        }
        print(json.dumps(summary, indent=2))
    else:
        print("\n".join(_lines(recording, counts, args.events, notes)))


def _shown(label: str) -> str:
    """`2.000` is shown as `2`; words stay as the file has them."""
    key = event_key(label)
    return key if key.lstrip("-").isdecimal() and "_" not in label else label


def _advice(recording: "Recording", mapping: Mapping[str, str]) -> Iterator[str]:
    from calibration_free.errors import InputError
    from calibration_free.signal.montage import require_unique, standard_name

    try:
        require_unique(recording.channels)
    except InputError as error:
        yield str(error)
    if not any(standard_name(name) for name in recording.channels):
        yield "No channel has an electrode's name. To decode, give --profile or --channels."
    if recording.events and not any(class_of(e.label, mapping) for e in recording.events):
        yield "No event names a class. To decode, map them: --events A=left_hand,B=right_hand."


def _field(title: str, text: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.fill(printable, 100, initial_indent=f"{title:10}", subsequent_indent=" " * 10)


def _lines(
    recording: "Recording", counts: Counter[str], mapping: Mapping[str, str], notes: list[str]
) -> Iterator[str]:
    yield _field("File", recording.name + (" (SIMULATED EEG)" if recording.simulated else ""))
    yield _field("Channels", f"{len(recording.channels)}: {', '.join(recording.channels)}")
    yield _field("Rate", f"{recording.sfreq:g} Hz")
    yield _field("Duration", f"{recording.duration_s:.1f} s")
    yield _field("Events", str(counts.total() or "none"))
    for label, count in sorted(counts.most_common(_LISTED_EVENTS)):
        cued = class_of(label, mapping)
        meaning = f" ({cued})" if cued not in (None, label) else ""
        yield _field("", f"{count} x {label[:70]}{meaning}")
    if len(counts) > _LISTED_EVENTS:
        yield _field("", f"and {len(counts) - _LISTED_EVENTS} rarer labels, which --json lists")
    for note in notes:
        yield _field("Note", note)
