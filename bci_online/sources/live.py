"""The one path from a device's raw samples to chunks, for LSL, BrainFlow and Neuroscan alike."""

import threading
import time
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from bci_online.sources.base import Chunk, CueRoute, Marker, Source, SourceInfo
from bci_online.sources.header import Header
from bci_online.sources.layout import Layout, Naming
from bci_online.sources.rate import BurstMeter, RateCheck
from calibration_free.arrays import Floats
from calibration_free.classes import event_key
from calibration_free.errors import InputError
from calibration_free.intake.events import Event, choose_route
from calibration_free.intake.losses import SampleCounter
from calibration_free.intake.timeline import Timed, Timeline
from calibration_free.intake.triggers import TriggerLine

_BURST_ENDS_S = 0.1  # after so long with no sample, a burst that was held back is whole
_LONG_BURST_S = 0.15
_SHOWN_MARKERS = 500
_NO_TIMES = np.empty(0)


def markers_of(events: Iterable[Event], route: CueRoute, cues_from: str | None) -> list[Marker]:
    """Return the events that `cues_from` asks for, all if it is None, as markers of `route`."""
    chosen = choose_route(events, cues_from)
    return [Marker(e.onset_s, e.label, e.duration_s, route, e.route, e.details) for e in chosen]


def route_names(cues_from: str | None) -> set[str]:
    """Return the streams and lines that a choice of routes names, each spelt by `event_key`."""
    items = [item for item in (cues_from or "").split(",") if item.strip() and "=" not in item]
    whole = [cues_from] if cues_from and items else []  # a name may have a comma in it
    streams = [item.rpartition("/")[0] for item in items if "/" in item]
    return {event_key(name) for name in (*items, *whole, *streams)}


