"""Marker streams, of LSL or in an XDF file: one channel or several, sparse or sampled."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from calibration_free.intake.events import Event, code_label
from calibration_free.intake.labels import is_trigger, names_class
from calibration_free.intake.triggers import TriggerLine

Cell = str | bytes | float
_BOOKKEEPING = re.compile(r"time|stamp|latency|duration|onset|index|count|sample", re.IGNORECASE)
_CODE = re.compile(r"value|code|condition|target", re.IGNORECASE)
_NUMBERED = re.compile(r"((ch|chan|channel)[\W_]*\d+)?", re.IGNORECASE)
_LARGEST_CODE = 1e8  # beside other channels, a larger number is a time
_IDLE_LEVELS = (0, -1, 255, 65280, 65535)


class MarkerStream:
    """Turns one marker stream's samples into events. Chunk size never changes the result.

    - With one channel, each sample is an event, and the route is the stream's name.
    - With a channel for each label, as mne-lsl's player sends, the event is the label of the
      channel that is not zero. In a stream of type `annotations` the value is its duration.
    - If one of several channels is labelled as the code, the others become the event's details.
    - Otherwise each channel that holds no times is a route of its own, `NAME/CHANNEL`.
    - Numbers that really come at a declared rate are levels, as on a trigger line.

    Args:
        name, kind: the stream's name and type.
        labels: one for each channel; empty where there is none.
        sfreq: the declared rate in Hz; 0 if irregular.
    """

    def __init__(self, name: str, kind: str, labels: Sequence[str], sfreq: float = 0.0) -> None:
        self.name = name or "markers"
        self._labels = [label.strip() or str(i) for i, label in enumerate(labels, 1)]
        self._durations = kind.casefold() == "annotations"
        useful = [i for i, label in enumerate(labels) if not _BOOKKEEPING.search(label)]
        coded = [i for i in useful if is_trigger(labels[i]) or _CODE.search(labels[i])]
        coded = [i for i in coded if not names_class(labels[i])]
        self._channels = coded if len(coded) == 1 else useful or list(range(len(labels)))
        named = not any(_NUMBERED.fullmatch(label.strip()) for label in labels)
        self._surely_one_hot = named and (
            any(map(names_class, labels)) or (self._durations and (len(labels) > 1 or not coded))
        )
        self._one_hot = self._surely_one_hot or (named and not coded and len(useful) > 1)
        if self._surely_one_hot:
            self._channels = list(range(len(labels)))
        self._sfreq = sfreq
        self._pause_s = min(max(2.5 / sfreq, 0.5), 1.5) if sfreq else 0.0
        self._last_time = -math.inf
        self._lines: dict[int, TriggerLine] = {}
        self._doubtful: list[Event] = []  # a first sample that may be an idle level

    def push(self, rows: Sequence[Sequence[Cell]] | np.ndarray, times: ArrayLike) -> list[Event]:
        """Take (n_samples, n_channels) numbers or strings and their times; return the events."""
        stamps = np.asarray(times, dtype=float)
        if not len(stamps):
            return []
        if not self._sfreq or isinstance(rows[0][0], str | bytes):
            pairs = zip(rows, stamps.tolist(), strict=True)
            return [event for row, time in pairs for event in self._events(row, time)]
        levels = np.asarray(rows, dtype=float)
        pauses = np.abs(np.diff(stamps, prepend=self._last_time)) > self._pause_s
        edges = sorted({0, *np.flatnonzero(pauses).tolist(), len(stamps)})
        events = []
        for start, stop in pairwise(edges):
            if pauses[start]:
                events += self._after_pause(levels[start], float(stamps[start]))
            if stop - start > pauses[start]:
                self._doubtful = []
            for channel, line in self._lines.items():
                found = line.push(levels[start:stop, channel], stamps[start:stop])
                events += self._from_line(channel, found)
        self._last_time = float(stamps[-1])
        return sorted(events, key=lambda event: event.onset_s)

    def finish(self) -> list[Event]:
        """Return the events of the last few samples, when no more will come."""
        lines = self._lines.items()
        return [event for i, line in lines for event in self._from_line(i, line.finish())]

    def _after_pause(self, row: np.ndarray, time: float) -> list[Event]:
        """A sample that comes alone is a marker, whatever rate the stream declares."""
        first = not self._lines
        events = self._doubtful + self.finish()
        self._lines = {i: TriggerLine(self._route(i), self._sfreq) for i in self._channels}
        own = self._events(row.tolist(), time)
        idle = first and all(row[i] in _IDLE_LEVELS for i in self._channels)
        self._doubtful = own if idle else []
        return events if idle else events + own

    def _from_line(self, channel: int, events: list[Event]) -> list[Event]:
        if not self._one_hot:
            return events
        return [Event(event.onset_s, self._labels[channel], route=self.name) for event in events]

    def _route(self, channel: int) -> str:
        return self.name if len(self._channels) == 1 else f"{self.name}/{self._labels[channel]}"

    def _events(self, row: Sequence[Cell], time: float) -> list[Event]:
        if self._one_hot and not isinstance(row[0], str | bytes):
            hot = [(i, float(row[i])) for i in self._channels if abs(float(row[i])) > 0]
            self._one_hot = self._surely_one_hot or len(hot) < 2
            if self._one_hot:
                return [
                    Event(time, self._labels[i], max(value, 0.0) * self._durations, self.name)
                    for i, value in hot
                ]
        cells = [_text(cell) for cell in row]
        if len(self._channels) == 1:
            label = cells[self._channels[0]]
            details = tuple(zip(self._labels, cells, strict=True)) if len(cells) > 1 else ()
            return [Event(time, label, 0.0, self.name, details)] if label else []
        coded = (i for i in self._channels if cells[i] and not _is_time(cells[i]))
        return [Event(time, cells[i], route=self._route(i)) for i in coded]


def _text(cell: Cell) -> str:
    if isinstance(cell, bytes):
        try:
            return cell.decode().strip()
        except UnicodeDecodeError:  # older Windows programs
            return cell.decode("cp1252", errors="replace").strip()
    if isinstance(cell, str):
        return cell.strip()
    return code_label(float(cell)) if math.isfinite(cell) else ""


def _is_time(cell: str) -> bool:
    try:
        number = float(cell)
    except ValueError:
        return False
    return not number.is_integer() or abs(number) > _LARGEST_CODE
