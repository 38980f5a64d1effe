"""Keeps a source on one EEG stream of one computer, through that stream's restarts."""

import time
from collections.abc import Sequence
from dataclasses import replace

from bci_online.sources.header import Header
from bci_online.sources.lsl.description import describe
from bci_online.sources.lsl.streams import Stream
from bci_online.sources.lsl.subscription import OtherComputer, Subscription
from calibration_free.errors import InputError

SILENCE_S = 1.0
_OVERLAP_S = 0.3  # two outlets that are both there for longer belong to two amplifiers


class StreamBinding:
    """Finds the held stream's successor: a new outlet of the same name, type and computer.

    An outlet that was there while the held one was sending is a twin, and is never taken. One
    thread calls `watch`; another reads `subscription` and sets `heard`.

    Attributes:
        subscription: the held stream's. A restart replaces it.
        heard: `time.monotonic()` when its samples last came.
        fault: why a successor was refused, while that is there and the held stream is silent.
    """

    def __init__(
        self, stream: Stream, header: Header, speed: float, in_view: Sequence[Stream]
    ) -> None:
        self.subscription = Subscription(stream, speed)
        self.heard = time.monotonic()
        self.fault: str | None = None
        self._header, self._speed = header, speed
        self._twins = {other.uid for other in in_view if other != stream}
        self._first_seen: dict[str, float] = {}
        self._refused: dict[str, str] = {}  # why, by uid

    def watch(self, in_view: Sequence[Stream]) -> Stream | None:
        """Return the outlet to move to, if the held stream has stopped and has a successor."""
        held, clock = self.subscription, time.monotonic()
        held.follow_clock()
        alike = [s for s in in_view if _same_sender(s, held.stream) and s.uid not in self._twins]
        newer = [stream for stream in alike if stream != held.stream]
        self._first_seen = {s.uid: self._first_seen.get(s.uid, clock) for s in newer}
        self._twins |= {
            uid for uid, seen in self._first_seen.items() if self.heard > seen + _OVERLAP_S
        }
        if not held.lost and (held.waiting or clock - self.heard < SILENCE_S):
            self.fault = None
            return None
        # If only the connection broke, the same outlet is still there.
        for stream in (*newer, *(s for s in alike if s == held.stream and held.lost)):
            if stream.uid not in self._twins and self._fits(stream, in_view):
                return stream
        self.fault = next((self._refused[s.uid] for s in newer if s.uid in self._refused), None)
        return None

    def move_to(self, stream: Stream) -> None:
        """Subscribe to the successor, unless it has gone again or is on another computer."""
        held = self.subscription
        try:
            fresh = Subscription(stream, self._speed, same_clock_as=held.offset)
        except OtherComputer as error:
            self._refused[stream.uid] = str(error)
        except InputError:
            return
        else:
            if stream != held.stream:
                self._twins.add(held.stream.uid)  # its program may leave it listed
            self.subscription, self.heard, self.fault = fresh, time.monotonic(), None

    def _fits(self, stream: Stream, in_view: Sequence[Stream]) -> bool:
        if stream.uid in self._refused:
            return False
        try:
            header = describe(stream, in_view).header
        except InputError:
            return False
        if replace(header, spec=self._header.spec) != self._header:
            self._refused[stream.uid] = (
                f"'{stream.name}' came back with other channels or settings. Connect again."
            )
        return stream.uid not in self._refused


def _same_sender(stream: Stream, held: Stream) -> bool:
    same = (stream.name, stream.kind, stream.host) == (held.name, held.kind, held.host)
    return same and stream.is_signal
