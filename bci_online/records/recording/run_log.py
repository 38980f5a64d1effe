"""Reads back what a recording says of its run. Times are seconds from its first EEG sample."""

import json
from bisect import bisect
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from bci_online.records.recording.recorder import RunHeader
from calibration_free.errors import InputError
from calibration_free.recordings.clock import timeline
from calibration_free.recordings.read import read_recording
from calibration_free.recordings.recording import Event, Recording
from calibration_free.recordings.xdf_streams import XdfStream, read_streams


@dataclass(frozen=True)
class LoggedTrial:
    onset_s: float
    cue: str
    decision: str | None
    probabilities: list[float] | None
    reason: str


@dataclass(frozen=True)
class RunLog:
    duration_s: float
    trials: tuple[LoggedTrial, ...]
    notes: tuple[tuple[float, str], ...]
    triggers: int
    armed: bool


def read_log(path: Path) -> RunLog:
    """Read all that is whole, also of a recording that a crash cut short."""
    with _streams(path) as streams:
        return _parse(streams["EEG"], streams["Log"])


def read_header(path: Path) -> tuple[datetime, RunHeader]:
    with _streams(path) as streams:
        text = streams["EEG"].info.findtext("desc/bci_online/run") or ""
        return datetime.fromisoformat(json.loads(text)["started"]), RunHeader.from_json(text)


@contextmanager
def _streams(path: Path) -> Iterator[dict[str, XdfStream]]:
    try:
        yield {stream.kind: stream for stream in read_streams(path)}
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"The recording {path} is missing or damaged. Restore it from a backup."
        ) from error


def _parse(eeg: XdfStream, log: XdfStream) -> RunLog:
    if not len(eeg.stamps):
        return RunLog(0.0, (), (), 0, False)
    times, epochs = timeline(eeg.stamps, eeg.sfreq, smooth=False)
    jumps = [eeg.place(epoch.start) for epoch in epochs[1:]]
    trials, notes, triggers, armed = [], [], 0, False
    for index, text in enumerate(log.strings):
        event = json.loads(text)
        # If the clock jumped back, the place in the file tells which clock an event is on.
        time = float(log.stamps[index] + epochs[bisect(jumps, log.place(index))].shift)
        if event["kind"] == "trial":
            fields = (event[key] for key in ("cue", "decision", "probabilities", "reason"))
            trials.append(LoggedTrial(time, *fields))
        elif event["kind"] == "note":
            notes.append((time, event["text"]))
        triggers += event["kind"] == "trigger"
        armed |= event["kind"] == "outputs" and event["armed"]
    trials.sort(key=lambda trial: trial.onset_s)
    return RunLog(float(times[-1]) + 1 / eeg.sfreq, tuple(trials), tuple(notes), triggers, armed)


def scored_recording(path: Path) -> Recording:
    """Open a run's EEG with only the cues that were scored: none skipped, paused or rejected."""
    trials = read_log(path).trials
    events = tuple(Event(trial.onset_s, trial.cue) for trial in trials if trial.decision)
    return replace(read_recording(path), events=events)
