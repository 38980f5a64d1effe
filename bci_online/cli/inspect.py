"""Show a file's channels, rate and events, and where its cues come from."""

import argparse
import json
import textwrap
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from bci_online.cli import options
from calibration_free.classes import event_key

if TYPE_CHECKING:
    from calibration_free.recordings.cued import FoundCues
    from calibration_free.recordings.recording import Recording

_LISTED_EVENTS = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's flags."""
    parser.add_argument("file", metavar="FILE")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    options.add_reading(parser)


def run(args: argparse.Namespace) -> None:
    """Print what the file holds, every assumption made, and what decoding it still needs."""
    from bci_online.sources.files import open_recording
    from calibration_free.recordings.cued import find_cues

    recording = open_recording(args.file, args.profile, args.channels, args.sfreq, args.cues_from)
    found = find_cues(recording, args.events)
    counts = Counter(_shown(event.label) for event in found.events)
    routes = Counter(event.route for event in found.events)
    notes = [*recording.warnings, *found.notes, *_advice(recording, found)]
    if args.json:
        summary = {
            "channels": recording.channels,
            "sfreq": recording.sfreq,
            "duration_s": recording.duration_s,
            "events": counts,
            "routes": routes,
            "cues": found.tracker.counts,
            "breaks_s": recording.breaks,
            "simulated": recording.simulated,
            "warnings": notes,
        }
        print(json.dumps(summary, indent=2))
    else:
        print("\n".join(_lines(recording, found, counts, routes, notes)))


def _shown(label: str) -> str:
    """`2.000` is shown as `2`; words stay as the file has them."""
    key = event_key(label)
    return key if key.lstrip("-").isdecimal() and "_" not in label else label


def _advice(recording: "Recording", found: "FoundCues") -> Iterator[str]:
    from calibration_free.recordings.cued import missing_cue_advice
    from calibration_free.signal.montage import naming_question, standard_name

    if question := naming_question(recording.channels):
        yield question
    elif not any(standard_name(name) for name in recording.channels):
        yield "No channel has an electrode's name. To decode, give --profile or --channels."
    if found.question:
        yield found.question
    elif found.events and not found.cues:
        yield missing_cue_advice(found.events, ("left_hand", "right_hand"))


def _field(title: str, text: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.fill(
        printable,
        100,
        initial_indent=f"{title:10}",
        subsequent_indent=" " * 10,
        break_on_hyphens=False,  # a flag stays whole
    )


def _lines(
    recording: "Recording",
    found: "FoundCues",
    counts: Counter[str],
    routes: Counter[str],
    notes: list[str],
) -> Iterator[str]:
    yield _field("File", recording.name + (" (SIMULATED EEG)" if recording.simulated else ""))
    yield _field("Channels", f"{len(recording.channels)}: {', '.join(recording.channels)}")
    yield _field("Rate", f"{recording.sfreq:g} Hz")
    yield _field("Duration", f"{recording.duration_s:.1f} s")
    yield _field("Events", str(counts.total() or "none"))
    classes = {_shown(event.label): found.tracker.class_of(event) for event in found.events}
    for label, count in sorted(counts.most_common(_LISTED_EVENTS)):
        cued = classes[label]
        meaning = f" ({cued})" if cued not in (None, label) else ""
        yield _field("", f"{count} x {label[:70]}{meaning}")
    if len(counts) > _LISTED_EVENTS:
        yield _field("", f"and {len(counts) - _LISTED_EVENTS} rarer labels, which --json lists")
    if routes:
        yield _field("From", "; ".join(f"{route} ({n})" for route, n in routes.items()))
    for number, line in enumerate(found.tracker.summary):
        yield _field("" if number else "Cues", line)
    for note in notes:
        yield _field("Note", note)