class LiveSource(Source):
    """A source whose samples come from a device. A subclass passes each read to `_chunk`.

    That scales the EEG, spreads bursts, reads the counter, marks breaks, decodes the trigger
    lines and checks the rate, and keeps `info` up to date.

    Args:
        cues_from: the user's choice of routes, as for `open_source`.
        counter: reads the counts that a subclass passes. By default one that learns its period.
        live: the samples come at a device's pace, so a wrong rate or long bursts are faults.
    Raises:
        MappingNeeded: if the user must say which electrode each column is.
    """

    def __init__(
        self,
        header: Header,
        naming: Naming,
        cues_from: str | None,
        *,
        counter: SampleCounter | None = None,
        live: bool = True,
    ) -> None:
        self._layout = Layout(header, naming)
        self._cues_from, self._live, self._fresh_counter = cues_from, live, counter
        wanted = route_names(cues_from)
        self._line_routes = {
            index: CueRoute(label, "line", named=bool(wanted))
            for index, label in self._layout.triggers.items()
            if not wanted or event_key(label) in wanted
        }
        profile = naming.profile
        self.info = SourceInfo(
            header.name,
            self._layout.channels,
            header.sfreq,
            header.origin,
            profile=profile.name if profile else None,
            mains_hz=profile.mains_hz if profile else None,
            warnings=self._layout.warnings,
            cue_routes=tuple(self._line_routes.values()),
        )
        self._learning = threading.Lock()
        self._rate, self._bursts = RateCheck(header.sfreq), BurstMeter(header.sfreq)
        self._arrived = time.monotonic()
        self._reconnected = ""
        self._broken = False  # the next sample does not follow on
        self._begin()

    @property
    def fault(self) -> str | None:
        return self._rate.fault

    def _begin(self) -> None:
        sfreq = self.info.sfreq
        self._timeline = Timeline(sfreq, copy(self._fresh_counter))
        self._lines = {i: TriggerLine(route.name, sfreq) for i, route in self._line_routes.items()}

    def _restart(self, what: str) -> None:
        """Say that the samples from now on come over a new connection to `what`."""
        self._reconnected, self._broken = what, True
        self._begin()

    def _learn(self, **changes: Any) -> None:
        """Change fields of `info`, from any thread."""
        with self._learning:
            if any(getattr(self.info, name) != value for name, value in changes.items()):
                self.info = replace(self.info, **changes)

    def _require_route(self, others: Sequence[str]) -> None:
        """Raise InputError unless the user's choice names a trigger line or one of `others`."""
        wanted, routes = route_names(self._cues_from), [*self._layout.triggers.values(), *others]
        if wanted and not wanted & set(map(event_key, routes)):
            there = ", ".join(f"'{name}'" for name in dict.fromkeys(routes)) or "none"
            raise InputError(
                f"No cues come from '{self._cues_from}' (routes found: {there}). "
                "Start the program that sends them before connecting, or choose another route."
            )

    def _chunk(
        self,
        raw: np.ndarray | None = None,
        stamps: Floats = _NO_TIMES,
        counts: np.ndarray | None = None,
        markers: Sequence[Marker] = (),
    ) -> Chunk:
        """Make the chunk for one read. Call it for every read, also for one that got nothing.

        Args:
            raw: (n_samples, n_columns) as sent.
            stamps: (n_samples,) on the local clock, not yet smoothed.
            counts: (n_samples,) of a sample counter that is not among the columns.
            markers: those that came by other routes than the trigger lines.
        """
        clock, timed = time.monotonic(), None
        self._bursts.push(len(stamps), clock)
        if raw is not None and len(stamps):
            self._arrived = clock
            if self._live:
                self._rate.push(stamps, clock)
            if counts is None and self._layout.counter is not None:
                counts = raw[:, self._layout.counter]
            timed = self._timeline.push(raw, stamps, counts)
        elif clock - self._arrived > _BURST_ENDS_S:
            timed = self._timeline.finish()
        chunk = self._assemble(timed, markers)
        if chunk.markers:
            recent = (*self.info.recent_markers, *chunk.markers)[-_SHOWN_MARKERS:]
            self._learn(recent_markers=recent)
        return chunk

    def _last_chunk(self, markers: Sequence[Marker] = ()) -> Chunk | None:
        """At the end of a finite source: whatever was held back, and then None."""
        chunk = self._assemble(self._timeline.finish(), markers)
        return chunk if len(chunk.times) or chunk.markers else None

    def _assemble(self, timed: Timed | None, markers: Sequence[Marker]) -> Chunk:
        if timed is None or not len(timed.times):
            return self._nothing(tuple(markers))
        times, eeg = timed.times, self._layout.eeg(timed.data)
        every = sorted((*markers, *self._line_markers(timed.data, times)), key=lambda m: m.time)
        breaks = {int(np.argmax(times == moment)) for moment in timed.breaks}
        breaks |= {0} if self._broken else set()
        reconnected, self._reconnected, self._broken = self._reconnected, "", False
        self._update_notes()
        return Chunk(eeg, times, tuple(every), reconnected, timed.lost, tuple(sorted(breaks)))

    def _line_markers(self, raw: np.ndarray, times: Floats) -> list[Marker]:
        """Return the markers that the columns of these samples hold."""
        markers = []
        for index, line in self._lines.items():
            events = line.push(raw[:, index], times)
            markers += markers_of(events, self._line_routes[index], self._cues_from)
        return markers

    def _notes(self) -> list[str | None]:
        """Return what the operator should know by now. A subclass may add to it."""
        return [*self._layout.warnings, *(line.note for line in self._lines.values())]

    def _update_notes(self) -> None:
        burst_s = self._bursts.burst_s if self._live else 0.0
        if abs(burst_s - self.info.burst_s) > 0.25 * self.info.burst_s:  # a steady figure to read
            self._learn(burst_s=burst_s, burst_advice=_burst_advice(burst_s))
        warnings = tuple(filter(None, (*self._notes(), self.info.burst_advice)))
        if warnings != self.info.warnings:
            self._learn(warnings=warnings)


def _burst_advice(burst_s: float) -> str:
    if burst_s <= _LONG_BURST_S:
        return ""
    return (
        f"The EEG arrives in bursts of {1000 * burst_s:.0f} ms. With a USB dongle such as "
        "OpenBCI's, set its latency timer to 1 ms (Windows: Device Manager, the port's advanced "
        "settings; Linux: write 1 to /sys/bus/usb-serial/devices/ttyUSB0/latency_timer). "
        "Otherwise have the headset's program send smaller blocks."
    )
