"""What a recording says of its run. Times are seconds from its first EEG sample."""

import math
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from bci_online.records.dose import SIDE_NAMES, Dose, SideDose, side_of
from bci_online.records.recording.events import LoggedEvent, RunFile, open_run
from bci_online.records.recording.recorder import RunHeader
from bci_online.records.trigger_rates import TriggerRates
from calibration_free.arrays import Floats
from calibration_free.classes import RESTING
from calibration_free.recordings.read import read_recording
from calibration_free.recordings.recording import Event, Recording

Span = tuple[float, float]  # start and stop, in seconds
_SAME_MOMENT_S = 1e-3
_LOST_SIGNAL_S = 1.0  # a longer gap in the EEG is no time of therapy


@dataclass(frozen=True)
class LoggedTrial:
    """A trial as it was scored. `probabilities` follow the run's classes.

    A rejected trial has no `decision` and no `probabilities`, and gives its `reason`. `armed` says
    that outputs were armed at its onset, so that it was scored on a shorter time. `interval` is
    that time, in seconds after the onset, if the recording gives it.
    """

    onset_s: float
    cue: str
    decision: str | None
    probabilities: list[float] | None
    reason: str
    armed: bool = False
    interval: tuple[float, float] | None = None


@dataclass(frozen=True)
class LoggedEffort:
    """What the trigger rule made of one trial.

    Attributes:
        rest: it was a catch trial or a cued rest.
        met: the rule was met, whether or not the outputs were armed.
        latency_s: from the cue to that moment; None if it never came.
        sent: a trigger went out, in test mode or not.
    """

    onset_s: float
    cue: str
    rest: bool
    met: bool
    latency_s: float | None
    sent: bool


@dataclass(frozen=True)
class LoggedTrigger:
    """A trigger that went out. `cue` is empty for a test pulse before the first cue."""

    time_s: float
    duration_s: float
    cue: str
    test_mode: bool


@dataclass(frozen=True)
class RunLog:
    """The facts of one run. What an older recording did not log has its default.

    Attributes:
        duration_s: from the first EEG sample to the last.
        notes: (time, text) of the notes typed during the run.
        adverse_notes: the places in `notes` of those entered as adverse events.
        armed: outputs were armed at some time, in test mode or not, so that trials were scored
            on a shorter time.
        test_mode: they were armed in test mode at some time.
        armed_live: they were armed outside test mode at some time.
        efforts: each trial on which the trigger rule was evaluated, rests too.
        sent: each trigger, test triggers too.
        stimulation: spans in which an output was on, here or when a replayed file was recorded.
        pauses: spans in which the run was paused.
        dose: what was asked and delivered, by side.
        rewards: the number of rewarded trials.
        ending: `finished`, `stopped` or `failed`; None if the run never ended, as after a crash.
        detector: False if the effort detector was off at any time, else True. None if the
            recording does not say, as those made before there was a detector.
        false_rate: the highest share of idle trials that the detector was set to let through.
        side_against_record: (the record's side, the run's side), if they differed.
        swapped: the run warned that left and right may be swapped.
        disarmed: (time, reason) of each disarming that the run logged with a reason.
        lost_samples: how many samples the source reported lost.
        reconnections: how often the source came back after a loss.
        protocol_title: the protocol's title when the run was made.
    """

    duration_s: float = 0.0
    trials: tuple[LoggedTrial, ...] = ()
    notes: tuple[tuple[float, str], ...] = ()
    armed: bool = False
    test_mode: bool = False
    armed_live: bool = False
    efforts: tuple[LoggedEffort, ...] = ()
    sent: tuple[LoggedTrigger, ...] = ()
    stimulation: tuple[Span, ...] = ()
    pauses: tuple[Span, ...] = ()
    dose: Dose = field(default_factory=Dose)
    rewards: int = 0
    ending: str | None = None
    detector: bool | None = None
    false_rate: float | None = None
    side_against_record: tuple[str, str] | None = None
    swapped: bool = False
    disarmed: tuple[tuple[float, str], ...] = ()
    lost_samples: int = 0
    reconnections: int = 0
    protocol_title: str = ""
    adverse_notes: frozenset[int] = frozenset()

    @property
    def triggers(self) -> int:
        """The number of all triggers. `dose` counts therapy and test triggers apart."""
        return len(self.sent)

    @property
    def rates(self) -> TriggerRates:
        """How often efforts and rests met the trigger rule; empty for an older recording."""
        rates = TriggerRates()
        for effort in self.efforts:
            rates = rates.after(effort.rest, effort.met)
        return rates


def read_log(path: Path) -> RunLog:
    """Read all that is whole, also of a recording that a crash cut short.

    Raises:
        InputError: if the file is missing, damaged or not one of our recordings.
    """
    with open_run(path) as file:
        return parse_log(file, file.events())


def read_header(path: Path) -> tuple[datetime, RunHeader]:
    """Return when a run started, and what was known of it then. Raises as `read_log` does."""
    with open_run(path) as file:
        return file.header()


def scored_recording(path: Path) -> Recording:
    """Open a run's EEG with only the cues that were scored: none skipped, paused or rejected."""
    trials = read_log(path).trials
    events = tuple(Event(trial.onset_s, trial.cue) for trial in trials if trial.decision)
    return replace(read_recording(path), events=events)


