"""Publishes replayed or simulated EEG over LSL, as a headset's program would."""

import time
import uuid
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from bci_online.sources.base import Marker
from bci_online.sources.files import FileSource, file_header
from bci_online.sources.header import Header
from bci_online.sources.lsl.outlets import marker_outlet, signal_outlet
from bci_online.sources.lsl.streams import OWN_OUTPUT, SERVED_ID, wait_for
from calibration_free.arrays import Floats
from calibration_free.classes import class_of
from calibration_free.errors import InputError
from calibration_free.intake.events import Event
from calibration_free.intake.losses import joins_in
from calibration_free.recordings.cued import without_repeats
from calibration_free.recordings.recording import Recording

_JOIN = "EDGE boundary"  # as MNE words it
_GRACE_S = 2.0  # for a reader of one stream to open the other too
_LINGER_S = 3.0
_MARKER_LEAD_S = 1.0  # by the wall clock: longer than a busy computer stalls one stream


class Server:
    """An EEG outlet that says where its samples come from, and perhaps a marker outlet.

    Args:
        speed: seconds of EEG that will be sent in one second.
        has_cues: whether the markers will drive trials.
        n_samples: after which a reader takes the stream to have ended.
    Raises:
        InputError: if the name is empty or that of a run's own stream, or no port is free.
    """

    def __init__(
        self,
        header: Header,
        marker_name: str | None,
        speed: float,
        has_cues: bool,
        n_samples: int | None = None,
    ) -> None:
        if not header.name.strip() or OWN_OUTPUT.match(marker_name or header.name):
            raise InputError(f"A stream cannot be named '{header.name}'. Choose another --name.")
        self.header, self.marker_name = header, marker_name
        self.source_id = f"{SERVED_ID}{uuid.uuid4().hex[:12]}"
        notes = {"origin": header.origin, "speed": speed, "cues": has_cues, "n_samples": n_samples}
        # The markers are listed first, so that whoever finds the EEG finds them too.
        marker_id = f"{self.source_id}-markers"
        self._markers = marker_outlet(marker_name, marker_id) if marker_name else None
        self._eeg = signal_outlet(header, self.source_id, notes, speed)

    def wait_for_reader(self, seconds: float) -> None:
        """LSL keeps nothing for a late reader, so the first trials would be lost."""
        if wait_for(lambda: any(self._listened_to()), seconds):
            wait_for(lambda: all(self._listened_to()), _GRACE_S)
            time.sleep(0.1)

    def _listened_to(self) -> list[bool]:
        return [out.has_consumers for out in (self._eeg, self._markers) if out is not None]

    def send(self, data: np.ndarray, times: Floats, markers: Iterable[Marker] = ()) -> None:
        """Push markers, then (n_samples, n_columns) values with their (n_samples,) stamps."""
        if self._markers is not None:
            for marker in markers:
                self._markers.push_sample([marker.label], marker.time)
        if len(times) == 1:
            self._eeg.push_sample(data[0], float(times[0]))
        elif len(times):
            self._eeg.push_chunk(np.array(data), times)  # mne-lsl needs an array it may write to

    def close(self, linger: bool = False) -> None:
        """liblsl drops what it has not yet sent, so at the end of a file `linger`."""
        if linger:
            wait_for(lambda: not any(self._listened_to()), _LINGER_S)
        self._eeg = self._markers = None


class Replay:
    """A recording as an EEG stream, and a marker stream of its events.

    Args:
        name: of the EEG stream. The markers go to `NAME-markers`.
        events: labels to send under the names of the classes that they cue.
    """

    def __init__(
        self,
        recording: Recording,
        name: str,
        speed: float = 1.0,
        loop: bool = False,
        events: Mapping[str, str] | None = None,
    ) -> None:
        recording = without_repeats(recording, events)
        has_cues = bool(recording.events)
        # Only a marker can tell a reader of a join across which the times run on.
        unmarked = set(recording.breaks) - set(joins_in(recording.events))
        joins = [Event(time, _JOIN) for time in unmarked]
        self.source = FileSource(
            replace(recording, events=(*recording.events, *joins)), speed, loop=loop
        )
        header = replace(file_header(recording), name=name, kind="EEG")
        n_samples = None if loop else recording.n_samples
        self.server = Server(header, f"{name}-markers", speed, has_cues, n_samples)
        self._events = events
        # The streams travel apart, and at speed a moment's delay is a whole trial.
        self._lead_s = _MARKER_LEAD_S * min(max(speed - 1, 0), 1000)

    def play(self, wait: float) -> None:
        """Start once somebody reads, or after `wait` seconds, and return at the end."""
        try:
            self.server.wait_for_reader(wait)
            head_start = _MARKER_LEAD_S / 2 if self._lead_s else 0.0
            while chunk := self.source.read(0.25):
                if len(chunk.times):
                    ahead = self.source.markers_until(chunk.times[-1] + self._lead_s)
                    markers = [self._renamed(marker) for marker in chunk.markers + ahead]
                    if head_start:  # the first markers have no earlier chunk to travel with
                        self.server.send(chunk.data[:0], chunk.times[:0], markers)
                        time.sleep(head_start)
                        head_start, markers = 0.0, []
                    self.server.send(chunk.data, chunk.times, markers)
        except BaseException:
            self.server.close()
            raise
        self.server.close(linger=True)

    def _renamed(self, marker: Marker) -> Marker:
        name = class_of(marker.label, self._events) if self._events else None
        return replace(marker, label=name) if name else marker
