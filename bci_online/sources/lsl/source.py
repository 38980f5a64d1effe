"""An LSL stream as a source."""

import threading
import time
from collections import deque
from dataclasses import replace

import numpy as np

from bci_online.sources.base import Chunk, Marker, now
from bci_online.sources.layout import Naming
from bci_online.sources.live import LiveSource, route_names
from bci_online.sources.lsl.binding import StreamBinding
from bci_online.sources.lsl.description import describe
from bci_online.sources.lsl.markers import MarkerChoice, MarkerInlets
from bci_online.sources.lsl.side_counter import SideCounter
from bci_online.sources.lsl.streams import TIMEOUT_S, Network, Stream, buffer_s, wait_for
from calibration_free.arrays import Floats
from calibration_free.intake.clocks import FOREIGN_S, ForeignClock
from calibration_free.intake.events import Event
from calibration_free.intake.jumps import jumps_in
from calibration_free.intake.losses import joins_in

_WATCH_EVERY_S = 0.25
_LONGEST_LAG_S = 30.0
_MAX_READ = 4096  # samples in one chunk
_MAX_EARLY = 10_000  # markers that may wait for their EEG


class LslSource(LiveSource):
    """One EEG stream of one computer, with its marker streams.

    The caller's thread reads. Another watches for marker streams, restarts and clock drift.

    Args:
        name: of the stream; empty for the only one there is.
        wait: seconds that it, and any marker stream in `cues_from`, may take to appear.
        cues_from: the user's choice of routes, as for `open_source`.
    Raises:
        InputError: if no stream fits, or several do.
    """

    def __init__(
        self, name: str, naming: Naming, wait: float, cues_from: str | None = None
    ) -> None:
        self._network = Network()
        stream = self._network.choose(name, wait)
        in_view = self._network.streams()
        self._description = description = describe(stream, in_view)
        header = description.header
        super().__init__(header, naming, cues_from, live=not description.served)
        self._learn(speed=description.speed, identity=stream.source_id, host=stream.host)
        self._choice = MarkerChoice(cues_from)
        self._find_chosen(wait)
        self._markers = MarkerInlets(self._choice.routes)
        # Markers first: a sender may start as soon as its EEG has a reader.
        wait_for(lambda: self._follow_markers(stream), TIMEOUT_S if description.has_cues else 0)
        self._side_counter = SideCounter(stream, in_view)
        self._binding = StreamBinding(stream, header, description.speed, in_view)
        self._reading = self._binding.subscription
        self._left = description.n_samples
        self._clock = ForeignClock()
        self._backlog: deque[tuple[np.ndarray, Floats, bool]] = deque()  # and if the clock leapt
        self._newest: tuple[float, float, float] | None = None  # a stamp as sent, as moved; when
        self._early: deque[Marker] = deque(maxlen=_MAX_EARLY)
        self._joins: list[float] = []  # that a player has marked, and the EEG has yet to reach
        self._expected = 1
        self._error: Exception | None = None
        self._closing = threading.Event()
        self._watcher = threading.Thread(target=self._watch, name="lsl-watcher", daemon=True)
        self._watcher.start()

    def read(self, timeout: float) -> Chunk | None:
        if self._error:
            raise self._error
        if self._closing.is_set():
            return None
        if self._left == 0:
            return self._last_chunk()
        self._pull(0.0 if self._backlog else timeout)
        if not self._backlog:
            return self._with_news(self._chunk(markers=self._due_markers(-np.inf)))
        raw, stamps, leapt = self._backlog.popleft()
        self._broken |= leapt
        if self._left is not None:
            self._left -= len(stamps)
        return self._with_news(self._chunk(raw, stamps, markers=self._due_markers(stamps[-1])))

    def expect(self, n_samples: int) -> None:
        self._expected = n_samples

    @property
    def fault(self) -> str | None:
        return None if self._closing.is_set() else self._binding.fault or super().fault

    def close(self) -> None:
        if not self._closing.is_set():
            self._closing.set()
            self._watcher.join()
            # liblsl disconnects when they go.
            del self._binding, self._reading, self._markers, self._side_counter, self._network

    def _find_chosen(self, wait: float) -> None:
        if route_names(self._cues_from):
            patience = 0.0 if self._line_routes else wait
            if not wait_for(lambda: self._choice.resolve(self._network.streams()), patience):
                self._require_route([s.name for s in self._network.streams() if s.is_markers])
            self._cues_from = self._choice.routes

    def _pull(self, timeout: float) -> None:
        """Move what has come to the backlog, on the local clock."""
        fresh = self._binding.subscription
        if fresh is not self._reading and not self._backlog:
            self._reading, self._left, self._newest = fresh, None, None
            self._restart(f"the stream {self.info.where}")
        if len(self._backlog) * _MAX_READ > buffer_s() * self.info.sfreq:
            return
        raw, sent = self._reading.pull(timeout, self._expected)
        if not len(sent):
            return
        self._binding.heard, arrival = time.monotonic(), now()
        stamps = self._on_local_clock(sent, arrival) if self._live else sent
        # A clock that is moved hides its leap, which is still a break.
        leaps = jumps_in(sent, self._newest[0] if self._newest else None, FOREIGN_S, FOREIGN_S)
        self._newest = float(sent[-1]), float(stamps[-1]), arrival
        starts = sorted({*range(0, len(sent), _MAX_READ), *leaps})
        for start, stop in zip(starts, [*starts[1:], len(sent)], strict=True):
            self._backlog.append((raw[start:stop], stamps[start:stop], start in leaps))

    def _on_local_clock(self, sent: Floats, arrival: float) -> Floats:
        if self._newest is None and abs(sent[0] - arrival) < _LONGEST_LAG_S:
            self._clock.push(sent[:1], sent[0])  # it is on our clock, though it may lag or race
        return self._clock.push(sent, arrival)

    def _due_markers(self, newest: float) -> list[Marker]:
        """Hold markers until the EEG has shown its clock; a fast replay's, until their samples."""
        self._early += self._markers.pull()
        if not self._early or self._newest is None:
            return []
        if not self._live:
            due = [marker for marker in self._early if marker.time <= newest]
            if due:
                self._early = deque((m for m in self._early if m.time > newest), _MAX_EARLY)
            return due
        _, stamp, arrival = self._newest
        present = stamp + now() - arrival
        due = [replace(m, time=self._clock.place(m.time, present)) for m in self._early]
        self._early.clear()
        return due

    def _with_news(self, chunk: Chunk) -> Chunk:
        """Add what other streams tell: restarts, a player's joins, and a counter's losses."""
        if not len(chunk.times) and not chunk.markers:
            return chunk
        if chunk.markers or self._joins:
            chunk = self._with_joins(chunk)
        restarted = [self._markers.restarted.popleft() for _ in range(len(self._markers.restarted))]
        n_lost, broken = self._side_counter.pull()
        self._broken |= broken
        if not restarted and not n_lost:
            return chunk
        chosen = [str(route) for route in restarted if route.chosen]
        return replace(
            chunk,
            reconnected=" and ".join(filter(None, (chunk.reconnected, *chosen))),
            rejoined=tuple(route for route in restarted if not route.chosen),
            lost=chunk.lost + n_lost,
        )

    def _with_joins(self, chunk: Chunk) -> Chunk:
        self._joins += joins_in([Event(m.time, m.label) for m in chunk.markers if m.route.own])
        places = np.searchsorted(chunk.times, np.subtract(self._joins, 0.5 / self.info.sfreq))
        reached = places < len(chunk.times)
        self._joins = np.array(self._joins)[~reached].tolist()
        return replace(chunk, breaks=tuple(sorted({*chunk.breaks, *places[reached].tolist()})))

    def _notes(self) -> list[str | None]:
        return [*super()._notes(), self._clock.note]

    def _watch(self) -> None:
        try:
            while not self._closing.wait(_WATCH_EVERY_S):
                in_view = self._network.streams()
                if successor := self._binding.watch(in_view):
                    self._follow_markers(successor, restarting=True)
                    self._binding.move_to(successor)
                    self._side_counter = SideCounter(self._binding.subscription.stream, in_view)
                self._follow_markers(self._binding.subscription.stream)
        except Exception as error:  # raised again in the reading thread
            self._error = error

    def _follow_markers(self, eeg: Stream, restarting: bool = False) -> bool:
        """Connect to new marker streams, and tell whether any is connected."""
        served = self._description.served
        self._markers.follow(self._choice.select(eeg, self._network.streams(), served), restarting)
        routes = self._markers.routes
        if served and not self._description.has_cues:
            routes = tuple(route for route in routes if not route.own)
        # A player waits for cues, so a stream that is merely there must not promise it any.
        has_cues = any(route.chosen for route in routes)
        has_cues |= self.info.origin == "live" and bool(routes or self._line_routes)
        self._learn(
            cue_routes=(*self._line_routes.values(), *routes),
            has_cues=has_cues or self._description.has_cues,
        )
        return bool(self._markers.routes)
