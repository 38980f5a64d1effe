"""The marker streams that go with an EEG stream: which they are, and reading them."""

import re
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from bci_online.sources.base import STIMULATION_OFF, STIMULATION_ON, CueRoute, Marker
from bci_online.sources.live import markers_of, route_names
from bci_online.sources.lsl.streams import Stream
from bci_online.sources.lsl.subscription import Subscription
from calibration_free.classes import event_key
from calibration_free.errors import InputError
from calibration_free.intake.markers import MarkerStream


def pair(eeg: Stream, streams: Sequence[Stream]) -> dict[Stream, CueRoute]:
    """Return an EEG stream's own marker streams, and those that belong to no other."""
    others = [stream for stream in streams if stream.is_eeg and stream != eeg]
    paired = {}
    for markers in (stream for stream in streams if stream.is_markers and stream != eeg):
        kinship = _kinship(eeg, markers)
        if all(kinship >= _kinship(other, markers) for other in others):
            paired[markers] = CueRoute(markers.name, "stream", markers.host, own=kinship[0])
    return paired


def _kinship(eeg: Stream, markers: Stream) -> tuple[bool, int, bool]:
    """Rank a tie: by source id on one computer, then by name, then by computer."""
    same_host = eeg.host == markers.host
    own_id = rf"{re.escape(eeg.source_id)}([-_ ]?markers?)?"
    same_source = bool(eeg.source_id and re.fullmatch(own_id, markers.source_id, re.IGNORECASE))
    named_after = len(eeg.name) if markers.name.startswith(eeg.name) else 0
    return same_source and same_host, named_after, same_host and named_after > 0


class MarkerChoice:
    """The marker streams that `--cues-from` names, each tied to one computer.

    An item is `NAME`, or `NAME@HOST` where several computers send that name, or `NAME@ID`
    where one computer does so twice.

    Attributes:
        routes: the choice without its hosts, for `choose_route`.
    """

    def __init__(self, cues_from: str | None) -> None:
        self.routes = cues_from
        self._wanted = route_names(cues_from)
        self._named: set[tuple[str, str]] = set()  # (name, host)
        self._namesakes: set[Stream] = set()  # of a stream that was named by its id

    def resolve(self, streams: Sequence[Stream]) -> bool:
        """Look the names up among the streams in view, and tell whether any is there.

        Raises:
            InputError: if several computers send a stream of that name.
        """
        for stream in (stream for stream in streams if stream.is_markers):
            for suffix in ("", f"@{stream.host}", f"@{stream.uid[:8]}"):
                if self.routes and event_key(stream.name + suffix) in self._wanted:
                    self.routes = re.sub(f"(?i){re.escape(suffix)}(?=[,/]|$)", "", self.routes)
                    self._named.add((stream.name, stream.host))
                    if suffix == f"@{stream.uid[:8]}":
                        self._namesakes |= {s for s in streams if s.name == stream.name} - {stream}
        if len({name for name, _ in self._named}) < len(self._named):
            spellings = ", ".join(sorted(f"{name}@{host}" for name, host in self._named))
            raise InputError(f"Several computers send those cues. Choose one of: {spellings}.")
        return bool(self._named)

    def select(
        self, eeg: Stream, streams: Sequence[Stream], served: bool
    ) -> dict[Stream, CueRoute]:
        """Return the streams to read: those named, or with no choice those that `pair` gives.

        Args:
            served: the EEG is our own replay or simulator. Its own markers are always read, since
                they tell of stimulation, and no other is unless named.
        """
        paired = pair(eeg, streams)
        found = {s: r for s, r in paired.items() if (r.own if served else not self._wanted)}
        for stream in streams:
            if stream.is_markers and (stream.name, stream.host) in self._named:
                foreign = CueRoute(stream.name, "stream", stream.host, own=False)
                found[stream] = replace(paired.get(stream, foreign), named=True)
        return {stream: route for stream, route in found.items() if stream not in self._namesakes}


class _Inlet:
    def __init__(self, stream: Stream, route: CueRoute, via: str) -> None:
        self.route, self.subscription = route, Subscription(stream)
        self.reader = MarkerStream(via, stream.kind, self.subscription.labels, stream.sfreq)


class MarkerInlets:
    """Marker streams that come and go. One thread may follow them while another pulls.

    Args:
        cues_from: the user's choice of routes; other events are dropped.
    Attributes:
        restarted: the routes that were connected afresh. The reader takes them out.
    """

    def __init__(self, cues_from: str | None = None) -> None:
        self._cues_from = cues_from
        self._inlets: tuple[_Inlet, ...] = ()
        self._known: set[CueRoute] = set()
        self.restarted: deque[CueRoute] = deque(maxlen=100)

    @property
    def routes(self) -> tuple[CueRoute, ...]:
        """Those that are connected now."""
        return tuple(dict.fromkeys(i.route for i in self._inlets if not i.subscription.lost))

    def follow(self, wanted: Mapping[Stream, CueRoute], restarting: bool = False) -> None:
        """Connect to the wanted streams that are new. It may wait for them to answer.

        A twin of a connected stream is ignored, unless its EEG's program is `restarting`, which
        may leave the old outlets open.
        """
        self._inlets = tuple(
            inlet
            for inlet in self._inlets
            if not inlet.subscription.lost
            if inlet.subscription.stream in wanted or inlet.route not in wanted.values()
        )
        connected, known = self.routes, set(self._known)
        held = {inlet.subscription.stream for inlet in self._inlets}
        for stream, route in wanted.items():
            if stream not in held and (route not in connected or (restarting and route.own)):
                with suppress(InputError):  # it has gone again; the EEG does not need it
                    inlet = _Inlet(stream, route, stream.name if restarting else self._via(stream))
                    if route in known:
                        self.restarted.append(route)
                    self._known.add(route)
                    self._inlets += (inlet,)
        for inlet in self._inlets:
            inlet.subscription.follow_clock()

    def _via(self, stream: Stream) -> str:
        """Spell namesakes differently, or their cues would pass for those of one sender."""
        taken = {inlet.reader.name for inlet in self._inlets}
        if self._cues_from or stream.name not in taken:
            return stream.name
        hosts = {inlet.route.host for inlet in self._inlets if inlet.route.name == stream.name}
        return f"{stream.name}@{stream.uid[:8] if stream.host in hosts else stream.host}"

    def pull(self) -> list[Marker]:
        """Return the markers that have come, stamped as their senders did, on our LSL clock."""
        markers = []
        for inlet in self._inlets:
            rows, stamps = inlet.subscription.pull_rows()
            for event in inlet.reader.push(rows, stamps) if rows else ():
                is_cue = event.label not in (STIMULATION_ON, STIMULATION_OFF)
                markers += markers_of([event], inlet.route, self._cues_from if is_cue else None)
        return markers
