"""One run of a protocol. Built by any thread, then driven by the engine's thread alone."""

import math
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field, replace
from time import perf_counter
from typing import TYPE_CHECKING

from bci_online.outputs.gate import Gate
from bci_online.outputs.streams import Streams
from bci_online.records.recording.recorder import Recorder, RunHeader
from bci_online.session.acting import Actor
from bci_online.session.decoder_choice import DecoderSetup, choose_decoder
from bci_online.session.decoding import DecodingOptions
from bci_online.session.protocol.definition import Protocol
from bci_online.session.protocol.schedule import OwnCues, Schedule, SourceCues, TrialPhase
from bci_online.session.result import Ending, Result
from bci_online.session.state import RunState
from bci_online.session.timing import STALE_S, Arrival, Latencies
from bci_online.session.trials import Trials
from bci_online.sources.base import STIMULATION_OFF, STIMULATION_ON, Chunk, Marker, SourceInfo, now
from calibration_free.classes import class_of
from calibration_free.signal.steps import STEPS_PER_SECOND
from calibration_free.stream import Step, Trial

if TYPE_CHECKING:
    from bci_online.session.patient.visits import Visit

PATIENCE_S = 15.0  # for a replay's first cue, before the user is told that none has come


@dataclass(frozen=True)
class RunSettings:
    protocol: Protocol
    decoding: DecodingOptions = field(default_factory=DecodingOptions)
    side: str | None = None  # the affected one; None: the patient's
    trials: int | None = None  # in all; None: as the protocol or the source's cues have it
    duration_s: float | None = None
    seed: int | None = None  # of the trial order
    visit: "Visit | None" = None

    def resolved(self) -> Protocol:
        """Return the protocol with the classes that will really be used."""
        protocol = self.protocol
        if self.decoding.classes:
            protocol = replace(protocol, classes=self.decoding.classes)
            hands = [name for name in protocol.classes if name in ("left_hand", "right_hand")]
            if self.protocol.needs_side and len(hands) == 1:  # keep the affected hand's wording
                wording = self.protocol.for_side(hands[0].removesuffix("_hand")).wording
                protocol = replace(protocol, wording=wording)
        recorded = self.visit.patient.affected_side if self.visit else None
        return protocol.for_side(self.side or recorded)


