"""A recording as a source, in real time or faster."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from bci_online.sources.base import (
    STIMULATION_OFF,
    STIMULATION_ON,
    Chunk,
    Marker,
    Origin,
    Source,
    SourceInfo,
)
from bci_online.sources.layout import Header, Naming, StreamColumn
from bci_online.sources.pacing import Pacer
from bci_online.sources.profiles import Profile, load_profile
from calibration_free.arrays import Floats
from calibration_free.recordings.read import read_columns, read_recording
from calibration_free.recordings.recording import Event, Recording

_TICK_S = 1 / 32
_LONGEST_READ_S = 1.0


def open_recording(
    path: str | Path,
    profile: str | Path | Profile | None = None,
    channels: tuple[str, ...] | None = None,
    sfreq: float | None = None,
) -> Recording:
    """Read a file, with a profile or the user filling in what it leaves out."""
    if profile is None:
        return read_recording(path, channels=channels, sfreq=sfreq)
    if not isinstance(profile, Profile):
        profile = load_profile(profile)
    sfreq = sfreq or profile.sfreq
    scale = profile.microvolts_per_count if profile.trust_stream else profile.microvolts_per_unit
    if not channels and profile.trust_stream:
        recording = read_recording(path, sfreq=sfreq, microvolts_per_unit=scale)
        if not Naming(profile).leading(file_header(recording)):
            return recording
    names = channels or profile.channels or None
    return read_recording(path, channels=names, sfreq=sfreq, microvolts_per_unit=scale)


def describe_file(path: str) -> Header:
    """List every column of a file, EEG or not."""
    labels, sfreq = read_columns(path)
    columns = tuple(StreamColumn(label) for label in labels)
    return Header(f"file:{path}", Path(path).name, columns, sfreq or 0.0, "replayed")


def file_header(recording: Recording) -> Header:
    columns = tuple(StreamColumn(label, "EEG", "microvolts") for label in recording.channels)
    return Header("file", recording.name, columns, recording.sfreq, _origin(recording))


def _origin(recording: Recording) -> Origin:
    return "simulated" if recording.simulated else "replayed"


class FileSource(Source):
    """Plays a recording with its own events as markers, holding only seconds of it in memory."""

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
        )
        self._blocks = _blocks(recording, loop)
        self._events = _events(recording, loop)
        self._event = next(self._events, None)
        self._data: Floats = np.empty(0)
        self._times: Floats = np.empty(0)
        self._pacer = Pacer(speed)
        self._least = max(1, round(min(_TICK_S * max(speed / 4, 1), 0.5) * recording.sfreq))

    def read(self, timeout: float) -> Chunk | None:
        if not len(self._times):
            if (block := next(self._blocks, None)) is None:
                return None
            self._data, self._times = block
        least = min(self._least, len(self._times))
        if not self._pacer.wait(self._times[least - 1], timeout):
            return self._nothing()
        until = min(self._pacer.due_s, self._times[0] + _LONGEST_READ_S)
        n = max(least, int(np.searchsorted(self._times, until)))
        data, self._data = self._data[:n], self._data[n:]
        times, self._times = self._pacer.start + self._times[:n], self._times[n:]
        return Chunk(data, times, self.markers_until(times[-1]))

    def markers_until(self, time: float) -> tuple[Marker, ...]:
        """Hand over, once, each event up to this time stamp."""
        markers = []
        while self._event and (onset := self._pacer.start + self._event.onset_s) <= time:
            markers.append(Marker(onset, self._event.label, self._event.duration_s))
            self._event = next(self._events, None)
        return tuple(markers)

    def close(self) -> None:
        self._blocks, self._times = iter(()), np.empty(0)


def _starts(recording: Recording, loop: bool) -> Iterable[float]:
    return count(0.0, recording.duration_s) if loop and recording.n_samples else (0.0,)


def _blocks(recording: Recording, loop: bool) -> Iterator[tuple[Floats, Floats]]:
    for start in _starts(recording, loop):
        for data, times in recording.chunks():
            yield data, start + times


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
