"""What is on the network, for a user who has not connected yet."""

import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from bci_online.sources.base import Candidate, CueRoute, Marker
from bci_online.sources.lsl.description import describe_all
from bci_online.sources.lsl.markers import MarkerInlets, pair
from bci_online.sources.lsl.streams import SERVED_ID, Network, Stream
from calibration_free.intake.labels import is_trigger

_KEPT_MARKERS = 500


def candidates(streams: Sequence[Stream]) -> dict[Stream, Candidate]:
    """Describe the EEG streams that answer, each with the routes by which its cues could come."""
    found = {}
    for stream, description in describe_all(streams).items():
        columns = description.header.columns
        lines = [
            CueRoute(c.label or c.kind, "line") for c in columns if is_trigger(c.label, c.kind)
        ]
        routes = tuple(dict.fromkeys((*lines, *pair(stream, streams).values())))
        candidate = description.header.candidate()
        title = candidate.title if stream.is_local else f"{candidate.title} on {stream.host}"
        found[stream] = replace(candidate, title=title, cue_routes=routes)
    return found


class Survey:
    """Watches the network, and listens to the marker streams of one EEG stream.

    It never subscribes to EEG or to our own replay's markers, since that would start a replay.
    Any thread may call it.
    """

    def __init__(self) -> None:
        self._network: Network | None = None
        self._inlets, self._spec = MarkerInlets(), ""
        self._heard: deque[Marker] = deque(maxlen=_KEPT_MARKERS)
        self._lock = threading.Lock()

    def look(self, spec: str) -> tuple[list[Candidate], list[Marker]]:
        """Return the EEG streams, and the markers heard for the one with this `spec`, if any.

        The first call takes a second. InputError if liblsl cannot be loaded.
        """
        with self._lock:
            self._network = self._network or Network()
            self._network.settle()
            streams = self._network.streams()
            found = candidates(streams)
            if spec != self._spec:
                self._inlets, self._spec = MarkerInlets(), spec
                self._heard.clear()
            for eeg in (stream for stream, candidate in found.items() if candidate.spec == spec):
                paired = pair(eeg, streams).items()
                self._inlets.follow(
                    {s: r for s, r in paired if not s.source_id.startswith(SERVED_ID)}
                )
            self._heard += self._inlets.pull()
            return list(found.values()), list(self._heard)
