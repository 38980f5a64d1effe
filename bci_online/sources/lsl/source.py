"""An LSL stream as a source."""

import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bci_online.sources.base import Chunk, Marker, Source
from bci_online.sources.layout import Layout, Naming
from bci_online.sources.lsl import streams
from bci_online.sources.lsl.streams import Network, Stream
from bci_online.sources.rate import RateCheck
from calibration_free.arrays import Floats
from calibration_free.errors import InputError

_WATCH_EVERY_S = 0.25
_SILENCE_S = 1.0
_MAX_READ = 4096  # samples


class Subscription:
    """An open inlet, with the offset from its sender's clock to ours."""

    def __init__(self, stream: Stream, speed: float = 1.0) -> None:
        self.stream, self.offset, self.lost = stream, 0.0, False
        self._inlet = stream.inlet(speed)
        try:
            self._inlet.info(streams.TIMEOUT_S)  # else a pull fetches it, for ever if it has died
            if not stream.is_local:
                self.offset = self._inlet.time_correction(streams.TIMEOUT_S)
            self._inlet.open_stream(streams.TIMEOUT_S)
        except RuntimeError as error:
            raise streams.unreachable(stream) from error

    def follow_clock(self) -> None:
        with suppress(RuntimeError):  # no estimate yet, or the stream is gone
            offset = self._inlet.time_correction(0.0)
            # On one computer the true offset is zero, and an estimate would only add noise.
            self.offset = 0.0 if self.stream.is_local and abs(offset) < 1 else offset

    def pull(self, timeout: float, wanted: int) -> tuple[np.ndarray, Floats]:
        """Wake once `wanted` samples are here, and take whatever came with them."""
        # If a stream with no id dies, liblsl drops what it has gathered.
        fewest = min(wanted, _MAX_READ) if self.stream.source_id else 1
        if not self.lost:
            try:
                data, times = self._inlet.pull_chunk(timeout, _MAX_READ, min_samples=fewest)
                return data, times + self.offset
            except RuntimeError:
                self.lost = True
        time.sleep(timeout)
        return np.empty((0, self.stream.n_channels)), np.empty(0)

    def markers(self) -> list[Marker]:
        found = []
        try:
            while self._inlet.samples_available():
                values, stamp = self._inlet.pull_sample(0.0)
                if stamp is not None:
                    found.append(Marker(stamp + self.offset, _label(values[0])))
        except RuntimeError:
            self.lost = True
        return found


def _label(value: bytes | float) -> str:
    if not isinstance(value, bytes):
        return f"{value:.10g}"
    try:
        return value.decode()
    except UnicodeDecodeError:  # older Windows programs
        return value.decode("cp1252", errors="replace")


class MarkerInlets:
    """Marker streams that come and go. One thread may follow them while another pulls."""

    def __init__(self) -> None:
        self.open: tuple[Subscription, ...] = ()

    def follow(self, wanted: Sequence[Stream]) -> None:
        for stream in wanted:
            if not any(_serves(held, stream) for held in self.open):
                with suppress(InputError):  # it has gone again; the EEG does not need it
                    kept = (s for s in self.open if any(_serves(s, other) for other in wanted))
                    self.open = (*kept, Subscription(stream))
        for subscription in self.open:
            subscription.follow_clock()

    def pull(self) -> list[Marker]:
        return [marker for subscription in self.open for marker in subscription.markers()]


def _serves(subscription: Subscription, stream: Stream) -> bool:
    """Tell whether an inlet is on this stream, or liblsl will move it there by itself."""
    held = subscription.stream
    if subscription.lost:
        return False
    same = replace(stream, uid=held.uid, host=held.host, sfreq=held.sfreq) == held
    return held.uid == stream.uid or (bool(held.source_id) and same)


