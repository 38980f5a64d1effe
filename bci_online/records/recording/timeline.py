"""Everything that happened in a run, on one time axis, for looking at it afterwards."""

from bisect import bisect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bci_online.records.recording.events import LoggedEvent, RunFile, open_run
from bci_online.records.recording.recorder import RunHeader
from bci_online.records.recording.run_log import (
    LoggedEffort,
    LoggedTrial,
    LoggedTrigger,
    RunLog,
    parse_log,
)
from calibration_free.arrays import Floats
from calibration_free.errors import InputError

GAP_S = 0.1  # a longer step between two samples is a gap
UNDECIDED_S = 0.5  # a longer step between two decisions is a span with none
_USUAL_TASK_S = 4.0
_SAME_TRIAL_S = 0.05
_BAND_HZ = (1.0, 40.0)
_PADDING_S = 1.0


@dataclass(frozen=True)
class TimelineTrial:
    """A cue or catch trial with all that came of it. Either outcome is None if none was logged."""

    onset_s: float
    stop_s: float
    cue: str
    scored: LoggedTrial | None
    effort: LoggedEffort | None
    triggers: tuple[LoggedTrigger, ...]


@dataclass(frozen=True)
class BadSpan:
    """A stretch that gave no usable EEG or no decision, with the reason in a few words."""

    start_s: float
    stop_s: float
    reason: str


@dataclass(frozen=True, eq=False)
class Series:
    """Values at rising `times`, both (n,)."""

    times: Floats
    values: Floats


