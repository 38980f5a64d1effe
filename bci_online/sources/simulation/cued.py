"""A simulated person who is cued by a run in another program, or by cues of their own."""

import random

from bci_online.sources.base import Chunk, CueRoute, Marker
from bci_online.sources.lsl.markers import MarkerInlets
from bci_online.sources.lsl.streams import Network
from bci_online.sources.simulation.source import SimulatedSource
from calibration_free.classes import class_of

_TRIAL_S, _IMAGERY_S = 8.0, 5.0


class CuedPerson:
    """Imagines each cue for 5 s.

    Args:
        own_cues: give a left or right cue every 8 s. Otherwise follow what a run publishes.
    """

    def __init__(self, source: SimulatedSource, own_cues: bool, seed: int) -> None:
        self.source, self._own_cues = source, own_cues
        self._cues = _OwnCues(seed) if own_cues else _ProtocolCues()
        self._imagery_ends = 0.0

    def read(self) -> Chunk:
        """Wait for the next few samples. An own cue comes as a marker on the last of them."""
        chunk = self.source.read(0.25)
        if not len(chunk.times):
            return chunk
        newest = float(chunk.times[-1])
        if cue := self._cues.next(newest):
            self.source.imagine(cue)
            self._imagery_ends = newest + _IMAGERY_S
        elif newest > self._imagery_ends:
            self.source.imagine(None)
        markers = (Marker(newest, cue),) if cue and self._own_cues else ()
        return Chunk(chunk.data, chunk.times, markers)


class _OwnCues:
    """Left and right in shuffled pairs."""

    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)
        self._pair: list[str] = []
        self._due: float | None = None

    def next(self, time: float) -> str | None:
        if self._due is None:
            self._due = time + _TRIAL_S
        if time < self._due:
            return None
        self._due += _TRIAL_S
        self._pair = self._pair or self._random.sample(["left_hand", "right_hand"], 2)
        return self._pair.pop()


class _ProtocolCues:
    """The cues that a run publishes, as a person would see them on the screen."""

    def __init__(self) -> None:
        self._network, self._inlets = Network(), MarkerInlets()
        self._look_at = 0.0

    def next(self, time: float) -> str | None:
        if time >= self._look_at:
            self._look_at = time + 0.5
            runs = self._network.own_output("bci-online-markers")
            self._inlets.follow({s: CueRoute(s.name, "stream", s.host) for s in runs})
        cues = [cue for marker in self._inlets.pull() if (cue := class_of(marker.label))]
        return cues[-1] if cues else None