class LslSource(Source):
    """The caller's thread reads. Another watches for marker streams, restarts and clock drift."""

    def __init__(self, name: str, naming: Naming, wait: float) -> None:
        self._network = Network()
        stream = self._network.choose(name, wait)
        in_view = self._network.streams()
        description = streams.describe(stream, in_view)
        self._header = description.header
        self._layout = Layout(self._header, naming)
        self._live = self._header.origin == "live"
        self._known = {other.uid for other in in_view}
        self._left = description.n_samples
        self._markers = MarkerInlets()
        self._early: list[Marker] = []
        # Markers first: a sender may start as soon as its EEG has a reader.
        patience = streams.TIMEOUT_S if description.has_cues else 0
        streams.wait_for(lambda: self._follow_markers(stream), patience)
        self._eeg = Subscription(stream, description.speed)
        has_cues = bool(self._markers.open) if self._live else description.has_cues
        self.info = self._layout.info(has_cues, description.speed)
        self._rate = RateCheck(stream.sfreq)
        self._heard = time.monotonic()
        self._first, self._changed, self._expected = True, False, 1
        self._error: Exception | None = None
        self._closing = threading.Event()
        self._watcher = threading.Thread(target=self._watch, name="lsl-watcher", daemon=True)
        self._watcher.start()

    def read(self, timeout: float) -> Chunk | None:
        if self._error:
            raise self._error
        if self._left == 0 or self._closing.is_set():
            return None
        raw, times = self._eeg.pull(timeout, self._expected)
        if not len(times):
            return self._nothing(self._due_markers(-np.inf))
        self._heard = time.monotonic()
        if self._first:
            self._first = False
            if self._layout.find_counts(raw):
                self.info = self._layout.info(self.info.has_cues, self.info.speed)
        if self._live:
            self._rate.push(times, self._heard)
        if self._left is not None:
            self._left -= len(times)
        markers = self._due_markers(times[-1]) + self._layout.markers(raw, times)
        return Chunk(self._layout.eeg(raw), times, markers)

    def expect(self, n_samples: int) -> None:
        self._expected = n_samples

    def _due_markers(self, newest: float) -> tuple[Marker, ...]:
        """Our own fast replay sends markers ahead, lest they be late. Those wait for their EEG."""
        if self._live:
            return tuple(self._markers.pull())
        self._early += self._markers.pull()
        due = tuple(marker for marker in self._early if marker.time <= newest)
        if due:
            self._early = [marker for marker in self._early if marker.time > newest]
        return due

    @property
    def fault(self) -> str | None:
        if self._changed:
            return f"'{self.info.name}' came back with other channels or settings. Connect again."
        return self._rate.fault

    def close(self) -> None:
        if not self._closing.is_set():
            self._closing.set()
            self._watcher.join()
            del self._eeg, self._markers, self._network  # liblsl disconnects when they go

    def _watch(self) -> None:
        try:
            while not self._closing.wait(_WATCH_EVERY_S):
                if self._follow_markers(self._eeg.stream) and self._live and not self.info.has_cues:
                    self.info = replace(self.info, has_cues=True)
                self._eeg.follow_clock()
                self._look_for_restart()
        except Exception as error:  # raised again in the reading thread
            self._error = error

    def _follow_markers(self, eeg: Stream) -> bool:
        self._markers.follow(streams.marker_streams(eeg, self._network.streams(), not self._live))
        return bool(self._markers.open)

    def _look_for_restart(self) -> None:
        """A restart is a new stream of the same name and computer, once ours has fallen silent."""
        held = self._eeg.stream
        silent = time.monotonic() - self._heard > _SILENCE_S
        for stream in self._network.streams():
            if self._eeg.lost and silent and stream.uid == held.uid:
                self._known.discard(stream.uid)  # only the connection broke
            if stream.uid in self._known or not stream.is_signal:
                continue
            twin = (stream.name, stream.kind, stream.host) == (held.name, held.kind, held.host)
            if _serves(self._eeg, stream) or (twin and silent):
                with suppress(InputError):
                    self._resume(stream)

    def _resume(self, stream: Stream) -> None:
        header = streams.describe(stream).header
        self._changed = replace(header, spec=self._header.spec) != self._header
        self._left = None
        if _serves(self._eeg, stream):
            self._eeg.stream = stream
        elif not self._changed:
            self._eeg = Subscription(stream, self.info.speed)
        self._known.add(stream.uid)
        self._heard = time.monotonic()