@dataclass(frozen=True, eq=False)
class Timeline:
    """One run. Times are seconds from its first EEG sample, and the EEG stays on disk.

    Attributes:
        times: (n_samples,) of the EEG.
        read: (start, stop) -> (stop - start, n_channels) µV, as recorded.
        evidence: of effort, with 1 at the trigger's level. Empty in an older recording.
        decided: (n_decisions,) the times of the decoder's decisions.
        read_decisions: (start, stop) -> (stop - start, n_classes) probabilities.
    """

    header: RunHeader
    log: RunLog
    times: Floats
    read: Callable[[int, int], Floats]
    trials: tuple[TimelineTrial, ...]
    bad_spans: tuple[BadSpan, ...]
    evidence: Series
    decided: Floats
    read_decisions: Callable[[int, int], Floats]

    def cued_probability(self, start_s: float, stop_s: float) -> Series:
        """Read the decoder's probability of the cued class in a stretch; NaN outside trials.

        Raises:
            OSError: if the file has gone since it was opened.
        """
        first, last = np.searchsorted(self.decided, [start_s, stop_s])
        times, probabilities = self.decided[first:last], self.read_decisions(int(first), int(last))
        values = np.full(len(times), np.nan)
        for trial in self.trials:
            if (
                trial.cue in self.header.classes
                and start_s < trial.stop_s
                and trial.onset_s < stop_s
            ):
                during = (trial.onset_s <= times) & (times < trial.stop_s)
                values[during] = probabilities[during, self.header.classes.index(trial.cue)]
        return Series(times, values)

    def traces(self, start_s: float, stop_s: float, channels: slice) -> tuple[Floats, Floats]:
        """Read a stretch of EEG for display: 1-40 Hz, at no more than about 400 Hz.

        The filter looks both ways, which is harmless here, since nothing is decided.

        Returns:
            (n,) times and (n, n_chosen) µV. Lost values and the sample after a gap are NaN.
        Raises:
            OSError: if the file has gone since it was opened.
        """
        first, last = np.searchsorted(self.times, [start_s - _PADDING_S, stop_s + _PADDING_S])
        times = self.times[first:last]
        data = self.read(int(first), int(last))[:, channels].astype(float)
        after_gaps = np.flatnonzero(np.diff(times) > GAP_S) + 1
        every = max(1, int(self.header.sfreq // 200))
        shown, shown_times = [], []
        for part, stamps in zip(*(np.split(a, after_gaps) for a in (data, times)), strict=True):
            shown.append(_band_passed(part, self.header.sfreq)[::every])
            shown_times.append(stamps[::every])
        for part in shown[1:]:
            part[0] = np.nan
        return np.concatenate(shown_times), np.concatenate(shown)


def read_timeline(path: Path) -> Timeline:
    """Open one of our recordings, of any version, also one that a crash cut short.

    Raises:
        InputError: if it is missing, damaged, not ours, or holds no EEG.
    """
    with open_run(path) as file:
        events, header = file.events(), file.header()[1]
        log = parse_log(file, events)
        if not log.duration_s:
            raise InputError("This run ended before its first sample. Choose another run.")
        decided = np.maximum.accumulate(file.times_of(file.decisions))
        return Timeline(
            header,
            log,
            file.times,
            file.eeg.read,
            _trials(file, events, log),
            _bad_spans(file.times, decided, log),
            _evidence(events),
            decided,
            file.decisions.read,
        )


def _trials(file: RunFile, events: Sequence[LoggedEvent], log: RunLog) -> tuple[TimelineTrial, ...]:
    protocol = next((event.fields for event in events if event.kind == "protocol"), {})
    task_s = protocol.get("task_s", _USUAL_TASK_S)
    cues = file.cues()
    marked = [onset for onset, _ in cues]
    # A catch trial may have no marker, since it is not scored.
    unmarked = [e for e in log.efforts if _place_of(e.onset_s, marked) is None]
    cues = sorted(cues + [(effort.onset_s, effort.cue) for effort in unmarked])
    onsets = [onset for onset, _ in cues]
    scored = {_place_of(trial.onset_s, onsets): trial for trial in log.trials}
    efforts = {_place_of(effort.onset_s, onsets): effort for effort in log.efforts}
    triggers: dict[int, list[LoggedTrigger]] = {}
    for trigger in log.sent:
        triggers.setdefault(bisect(onsets, trigger.time_s) - 1, []).append(trigger)
    following = [*onsets[1:], np.inf]
    return tuple(
        TimelineTrial(
            onset,
            min(onset + task_s, following[index]),
            cue,
            scored.get(index),
            efforts.get(index),
            tuple(triggers.get(index, ())),
        )
        for index, (onset, cue) in enumerate(cues)
    )


def _place_of(onset_s: float, onsets: Sequence[float]) -> int | None:
    place = bisect(onsets, onset_s + _SAME_TRIAL_S) - 1
    return place if place >= 0 and onsets[place] >= onset_s - _SAME_TRIAL_S else None


def _bad_spans(times: Floats, decided: Floats, log: RunLog) -> tuple[BadSpan, ...]:
    spans = [BadSpan(*span, "paused") for span in log.pauses]
    spans += [BadSpan(*span, "no EEG") for span in _long_steps(times, GAP_S)]
    # Decisions also cease during stimulation, a pause or a gap, which are shown as such.
    explained = np.array([*log.stimulation, *((s.start_s, s.stop_s) for s in spans)]).reshape(-1, 2)
    for start, stop in _long_steps(np.append(decided, times[-1]), UNDECIDED_S):
        overlaps = np.minimum(explained[:, 1], stop) - np.maximum(explained[:, 0], start)
        if overlaps.clip(0).sum() < (stop - start) / 2:
            spans.append(BadSpan(start, stop, "no decision"))
    return tuple(sorted(spans, key=lambda span: span.start_s))


def _long_steps(times: Floats, longest_s: float) -> list[tuple[float, float]]:
    places = np.flatnonzero(np.diff(times) > longest_s)
    return list(zip(times[places].tolist(), times[places + 1].tolist(), strict=True))


def _evidence(events: Sequence[LoggedEvent]) -> Series:
    logged = [event for event in events if event.kind == "evidence"]
    times = np.array([e.time_s + offset for e in logged for offset in e.fields["offsets_s"]])
    values = np.array([value for e in logged for value in e.fields["values"]], float)
    if len(times) != len(values):
        raise ValueError("evidence with unequal lists")
    order = np.argsort(times, kind="stable")
    return Series(times[order], values[order])


def _band_passed(data: Floats, sfreq: float) -> Floats:
    """Filter (n_samples, n_channels) by FFT, since importing SciPy's filters takes a second."""
    if not len(data):
        return data
    known = np.isfinite(data)
    level = np.where(known, data, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    centred = np.where(known, data - level, 0)
    mirrored = np.concatenate([centred, centred[::-1]])  # so that the two ends meet smoothly
    hz = np.fft.rfftfreq(len(mirrored), 1 / sfreq)
    low, high = _BAND_HZ
    gain = hz**4 / (hz**4 + low**4) / (1 + (hz / high) ** 24)
    filtered = np.fft.irfft(np.fft.rfft(mirrored, axis=0) * gain[:, None], len(mirrored), axis=0)
    return np.where(known, filtered[: len(data)], np.nan)