def parse_log(file: RunFile, events: Sequence[LoggedEvent]) -> RunLog:
    """Make the `RunLog` of an open recording from its `events()`."""
    logged: dict[str, list[LoggedEvent]] = defaultdict(list)
    for event in events:
        logged[event.kind].append(event)
    ending = logged["end"][-1].fields.get("ending") if logged["end"] else None
    if not (end_s := file.duration_s):
        return RunLog(ending=ending)

    cues = file.cues()
    stimulation = _spans(((e.time_s, e.fields["on"]) for e in logged["stimulation"]), end_s)
    switches = ((e.time_s, e.kind == "pause") for e in events if e.kind in ("pause", "resume"))
    pauses = _spans(switches, end_s)
    therapy_s = _running_s(file.times, end_s, pauses)
    armed = _spans(((e.time_s, e.fields["armed"]) for e in logged["outputs"]), end_s)
    sent = _triggers(events, cues, stimulation)
    armings = [event.fields for event in logged["outputs"] if event.fields["armed"]]
    detectors = [event.fields for event in logged["detector"]]
    false_rates = [d["false_rate"] for d in detectors if d["on"] and d.get("false_rate")]
    sides = [(e.fields["record"], e.fields["run"]) for e in logged["side_against_record"]]
    return RunLog(
        duration_s=end_s,
        trials=tuple(_trial(event, armed) for event in _in_time(logged["trial"])),
        notes=tuple((event.time_s, event.fields["text"]) for event in logged["note"]),
        armed=bool(armings),
        test_mode=any(arming.get("test_mode") for arming in armings),
        armed_live=any(not arming.get("test_mode") for arming in armings),
        efforts=tuple(map(_effort, _in_time(logged["effort"]))),
        sent=sent,
        stimulation=stimulation,
        pauses=pauses,
        dose=_dose(therapy_s, cues, {event.time_s for event in logged["abandoned"]}, sent),
        rewards=len(logged["reward"]),
        ending=ending,
        detector=all(detector["on"] for detector in detectors) if detectors else None,
        false_rate=max(false_rates, default=None),
        side_against_record=sides[0] if sides else None,
        swapped=bool(logged["swapped"]),
        disarmed=tuple((e.time_s, e.fields.get("reason") or "") for e in logged["disarmed"]),
        lost_samples=sum(event.fields.get("count", 0) for event in logged["lost_samples"]),
        reconnections=len(logged["reconnected"]),
        protocol_title=next((event.fields.get("title", "") for event in logged["protocol"]), ""),
        adverse_notes=frozenset(i for i, e in enumerate(logged["note"]) if e.fields.get("adverse")),
    )


def _in_time(events: Iterable[LoggedEvent]) -> list[LoggedEvent]:
    return sorted(events, key=lambda event: event.time_s)


def _trial(event: LoggedEvent, armed: Sequence[Span]) -> LoggedTrial:
    fields, onset = event.fields, event.time_s
    was_armed = any(start <= onset + _SAME_MOMENT_S and onset < stop for start, stop in armed)
    interval = fields.get("interval")
    return LoggedTrial(
        onset,
        fields["cue"],
        fields["decision"],
        fields["probabilities"],
        fields["reason"],
        bool(fields.get("armed", was_armed)),
        (interval[0], interval[1]) if interval else None,
    )


def _effort(event: LoggedEvent) -> LoggedEffort:
    fields = event.fields
    rest, met, sent = (bool(fields.get(key)) for key in ("rest", "met", "sent"))
    return LoggedEffort(event.time_s, fields["cue"], rest, met, fields.get("latency_s"), sent)


def _spans(switches: Iterable[tuple[float, bool]], end_s: float) -> tuple[Span, ...]:
    """Pair each (time, on) with the next off. One that stays on lasts to the end of the EEG."""
    spans, start = [], None
    for time, on in (*switches, (end_s, False)):
        time = min(max(time, 0.0), end_s)
        if on and start is None:
            start = time
        elif not on and start is not None:
            spans.append((start, max(start, time)))
            start = None
    return tuple(spans)


def _triggers(
    events: Sequence[LoggedEvent], cues: Sequence[tuple[float, str]], stimulation: Sequence[Span]
) -> tuple[LoggedTrigger, ...]:
    """An older trigger has no fields: it is of the latest cue, in the mode of the latest arming."""
    found, test_mode = [], False
    for event in events:
        if event.kind == "outputs" and event.fields["armed"]:
            test_mode = bool(event.fields.get("test_mode"))
        elif event.kind == "trigger":
            place = bisect(cues, event.time_s, key=lambda cue: cue[0])
            cue = event.fields.get("cue") or (cues[place - 1][1] if place else "")
            found.append((event.time_s, cue, bool(event.fields.get("test_mode", test_mode))))
    found.sort()
    triggers = []
    for index, (time, cue, test_mode) in enumerate(found):
        place = bisect(stimulation, time + _SAME_MOMENT_S, key=lambda span: span[0])
        off = stimulation[place - 1][1] if place else time
        following = found[index + 1][0] if index + 1 < len(found) else math.inf
        triggers.append(LoggedTrigger(time, max(0.0, min(off, following) - time), cue, test_mode))
    return tuple(triggers)


def _running_s(times: Floats, end_s: float, pauses: Sequence[Span]) -> float:
    steps = np.diff(times, append=end_s)
    running = steps <= _LOST_SIGNAL_S
    for pause in pauses:
        running[slice(*np.searchsorted(times, pause))] = False
    return round(float(steps[running].sum()), 3)


def _dose(
    therapy_s: float,
    cues: Sequence[tuple[float, str]],
    abandoned: set[float],
    sent: Sequence[LoggedTrigger],
) -> Dose:
    sides = dict.fromkeys(SIDE_NAMES, SideDose())
    for time, cue in cues:
        if cue not in RESTING and time not in abandoned:
            sides[side_of(cue)] += SideDose(efforts=1)
    for trigger in sent:
        therapy = SideDose(repetitions=1, stimulated_s=trigger.duration_s)
        sides[side_of(trigger.cue)] += SideDose(test_triggers=1) if trigger.test_mode else therapy
    return Dose(therapy_s, **sides)