class Run:
    def __init__(
        self, settings: RunSettings, info: SourceInfo, gate: Gate, previous: DecoderSetup | None
    ) -> None:
        self.protocol = p = settings.resolved()
        self.choice = choose_decoder(p, settings.decoding, info, settings.visit, previous)
        self.stream = self.choice.stream if self.choice else None
        self.time: float | None = None  # of the newest sample
        self.elapsed_s = 0.0
        self._settings, self._info = settings, info
        self._schedule = self._plan()
        self._other_events: set[str] = set()
        self._notices: dict[str, str] = {}
        self._latencies, self._paints = Latencies(), Latencies()
        self._step = Step(0.0, None, "warming up" if self.choice else "no model")
        self._decisions = self._skipped = 0
        self._decided_at = self._latency_s = self._worst_s = self._logged_s = 0.0
        self._streams = Streams(p.classes if self.choice else None, info.origin, info.speed == 1)
        self.recorder = self._start_recording()
        self._trials = Trials(self.stream, self.recorder)
        self._actor = Actor(p, gate, self.recorder, self.choice)
        self._first_notices()

    @property
    def over(self) -> bool:
        limit = self._settings.duration_s or math.inf
        return self._schedule.finished or self.elapsed_s >= limit

    @property
    def imagined(self) -> str | None:
        """What the participant is asked to do just now."""
        return self._schedule.scene.cue

    def take(self, chunk: Chunk, arrival: Arrival, fault: str | None) -> None:
        """Record, decide and publish, in that order; then move the protocol on."""
        self.recorder.eeg(chunk.data, chunk.times)
        self.elapsed_s += arrival.seconds
        if arrival.jump:
            self._hold("the signal was interrupted", clock_broke=arrival.jump < 0)
        self._hear(chunk.markers)
        self.time = time = float(chunk.times[-1])
        if fault:
            self._hold(fault)
            return
        self._trials.release(time)
        self._decode(chunk, arrival)
        self._actor.watch(self._now)
        for scene in self._schedule.advance(time):
            self._enter(scene)
        if self.stream:
            self.stream.learn()

    def idle(self, markers: tuple[Marker, ...], silent_s: float | None) -> None:
        """Pass a moment with no samples; `silent_s` long, once that counts as lost data."""
        self._hear(markers)
        self._actor.watch(self._now)
        if silent_s is not None:
            self.elapsed_s += silent_s  # else a timed run on a dead stream would never end
            self._hold("no data")

    def _hear(self, markers: tuple[Marker, ...]) -> None:
        """Keep the source's markers, and follow those that cue one of our classes."""
        for marker in markers:
            if marker.label in (STIMULATION_ON, STIMULATION_OFF):
                self._actor.stimulation("source", marker.time, marker.label == STIMULATION_ON)
                continue
            self.recorder.event(marker.time, "marker", label=marker.label)
            label = class_of(marker.label, self._settings.decoding.events)
            if self.protocol.self_paced:
                continue
            if label in self.protocol.classes:
                self._follow(marker, str(label))
            elif len(self._other_events) < 8:
                self._other_events.add(marker.label)
        if self.elapsed_s > PATIENCE_S:
            self._miss_cues()

    def _miss_cues(self) -> None:
        if self._following and not self._schedule.scene.trial:
            seen = ", ".join(sorted(self._other_events)) or "none"
            self._notices["cues"] = (
                f"No event so far cues {' or '.join(self.protocol.classes)} (events seen: {seen}). "
                "Map them, as in --events T1=left_hand,T2=right_hand."
            )

    def _hold(self, reason: str, clock_broke: bool = False) -> None:
        """Do without a decision, because there is no usable data. Our own trial comes again."""
        self._undecided(Step(self.time or 0.0, None, reason))
        if self.time is not None and (clock_broke or not self._following):
            dropped = self._trials.abandon(math.inf, reason)
            self._schedule.interrupt(self.time, repeat=dropped or (clock_broke and self._following))

    def pause(self) -> None:
        if not self._schedule.paused:
            dropped = self._leave_trial("paused")
            self._schedule.interrupt(self._now, repeat=dropped and not self._following)
            self._schedule.pause(self._now)
            self.log("pause")

    def resume(self) -> None:
        if self._schedule.paused:
            self._trials.abandon(self._now, "paused")
            self._schedule.resume(self._now)
            self.log("resume")

    def skip(self) -> None:
        if not self._schedule.paused:
            self._leave_trial("skipped")
            self._schedule.skip(self._now)
            self.log("skip")

    def log(self, kind: str, **fields: object) -> None:
        self.recorder.event(self._now, kind, **fields)

    def set_sensitivity(self, sensitivity: float) -> None:
        self._actor.accumulator.sensitivity = sensitivity
        self.log("sensitivity", value=sensitivity)

    def painted(self, scene: int, clock: float) -> None:
        self.recorder.event(clock if self._info.speed == 1 else self._now, "painted", scene=scene)

    def feedback_painted(self, latency_s: float) -> None:
        self._paints.add(latency_s)

    def snapshot(self) -> RunState:
        probabilities = self._step.probabilities
        return RunState(
            self.protocol,
            self.choice.model if self.choice else None,
            self.protocol.classes,
            self.recorder.path,
            self._schedule.scene,
            self._schedule.planned,
            notices=self._all_notices,
            time=self.time or 0.0,
            elapsed_s=self.elapsed_s,
            paused=self._schedule.paused,
            probabilities=None if probabilities is None else tuple(probabilities.tolist()),
            reason=self._step.reason or None,
            decisions=self._decisions,
            decided_at=self._decided_at,
            latency_s=self._latency_s,
            trials=self._trials.done,
            score=self._trials.score,
            level=self._actor.accumulator.level,
            command=self._actor.accumulator.last,
        )

    def close(self, ending: Ending) -> None:
        """Settle what is open, then close the recording and the streams. It waits for the disk."""
        visit = self._settings.visit
        with ExitStack() as stack:
            stack.callback(self._streams.close)
            if visit:
                stream = None if ending == "failed" else self.stream
                stack.callback(visit.end_run, self.recorder, stream)
            else:
                stack.callback(self.recorder.close)
            self._settle_all(ending)

    def result(self, ending: Ending) -> Result:
        return Result(
            self.protocol,
            self.choice.model if self.choice else None,
            self.protocol.classes,
            self._info.origin,
            self.recorder.path,
            self._trials.done,
            self._trials.score,
            ending,
            self.elapsed_s,
            self._decisions,
            self._actor.accumulator.last.number if self._actor.accumulator.last else 0,
            self._skipped,
            self._latencies.summary_ms(),
            self._all_notices,
        )

    @property
    def _now(self) -> float:
        return now() if self.time is None else self.time

    @property
    def _all_notices(self) -> tuple[str, ...]:
        return (*self._notices.values(), *self._actor.notices.values())

    @property
    def _following(self) -> bool:
        return isinstance(self._schedule, SourceCues)

    def _settle_all(self, ending: Ending) -> None:
        self._actor.watch(self._now)
        if ending != "failed" and self.stream:
            for trial in self.stream.finish():
                self._trials.settle(trial)
        self._trials.abandon(math.inf, "the run ended first")
        self._miss_cues()
        latency, paint = self._latencies.summary_ms(), self._paints.summary_ms()
        self.log("end", ending=ending, latency_ms=latency, paint_ms=paint, skipped=self._skipped)

    def _plan(self) -> Schedule:
        if self.protocol.self_paced:
            return Schedule(self.protocol)
        if self._info.has_cues and self._info.origin == "replayed":
            return SourceCues(self.protocol, self._settings.trials)
        return OwnCues(self.protocol, self._settings.trials, self._settings.seed)

    def _start_recording(self) -> Recorder:
        info, choice, visit = self._info, self.choice, self._settings.visit
        header = RunHeader(
            info.channels,
            info.sfreq,
            self.protocol.classes,
            info.origin,
            source=info.name,
            protocol=self.protocol.name,
            profile=info.profile,
            mains_hz=info.mains_hz,
        )
        if choice:
            header = replace(
                header, model=choice.model, adapt=choice.adapt, interval=choice.interval
            )
        recorder = visit.start_run(header) if visit else Recorder(header)
        recorder.event(now(), "protocol", **asdict(self.protocol))
        return recorder

    def _first_notices(self) -> None:
        if not self.choice:
            self._notices["model"] = (
                "No shipped model decodes these classes on this cap, "
                "so this run is recorded without feedback."
            )
        if self._streams.problem:
            self._notices["streams"] = self._streams.problem
        if self._info.origin == "replayed" and isinstance(self._schedule, OwnCues):
            self._notices["cues"] = (
                "This recording brings no cues. Its person never saw ours, so expect chance."
            )

    def _follow(self, marker: Marker, label: str) -> None:
        if not isinstance(self._schedule, SourceCues):
            self._leave_trial("the source took over the cues")
            self._schedule = SourceCues(self.protocol, self._settings.trials, self._schedule.scene)
            self._notices["source"] = "The source sends cues, so they now drive the trials."
        self._notices.pop("cues", None)
        if not self._schedule.full and not self._schedule.paused:
            self._schedule.offer(marker.time, label, marker.duration_s)
            self._cue(marker.time, label)

    def _enter(self, scene: TrialPhase) -> None:
        self._actor.release()
        self.recorder.event(scene.start, "scene", number=scene.number, phase=scene.phase)
        if scene.onset and scene.cue and not self._following:
            self._cue(scene.start, scene.cue)

    def _cue(self, onset: float, label: str) -> None:
        whole = (0.0, self.protocol.task_s)
        interval = self._actor.admit(onset, self.choice.interval) if self.choice else whole
        self._streams.cue(onset, label)
        self._trials.cue(onset, label, interval)

    def _leave_trial(self, reason: str) -> bool:
        self._actor.release()
        return self._trials.abandon(self._now, reason)

    def _decode(self, chunk: Chunk, arrival: Arrival) -> None:
        if not self.stream:
            return
        results: list[Step | Trial] = []
        if stale := arrival.stale:
            self.stream.skip_windows = True
            results += self.stream.push(chunk.data[:stale], chunk.times[:stale])
            self.stream.skip_windows = False
            self._fall_behind(stale / self._info.sfreq)
        fresh = chunk.data[stale:], chunk.times[stale:]
        results += self.stream.push(*fresh)
        self._actor.hear(*fresh)
        for result in results:
            if isinstance(result, Trial):
                self._trials.settle(result)
            else:
                self._publish(result, arrival)

    def _fall_behind(self, seconds: float) -> None:
        self._undecided(Step(self._now, None, "catching up"))
        self._skipped += max(1, round(seconds * STEPS_PER_SECOND))
        self.log("behind", skipped_s=seconds)
        self._notices["behind"] = (
            "The computer fell behind, so stale decisions were skipped. Every sample is still "
            "recorded. Close other programs."
        )

    def _undecided(self, step: Step) -> None:
        self._step = step
        self._actor.release()

    def _publish(self, step: Step, arrival: Arrival) -> None:
        if step.probabilities is None:
            self._undecided(step)
            return
        self._streams.decision(step.time, step.probabilities)
        self._decided_at, self._latency_s = perf_counter(), arrival.latency(step.time)
        self._step, self._decisions = step, self._decisions + 1
        arrived = arrival.at if self._latency_s < STALE_S else None
        self._actor.act(self._schedule.scene, step.time, step.probabilities.tolist(), arrived)
        self.recorder.decision(step.time, step.probabilities)
        self._latencies.add(self._latency_s)
        self._worst_s = max(self._worst_s, self._latency_s)
        if self.elapsed_s >= self._logged_s + 1:
            self.log("latency", worst_ms=round(1000 * self._worst_s, 2))
            self._logged_s, self._worst_s = self.elapsed_s, 0.0
