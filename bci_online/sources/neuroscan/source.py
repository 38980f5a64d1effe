"""Curry or Acquire as a source."""

from collections import deque
from dataclasses import replace

import numpy as np

from bci_online.sources.base import Chunk, CueRoute, Marker
from bci_online.sources.header import Header
from bci_online.sources.layout import Naming
from bci_online.sources.live import LiveSource, markers_of
from bci_online.sources.neuroscan.connection import DIALECTS, Connection, parse_address
from bci_online.sources.neuroscan.receiver import EVENTS_ROUTE, Receiver
from calibration_free.arrays import Floats
from calibration_free.intake.losses import SampleCounter

_AMPLIFIER = CueRoute("the amplifier's events")
_FIRST_BLOCK_S = 2.0
_MAX_READ = 4096  # samples
_COUNTER_MODULUS = 2**23
_SAME_EVENT_S = 0.02


def describe_server(kind: str, address: str) -> Header:
    """Ask `curry` or `acquire` at `HOST[:PORT]` for its columns, without asking for any data."""
    dialect = DIALECTS[kind]
    connection = Connection(dialect, *parse_address(dialect, address))
    connection.close()
    return connection.header


class NeuroscanSource(LiveSource):
    """Reads a Neuroscan server. It never starts, stops or sets up the amplifier.

    Args:
        kind: `curry` or `acquire`.
        address: `HOST[:PORT]`.
        cues_from: `events` or a trigger line's label. By default both, as one route.
    Raises:
        InputError: for a wrong address, a stopped amplifier or compressed data.
        MappingNeeded: if the server sends no labels. No cap's order is ever assumed.
    """

    def __init__(
        self, kind: str, address: str, naming: Naming, cues_from: str | None = None
    ) -> None:
        dialect = DIALECTS[kind]
        host, port = parse_address(dialect, address)
        self._route = replace(_AMPLIFIER, named=bool(cues_from))
        cues_from = None if cues_from == _AMPLIFIER.name else cues_from
        connection = Connection(dialect, host, port)
        try:
            counter = SampleCounter(_COUNTER_MODULUS, step=1)
            super().__init__(connection.header, naming, cues_from, counter=counter)
            self._require_route([EVENTS_ROUTE] * (kind == "curry"))
        except BaseException:
            connection.close()
            raise
        routes = (self._route,) if kind == "curry" or self._line_routes else ()
        self._learn(identity=connection.header.spec, host=host, cue_routes=routes)
        self._learn(has_cues=bool(routes) and self.info.origin == "live")
        self._stretch, self._closed = 0, False
        self._ohms: Floats | None = None
        self._reported: deque[Marker] = deque(maxlen=64)
        self._receiver = Receiver(dialect, connection)
        self._receiver.wait(_FIRST_BLOCK_S)  # only a block shows whether they are compressed
        if self._receiver.error:
            self.close()
            raise self._receiver.error

    def read(self, timeout: float) -> Chunk | None:
        if self._closed:
            return None
        self._receiver.wait(timeout)
        blocks, events = self._receiver.take(_MAX_READ)
        self._show_impedances()
        markers = self._once(markers_of(events, self._route, self._cues_from))
        if not blocks:
            return self._chunk(markers=markers)
        if blocks[0].stretch != self._stretch:
            self._stretch = blocks[0].stretch
            self._restart(self.info.where)
        self._broken |= blocks[0].after_pause
        _, *columns, _ = zip(*blocks, strict=True)
        values, times, numbers = map(np.concatenate, columns)
        return self._chunk(values, times, numbers % _COUNTER_MODULUS, markers)

    @property
    def fault(self) -> str | None:
        return self._receiver.fault or super().fault

    def close(self) -> None:
        self._closed = True
        self._receiver.close()

    def _line_markers(self, raw: np.ndarray, times: Floats) -> list[Marker]:
        """A trigger's code is the low byte: the line idles at 65280, or at -256 in 16 bits."""
        lines = list(self._lines)
        raw[:, lines] = np.nan_to_num(raw[:, lines], posinf=0.0, neginf=0.0).round() % 256
        return self._once(super()._line_markers(raw, times))

    def _once(self, markers: list[Marker]) -> list[Marker]:
        """One trigger can come both on the line and as an event, in either order."""
        fresh = []
        for marker in markers:
            same = (m for m in self._reported if m.label == marker.label)
            if marker.label and not any(abs(m.time - marker.time) < _SAME_EVENT_S for m in same):
                self._reported.append(marker)
                fresh.append(replace(marker, route=self._route, via="", details=()))
        return fresh

    def _show_impedances(self) -> None:
        if (ohms := self._receiver.ohms) is not None and ohms is not self._ohms:
            self._ohms = ohms
            self._learn(impedances_kohm=tuple((ohms[self._layout.picks] / 1000).tolist()))
