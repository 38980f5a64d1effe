"""Opens one of our recordings, and puts its events on the time axis of its EEG."""

import json
from bisect import bisect
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from bci_online.records.recording.recorder import RunHeader
from calibration_free.arrays import Floats
from calibration_free.errors import InputError
from calibration_free.intake.stamps import timeline
from calibration_free.recordings.xdf_streams import XdfStream, read_streams


@dataclass(frozen=True)
class LoggedEvent:
    """One entry of `bci-online-events`: its time in seconds, its kind, and all its JSON fields."""

    time_s: float
    kind: str
    fields: Mapping[str, Any]


class RunFile:
    """The streams of a recording. Times are seconds from its first EEG sample.

    Attributes:
        eeg: the EEG stream. Its samples stay on disk until they are read.
        decisions: the stream of probabilities, (n_decisions, n_classes).
        times: (n_samples,) rising times of the EEG. After a jump back they go on a second later.
    """

    def __init__(self, path: Path) -> None:
        streams = {stream.kind: stream for stream in read_streams(path)}
        self.eeg, self.decisions = streams["EEG"], streams["Probabilities"]
        self._cues, self._log = streams["Markers"], streams["Log"]
        self.times: Floats = np.empty(0)
        self._shifts, self._jumps = [0.0], list[int]()
        if len(self.eeg.stamps):
            self.times, epochs = timeline(self.eeg.stamps, self.eeg.sfreq, smooth=False)
            self._shifts = [epoch.shift for epoch in epochs]
            self._jumps = [self.eeg.place(epoch.start) for epoch in epochs[1:]]

    @property
    def duration_s(self) -> float:
        """From the first EEG sample to the end of the last, gaps included."""
        return float(self.times[-1]) + 1 / self.eeg.sfreq if len(self.times) else 0.0

    def header(self) -> tuple[datetime, RunHeader]:
        """Return when the run started, and what was known of it then."""
        text = self.eeg.info.findtext("desc/bci_online/run") or ""
        return datetime.fromisoformat(json.loads(text)["started"]), RunHeader.from_json(text)

    def times_of(self, stream: XdfStream) -> Floats:
        """Return (n_samples,) times of another stream's samples."""
        if not self._jumps:
            return stream.stamps + self._shifts[0]
        # If the clock jumped back, the place in the file tells which clock a sample is on.
        places = (stream.place(index) for index in range(len(stream.stamps)))
        return stream.stamps + [self._shifts[bisect(self._jumps, place)] for place in places]

    def cues(self) -> list[tuple[float, str]]:
        """Return the time and class of every cue, also of trials that were abandoned."""
        return sorted(zip(self.times_of(self._cues).tolist(), self._cues.strings, strict=True))

    def events(self) -> list[LoggedEvent]:
        """Return the log in the order in which it was written, which is not that of time."""
        entries = map(json.loads, self._log.strings)
        return [
            LoggedEvent(time, entry["kind"], entry)
            for time, entry in zip(self.times_of(self._log).tolist(), entries, strict=True)
        ]


@contextmanager
def open_run(path: Path) -> Iterator[RunFile]:
    """Open all that is whole of a recording, also of one that a crash cut short.

    Raises:
        InputError: if it is missing or not ours, or if the block trips over a damaged entry.
    """
    try:
        yield RunFile(path)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"The recording {path} is missing or damaged. Restore it from a backup."
        ) from error
