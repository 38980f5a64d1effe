"""Drives a run's own schedule, trigger rule and interlock with a recording's clock."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from bci_online.outputs.interlock import Interlock
from bci_online.session.known_rest import KnownRest
from bci_online.session.protocol.definition import Protocol
from bci_online.session.protocol.schedule import OwnCues, Schedule, SourceCues, TrialPhase
from bci_online.session.trigger_rule import TriggerRule
from calibration_free.adaptation import Adapt
from calibration_free.control.swap import SwapCheck
from calibration_free.model.file import Model
from calibration_free.offline import decode_run
from calibration_free.recordings.recording import Recording, Session
from calibration_free.stream import Step, StreamDecoder, Trial

IDLE = "idle_"  # before a hand's name: a trial that is cued so, and in which nobody tries


@dataclass(frozen=True)
class CuedTrial:
    """A trial that was cued as a hand, and what the interlock made of it."""

    person: str
    effort: bool
    onset_s: float  # since its run began
    latency_s: float | None  # from the cue to the trigger; None if there was none


class _ArmedRule:
    """One setting's trigger rule in front of an armed interlock."""

    def __init__(self, protocol: Protocol) -> None:
        self._rule, self.interlock = TriggerRule(protocol), Interlock()
        self.interlock.arm("replayed", test_mode=True)
        self.latencies: dict[float, float | None] = {}  # by onset, for each trial of a hand
        self._latency_s: float | None = None

    def push(self, step: Step) -> None:
        if evidence := self._rule.push(step):
            self.interlock.update(step.time, step.time, evidence, self._rule.limits)
        else:
            self.interlock.release(step.time)
        if self.interlock.on and self._rule.attempt and self._latency_s is None:
            self._latency_s = step.time - self._rule.attempt.onset

    def enter(self, scene: TrialPhase | None, now: float) -> None:
        """Begin a scene, or with None end the run."""
        self.interlock.release(now)
        ended = self._rule.enter(scene) if scene else self._rule.leave(now)
        if ended and not ended.rest:
            self.latencies[ended.onset] = self._latency_s
        if ended:
            self._latency_s = None


def replay(
    model: Model,
    session: Session,
    protocol: Protocol,
    other_rates: Sequence[float] = (),
    adapt: Adapt = "align",
) -> dict[float, list[CuedTrial]]:
    """Arm a session's runs, and return its trials for each setting of `false_rate`.

    A run's events are the source's cues: a hand, IDLE and a hand, or `rest`. A run with none is of
    someone who does nothing, and gets the protocol's own cues. The triggers at the protocol's own
    rate count as stimulation; the `other_rates` judge the same evidence.
    """
    setup = session.runs[0]
    stream = StreamDecoder(model, setup.channels, setup.sfreq, protocol.classes, adapt, effort=True)
    rates = list(dict.fromkeys((protocol.false_rate, *other_rates)))
    trials: dict[float, list[CuedTrial]] = {rate: [] for rate in rates}
    for run in session.runs:
        rules = [_ArmedRule(replace(protocol, false_rate=rate)) for rate in rates]
        _play(stream, run, _schedule(protocol, run, seed=session.person + session.day), rules)
        efforts = {event.onset_s for event in run.events if not event.label.startswith(IDLE)}
        for rate, rule in zip(rates, rules, strict=True):
            trials[rate] += [
                CuedTrial(session.person, onset in efforts, onset, latency_s)
                for onset, latency_s in rule.latencies.items()
            ]
    return trials


def swap_warned_at(model: Model, run: Recording, n_trials: int = 40) -> int | None:
    """Return the trial, from 1, at which a run that learns from cues warns of swapped sides."""
    stream = StreamDecoder(model, run.channels, run.sfreq, adapt="cues", windows=False, effort=True)
    trials = (result for result in decode_run(stream, run) if isinstance(result, Trial))
    check = SwapCheck()
    numbered = enumerate(islice(trials, n_trials), 1)
    return next((number for number, trial in numbered if check.add(trial)), None)


def _schedule(protocol: Protocol, run: Recording, seed: str) -> Schedule:
    if not run.events:
        return OwnCues(protocol, math.ceil(run.duration_s / protocol.task_s), sum(seed.encode()))
    schedule = SourceCues(protocol, None)
    for event in run.events:
        schedule.offer(event.onset_s, event.label.removeprefix(IDLE), event.duration_s)
    return schedule


def _play(
    stream: StreamDecoder, run: Recording, schedule: Schedule, rules: list[_ArmedRule]
) -> None:
    rest, stimulated_since, now = KnownRest(stream), None, 0.0
    rest.enter(schedule.scene, now)
    for step in _steps(stream, run):
        now = step.time
        for rule in rules:
            rule.push(step)
        for scene in schedule.advance(now):
            rest.enter(scene, now)
            for rule in rules:
                rule.enter(scene, now)
        if rules[0].interlock.on and stimulated_since is None:
            stimulated_since = now
            stream.exclude(now)
        elif not rules[0].interlock.on and stimulated_since is not None:
            stream.exclude(stimulated_since, now)
            stimulated_since = None
    for rule in rules:
        rule.enter(None, now)
    stream.finish()


def _steps(stream: StreamDecoder, run: Recording) -> Iterator[Step]:
    """Push one step's samples at a time, so that each may depend on the last one's trigger."""
    samples, start = run.read(0, run.n_samples), 0
    while (stop := start + stream.samples_to_next_step) <= len(samples):
        results = stream.push(samples[start:stop], run.times(start, stop))
        yield from (result for result in results if isinstance(result, Step))
        start = stop
