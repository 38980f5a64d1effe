"""A recording as a source, in real time or faster."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from bci_online.sources.base import (
    OWN_EVENTS,
    STIMULATION_OFF,
    STIMULATION_ON,
    Chunk,
    CueRoute,
    Marker,
    Origin,
    Source,
    SourceInfo,
)
from bci_online.sources.layout import Header, Naming, StreamColumn
from bci_online.sources.pacing import Pacer
from bci_online.sources.profiles import Profile, load_profile
from calibration_free.arrays import Bools, Floats
from calibration_free.recordings.read import read_columns, read_recording
from calibration_free.recordings.recording import Event, Recording

_TICK_S = 1 / 32
_LONGEST_READ_S = 1.0


def open_recording(
    path: str | Path,
    profile: str | Path | Profile | None = None,
    channels: tuple[str, ...] | None = None,
    sfreq: float | None = None,
    cues_from: str | None = None,
) -> Recording:
    """Read a file as `read_recording` does, with a profile filling in what the user leaves out."""
    if profile is None:
        return read_recording(path, channels=channels, sfreq=sfreq, cues_from=cues_from)
    if not isinstance(profile, Profile):
        profile = load_profile(profile)
    scale = profile.microvolts_per_count if profile.trust_stream else profile.microvolts_per_unit
    read = partial(
        read_recording,
        path,
        sfreq=sfreq or profile.sfreq,
        microvolts_per_unit=scale,
        cues_from=cues_from,
    )
    if not channels and profile.trust_stream:
        recording = read()
        if not Naming(profile).leading(file_header(recording)):
            return recording
    recording = read(channels=channels or profile.channels or None)
    if profile.order_in_doubt and not channels:
        return replace(recording, warnings=(*recording.warnings, profile.order_in_doubt))
    return recording


def describe_file(path: str) -> Header:
    """List every column of a file, EEG or not."""
    labels, sfreq = read_columns(path)
    columns = tuple(StreamColumn(label) for label in labels)
    return Header(f"file:{path}", Path(path).name, columns, sfreq or 0.0, "replayed")


def file_header(recording: Recording) -> Header:
    """Describe an open recording as a stream would: its EEG columns, in microvolts."""
    columns = tuple(StreamColumn(label, "EEG", "microvolts") for label in recording.channels)
    return Header("file", recording.name, columns, recording.sfreq, _origin(recording))


def _origin(recording: Recording) -> Origin:
    return "simulated" if recording.simulated else "replayed"


def _route(event: Event) -> CueRoute:
    return CueRoute(event.route) if event.route else OWN_EVENTS


class FileSource(Source):
    """Plays a recording with its own events as markers, holding only seconds of it in memory.

    `speed` is seconds of EEG in one second. With `loop` it starts again at its end, after a break.
    """

    def __init__(
        self,
        recording: Recording,
        speed: float = 1.0,
        profile: Profile | None = None,
        loop: bool = False,
    ) -> None:
        self.info = SourceInfo(
            recording.name,
            recording.channels,
            recording.sfreq,
            _origin(recording),
            has_cues=bool(recording.events),
            profile=profile.name if profile else None,
            mains_hz=profile.mains_hz if profile else None,
            warnings=recording.warnings,
            speed=speed,
            cue_routes=tuple(dict.fromkeys(map(_route, recording.events))),
        )
        self._blocks = _blocks(recording, loop)
        self._events = _events(recording, loop)
        self._event = next(self._events, None)
        self._data: Floats = np.empty(0)
        self._times: Floats = np.empty(0)
        self._breaks: Bools = np.empty(0, bool)
        self._pacer = Pacer(speed)
        self._least = max(1, round(min(_TICK_S * max(speed / 4, 1), 0.5) * recording.sfreq))

    def read(self, timeout: float) -> Chunk | None:
        """Return the samples that are due by now, a second of them at most; None at the end."""
        if not len(self._times):
            if (block := next(self._blocks, None)) is None:
                return None
            self._data, self._times, self._breaks = block
        least = min(self._least, len(self._times))
        if not self._pacer.wait(self._times[least - 1], timeout):
            return self._nothing()
        until = min(self._pacer.due_s, self._times[0] + _LONGEST_READ_S)
        n = max(least, int(np.searchsorted(self._times, until)))
        data, self._data = self._data[:n], self._data[n:]
        times, self._times = self._pacer.start + self._times[:n], self._times[n:]
        breaks, self._breaks = np.flatnonzero(self._breaks[:n]).tolist(), self._breaks[n:]
        return Chunk(data, times, self.markers_until(times[-1]), breaks=tuple(breaks))

    def markers_until(self, time: float) -> tuple[Marker, ...]:
        """Hand over, once, each event up to this time stamp."""
        markers = []
        while self._event and (onset := self._pacer.start + self._event.onset_s) <= time:
            event = self._event
            markers.append(Marker(onset, event.label, event.duration_s, _route(event)))
            self._event = next(self._events, None)
        return tuple(markers)

    def close(self) -> None:
        """End the playing, so that the next read returns None."""
        self._blocks, self._times = iter(()), np.empty(0)


def _starts(recording: Recording, loop: bool) -> Iterable[float]:
    return count(0.0, recording.duration_s) if loop and recording.n_samples else (0.0,)


def _blocks(recording: Recording, loop: bool) -> Iterator[tuple[Floats, Floats, Bools]]:
    """Yield samples, their times, and which of them follow a break."""
    breaks = np.array(recording.breaks)
    for start in _starts(recording, loop):
        for data, times in recording.chunks():
            yield data, start + times, np.isin(times, np.r_[breaks, 0.0] if start else breaks)


def _events(recording: Recording, loop: bool) -> Iterator[Event]:
    end = recording.duration_s
    inside = [event for event in recording.events if event.onset_s < end]
    for on, off in recording.excluded:
        if on < end:
            inside += [Event(on, STIMULATION_ON), Event(min(off, end), STIMULATION_OFF)]
    inside.sort(key=lambda event: event.onset_s)
    for start in _starts(recording, loop and bool(inside)):
        for event in inside:
            yield replace(event, onset_s=start + event.onset_s)
