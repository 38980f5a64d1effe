"""A file's events from all its routes: its own list, its trigger columns and its side columns."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from calibration_free.arrays import Floats
from calibration_free.classes import event_key
from calibration_free.errors import InputError
from calibration_free.intake.events import Event, choose_route, merge_routes
from calibration_free.intake.labels import is_trigger, names_class, squashed
from calibration_free.intake.losses import joins_in
from calibration_free.intake.triggers import TriggerLine
from calibration_free.recordings.limits import check_events
from calibration_free.recordings.recording import Recording
from calibration_free.recordings.table import SideColumn, Table

OWN_ROUTE = "annotations"  # of the events that a file lists itself
_BLANK = ("", "n/a", "na", "nan", "null", "-")
_TRUTHS = {"true": "1", "false": "0"}


def gather_events(
    table: Table, recording: Recording, cues_from: str | None, warnings: list[str]
) -> tuple[Event, ...]:
    """Return the events in order of onset, on the clock of `recording.times`.

    A join that a column marks in words is added to `table.joins`.

    Args:
        cues_from: a choice of routes, as `intake.events.choose_route` takes it. `ROUTE@SECONDS`
            also moves them all, so that the first is that long after the first sample.
    Raises:
        InputError: if the choice leaves no event, or there are too many.
    """
    choice, first_s = _split_choice(cues_from)
    events = [e if e.route else replace(e, route=OWN_ROUTE) for e in table.events]
    events = [event for event in events if abs(event.onset_s) < 1e12]
    for route, cells in _lines(table, choice):
        events += _line_events(table, recording, route, cells, warnings)
        check_events(len(events))
    check_events(len(events))
    events.sort(key=lambda event: event.onset_s)
    chosen = choose_route(_without_interval_ends(events, table, recording), choice)
    if choice and not chosen:
        routes = [e.route for e in events] + [name for e in events for name, _ in e.details]
        known = ", ".join(list(dict.fromkeys(routes))[:12]) or "none"
        raise InputError(
            f"No event comes from '{choice}'. Its routes and their columns: {known}. "
            "Give one of them, or the label of a trigger column, with --cues-from."
        )
    if first_s is not None:
        shift = first_s - chosen[0].onset_s
        chosen = [replace(event, onset_s=event.onset_s + shift) for event in chosen]
    return tuple(merge_routes(chosen, 1.5 / recording.sfreq))


def _split_choice(cues_from: str | None) -> tuple[str | None, float | None]:
    choice, _, seconds = (cues_from or "").rpartition("@")
    first_s = _number(seconds) if choice else None
    return (cues_from, None) if first_s is None or not abs(first_s) < 1e9 else (choice, first_s)


def _levels(table: Table, index: int, start: int, stop: int) -> Floats:
    return table.read(start, stop, [index])[:, 0]


def _lines(table: Table, choice: str | None) -> Iterator[tuple[str, SideColumn]]:
    taken = set()
    for index, column in enumerate(table.columns):
        if is_trigger(column.label, column.kind):
            route = column.label or f"Channel {index + 1}"
            route = f"{route} ({index + 1})" if route in taken else route
            taken.add(route)
            yield route, partial(_levels, table, index)
    chosen = {event_key(item) for item in (choice or "").split(",")}
    for label, cells in table.side_columns.items():
        if label not in taken and (is_trigger(label) or event_key(label) in chosen):
            yield label, cells


def _line_events(
    table: Table, recording: Recording, route: str, column: SideColumn, warnings: list[str]
) -> list[Event]:
    line, events = TriggerLine(route, recording.sfreq, first_counts=True), []
    before = ""
    for start, stop in table.blocks():
        cells, times = column(start, stop), recording.times(start, stop)
        if isinstance(cells, list):  # in text, a new word is an event as a new code is
            if names_class(route):
                cells = [_TRUTHS.get(cell.casefold(), cell) for cell in cells]
            numbers = [_number(cell) for cell in cells]
            sparse = numbers.count(math.nan) > numbers.count(0)  # blanks are idle, so 0 is a code
            for cell, number, time in zip(cells, numbers, times.tolist(), strict=True):
                if number is None and cell != before:
                    events.append(Event(time, cell, route=route))
                    table.joins += joins_in(events[-1:])
                elif number == 0 and sparse and _number(before) != 0 and not names_class(route):
                    events.append(Event(time, "0", route=route))
                before = cell
            cells = np.array([number or 0.0 for number in numbers])
        events += line.push(cells, times)
        check_events(len(events))
        if line.note:
            warnings.append(line.note)
            return []
    return events + line.finish()


@lru_cache(maxsize=256)
def _number(cell: str) -> float | None:
    """Return NaN for a blank cell, and None for a word."""
    try:
        return math.nan if cell.casefold() in _BLANK else float(cell.replace(",", "."))
    except ValueError:
        return None


def _without_interval_ends(events: list[Event], table: Table, recording: Recording) -> list[Event]:
    """Emotiv numbers its markers. One whose number comes again is the end of an interval."""
    columns = {c.label: partial(_levels, table, i) for i, c in enumerate(table.columns)}
    named = {squashed(label): cells for label, cells in (columns | table.side_columns).items()}
    if not (indices := named.get("markerindex")):
        return events
    times, seen, kept = recording.times(0, recording.n_samples), set(), []
    for event in events:
        number = 0
        if squashed(event.route) == "markervalueint":
            row = int(np.searchsorted(times, event.onset_s))
            digits = re.search(r"\d{1,9}", str(indices(row, row + 1)[0]))  # an end's has a sign
            number = int(digits[0]) if digits else 0
        if not number or number not in seen:
            kept.append(event)
        seen.add(number)
    return kept
