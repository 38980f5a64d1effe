"""A recording's cues, with all that a user should know before trusting them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

from calibration_free.classes import class_of
from calibration_free.errors import InputError
from calibration_free.intake.cues import TRIAL_S, CueTracker, track_cues
from calibration_free.intake.events import Event, choose_route, code_label
from calibration_free.recordings.recording import Recording

UNKNOWN_CUE = "783"  # GDF's code for a cue whose class is withheld
_LISTED = 12
_LONGEST_PULSE_S = 0.25  # a shorter duration is that of a marker, not of a trial
_SLACK_S = 0.15
_TOO_LONG = 40  # times the EEG: onsets in samples are at least so much too large


@dataclass(frozen=True, eq=False)
class FoundCues:
    """What `find_cues` makes of a recording's events."""

    events: tuple[Event, ...]  # all of them, relabelled if the cues were in another column
    cues: tuple[Event, ...]  # one for each trial, under its class name
    tracker: CueTracker  # has the counts by route and class
    notes: tuple[str, ...]  # on what was left out or assumed
    question: str | None  # why the cues cannot be used until the user chooses, and how to


def find_cues(
    recording: Recording, mapping: Mapping[str, str] | None = None, trial_s: float = TRIAL_S
) -> FoundCues:
    """Map a recording's events to classes, and count each trial once.

    Args:
        mapping: label to class, as from `--events`.
        trial_s: seconds from a cue to the end of its trial.
    """
    events, notes = list(recording.events), []
    cues, tracker = track_cues(events, mapping, trial_s)
    columns = [] if cues else _columns_with_cues(events, mapping)
    readings = {tuple(track_cues(choose_route(events, name), mapping)[0]) for name in columns}
    if len(readings) == 1:
        events = choose_route(events, columns[0])
        cues, tracker = track_cues(events, mapping, trial_s)
        notes.append(f"No event's own label cues a class, so the column '{columns[0]}' is used.")
    question = tracker.question or _phase_question(events, cues, tracker)
    if len(readings) > 1:
        question = (
            f"The cues could be in the column {' or '.join(columns)}. "
            f'Choose one, as in --cues-from "{columns[0]}".'
        )
    question = question or _clock_question(recording, events, cues)
    notes += [] if question else tracker.notes
    return FoundCues(tuple(events), tuple(cues), tracker, tuple(notes), question)


def require_cues(
    recording: Recording, mapping: Mapping[str, str] | None = None, trial_s: float = TRIAL_S
) -> FoundCues:
    """As `find_cues`, but raise InputError if there is a question for the user."""
    found = find_cues(recording, mapping, trial_s)
    if found.question:
        raise InputError(f"{recording.name}: {found.question}")
    return found


def without_repeats(recording: Recording, mapping: Mapping[str, str] | None = None) -> Recording:
    """Drop the events that would cue a trial twice, with a warning.

    This is for playing a recording, where its routes are lost and its end is not yet known. So
    an event that needs its route or its level to be mapped is renamed to its class.

    Raises:
        InputError: if the user must first choose where the cues come from.
    """
    found = require_cues(recording, mapping)
    left = Counter((cue.onset_s, cue.label, cue.route) for cue in found.cues)
    events = []
    for event in found.events:
        key = event.onset_s, found.tracker.class_of(event) or "", event.route
        if not key[1] or left[key] > 0:
            plain = not key[1] or class_of(event.label, mapping) == key[1]
            events.append(event if plain else replace(event, label=key[1]))
            left[key] -= 1
    return replace(recording, events=tuple(events), warnings=recording.warnings + found.notes)


def shortest_trial_s(recording: Recording, mapping: Mapping[str, str] | None = None) -> float:
    """Return the least seconds between two trials of one class in a row; infinity if none are."""
    pairs = pairwise(find_cues(recording, mapping).cues)
    return min((b.onset_s - a.onset_s for a, b in pairs if a.label == b.label), default=math.inf)


def missing_cue_advice(events: Sequence[Event], classes: Sequence[str]) -> str:
    """Say what to do about events of which none cues one of `classes`."""
    labels = list(dict.fromkeys(event.label for event in events))
    if UNKNOWN_CUE in labels:
        return (
            f"Its cues are all {UNKNOWN_CUE}, which means that their class is withheld. Put the "
            "true labels, a .mat file of the same name with 'classlabel' in it, beside it."
        )
    example = ",".join(f"LABEL={name}" for name in classes)
    advice = (
        f"No event cues {' or '.join(classes)}: the events are "
        f"{'; '.join(label[:60] for label in labels[:_LISTED])}. "
        f"Map them, as in --events {example}."
    )
    if columns := list(dict.fromkeys(name for event in events for name, _ in event.details)):
        advice += f" Or take them from another column with --cues-from: {', '.join(columns)}."
    return advice


def interval_notes(cues: Sequence[Event], stop_s: float) -> Iterator[str]:
    """Yield a note if trials are over before `stop_s`, where the decided interval ends."""
    short = [c.duration_s for c in cues if _LONGEST_PULSE_S < c.duration_s < stop_s - _SLACK_S]
    if short:
        yield (
            f"{len(short)} trials end before the interval does: by their durations, as early as "
            f"{min(short):g} s of {stop_s:g} s. If the task ends there, give a shorter --interval."
        )
    steps = [second.onset_s - first.onset_s for first, second in pairwise(cues)]
    if early := [step for step in steps if step < stop_s - _SLACK_S]:
        yield (
            f"{len(early)} trials overlap the next cue, which comes as early as {min(early):.1f} s "
            f"of {stop_s:g} s. Give a shorter --interval, or check --events."
        )


def _columns_with_cues(events: Sequence[Event], mapping: Mapping[str, str] | None) -> list[str]:
    """Return the columns of the events' details in which most rows, or two classes, are cues."""
    cells = defaultdict(list)
    for event in events:
        for column, cell in event.details:
            cells[column].append(cell)
    # A column that numbers the trials also holds a 1 and a 2, but only once.
    kinds = {column: set(found) for column, found in cells.items()}
    return [
        column
        for column, found in kinds.items()
        if len(found) <= len(cells[column]) / 2
        and len(found) <= 4 * _LISTED
        and len({class_of(cell, mapping) for cell in found} - {None}) > 1
    ]


def _phase_question(
    events: Sequence[Event], cues: Sequence[Event], tracker: CueTracker
) -> str | None:
    """Rows of one class that overlap, and that another column tells apart, are a trial's phases."""
    rows = [event for event in events if tracker.class_of(event)]
    rows = [row for row in rows if row.route in tracker.counts]
    if len(rows) < 1.5 * len(cues):
        return None
    cells = defaultdict[str, list[tuple[str, Event]]](list)
    for row in rows:
        for column, cell in row.details:
            cells[column].append((cell, row))
    if all(row.duration_s > _LONGEST_PULSE_S for row in rows):
        cells["duration"] = [(code_label(row.duration_s), row) for row in rows]
    for column, found in cells.items():
        phases = sorted({cell for cell, _ in found})
        changes = sum(a != b and x.label == y.label for (a, x), (b, y) in pairwise(found))
        if 1 < len(phases) <= _LISTED and changes >= 0.75 * (len(rows) - len(cues)):
            longest = max(phases, key=lambda p: median(r.duration_s for c, r in found if c == p))
            return (
                f"Its cues overlap: each trial has several rows, told apart by '{column}' "
                f"({', '.join(phases)}). Choose the phase in which the task is done, as in "
                f'--cues-from "{column}={longest}".'
            )
    return None


def _clock_question(
    recording: Recording, events: Sequence[Event], cues: Sequence[Event]
) -> str | None:
    span_s = cues[-1].onset_s - cues[0].onset_s if cues else 0.0
    if span_s > _TOO_LONG * recording.duration_s and cues[0].route.startswith("events."):
        return (
            f"The cues of '{cues[0].route}' span {span_s:.0f} s, and the EEG only "
            f"{recording.duration_s:.0f} s. If its onsets are milliseconds or samples, change them "
            "to seconds. If not, the EEG is cut short: take out the rows after its end."
        )
    if not cues or any(-TRIAL_S < cue.onset_s < recording.duration_s for cue in cues):
        return None
    route = cues[0].route
    first = next(event for event in events if event.route == route)
    return (
        f"No cue falls within the EEG, so '{route}' was on a different clock, or the EEG is cut "
        f"short. If you know how many seconds after the first sample its first event "
        f'({first.label[:30]}) came, give --cues-from "{route}@SECONDS".'
    )
