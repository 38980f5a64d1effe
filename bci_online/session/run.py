"""One run of a protocol: its parts, and the order in which they meet each chunk."""

import math
from contextlib import ExitStack
from dataclasses import asdict, replace

from bci_online.outputs.streams import Streams
from bci_online.records.recording.recorder import Recorder, RunHeader
from bci_online.session.arming import Arming, burst_warning
from bci_online.session.commands import CommandController
from bci_online.session.cueing import CueController
from bci_online.session.decoder_choice import DecoderSetup, choose_decoder
from bci_online.session.logbook import Logbook
from bci_online.session.patient.visits import BREAK_NOTE
from bci_online.session.publishing import DecisionPublisher
from bci_online.session.result import FLATTERED, Ending, Result
from bci_online.session.run_settings import RunSettings
from bci_online.session.state import RunState
from bci_online.session.stimulation import StimulationLog
from bci_online.session.timing import Arrival, Latencies
from bci_online.session.trials import Trials
from bci_online.session.triggers import TriggerController
from bci_online.sources.base import STIMULATION_OFF, STIMULATION_ON, Chunk, SourceInfo, now
from calibration_free.control.proof import Proof
from calibration_free.stream import Step, Trial


class Run:
    """Built by any thread, then driven by the engine's thread alone.

    Building it loads the model, opens the LSL streams and creates the recording, or raises
    InputError and leaves no file. `previous` is a decoder that it may go on with.
    """

    def __init__(
        self, settings: RunSettings, info: SourceInfo, arming: Arming, previous: DecoderSetup | None
    ) -> None:
        self.settings, self.info = settings, info  # both as at the start
        self.protocol = protocol = settings.resolved()
        self.setup = setup = choose_decoder(
            protocol, settings.decoding, info, settings.visit, previous
        )
        self.stream = setup.stream if setup else None
        self._gate = arming.gate
        published = protocol.classes if setup else None
        self._streams = Streams(published, info.origin, info.speed == 1, settings.rig)
        self.recorder = self._start_recording()
        self.log = log = Logbook(self.recorder)
        self._first_notices()
        self._trials = Trials(protocol.classes, self.stream, log)
        self._publisher = DecisionPublisher(self.stream, info.sfreq, self._streams, log)
        self._stimulation = StimulationLog(arming, log, self.stream)
        self._triggers = TriggerController(protocol, self._gate, log, self.stream)
        proof = settings.player.proof if settings.player else Proof()
        self.commands = CommandController(protocol, self._gate, log, self.stream, proof)
        self.commands.open_board(settings.menu)
        interval = setup.interval if setup else None
        self.cues = CueController(
            settings, info, interval, log, arming, self._streams, self._trials, self._triggers
        )
        self._paints = Latencies()
        self._lost = 0  # samples

    @property
    def over(self) -> bool:
        """Whether the last trial is done, the game has shown all it can, or the time is up."""
        limit = self.settings.duration_s or math.inf
        proved = self.commands.proved and self.cues.scene.phase == "fixation"
        return self.cues.schedule.finished or proved or self.log.elapsed_s >= limit

    @property
    def asks_for(self) -> str | None:
        """The class that the participant is cued to imagine just now, if any."""
        board = self.commands.board
        return board.asks_for if board else self.cues.scene.cue

    def process(self, chunk: Chunk, arrival: Arrival, info: SourceInfo, fault: str | None) -> None:
        """Record, decide and publish, in that order; then move the protocol on.

        `info` is the source's as it is now. With a `fault`, the samples are only recorded.
        """
        self.recorder.eeg(chunk.data, chunk.times)
        self.log.elapsed_s += arrival.seconds
        if arrival.jump:
            self._interrupt("the signal was interrupted", clock_broke=arrival.jump < 0)
        self._take_news(chunk)
        self.log.time = time = float(chunk.times[-1])
        if fault:
            self._interrupt(fault)
            self._stimulation.watch()
            return
        self._trials.release(time)
        for result in self._publisher.decode(chunk, arrival):
            if isinstance(result, Trial):
                self._trials.settle(result)
            else:
                self._act(result, arrival, info)
        self._stimulation.watch()
        self.cues.advance(time)
        if self.stream:
            self.stream.learn()

    def idle(self, chunk: Chunk, silent_s: float | None) -> None:
        """Pass a moment with no samples; `silent_s` long, once that counts as lost data."""
        self._take_news(chunk)
        self._stimulation.watch()
        if silent_s is not None:
            self.log.elapsed_s += silent_s  # else a timed run on a dead stream would never end
            self._interrupt("no data")

    def take_break(self) -> None:
        """Pause because the patient asks, and record that as an event and as a note."""
        self.log.event("break_requested")
        if not self.cues.schedule.paused:
            self.log.event("note", text=BREAK_NOTE)
        self.cues.pause()

    def painted(self, scene: int, clock: float) -> None:
        """Record that the scene of this number reached the screen at `clock`, the LSL clock."""
        stamp = clock if self.info.speed == 1 else self.log.now
        self.recorder.event(stamp, "painted", scene=scene)

    def feedback_painted(self, latency_s: float) -> None:
        """Count the seconds that a decision took from its publication to the screen."""
        self._paints.add(latency_s)

    def snapshot(self) -> RunState:
        """Return what screens may know of the run just now."""
        publisher, schedule = self._publisher, self.cues.schedule
        probabilities = publisher.step.probabilities
        return RunState(
            self.protocol,
            self.setup.model if self.setup else None,
            self.protocol.classes,
            self.recorder.path,
            schedule.scene,
            schedule.planned,
            notices=self._notices(),
            time=self.log.time or 0.0,
            elapsed_s=self.log.elapsed_s,
            paused=schedule.paused,
            probabilities=None if probabilities is None else tuple(probabilities.tolist()),
            reason=publisher.step.reason or None,
            decisions=publisher.decisions,
            decided_at=publisher.decided_at,
            latency_s=publisher.latency_s,
            trials=self._trials.done,
            score=self._trials.score,
            level=self.commands.level,
            command=self.commands.last,
            effort=self._triggers.effort,
            rewards=self._triggers.rewards,
            rates=self._triggers.rates,
            announcement=self.cues.announcement,
            scored_until=self._trials.scored_until,
            mode=self.commands.mode,
            board=self.commands.board,
        )

    def close(self, ending: Ending) -> None:
        """Settle what is open, then close the recording and the streams. It waits for the disk."""
        visit = self.settings.visit
        with ExitStack() as stack:
            stack.callback(self._streams.close)
            if visit:
                stream = None if ending == "failed" else self.stream
                stack.callback(visit.end_run, self.recorder, stream)
            else:
                stack.callback(self.recorder.close)
            self._settle_all(ending)
        if visit and ending != "failed" and self.protocol.effort_detector:
            visit.follow_success(self.protocol.false_rate, self._triggers.rates, self.info.origin)
        player, proof = self.settings.player, self.commands.game_proof
        if player and proof and self.stream and ending == "finished":
            player.keep(proof, self.stream.adapted_model())

    def result(self, ending: Ending) -> Result:
        """Sum the run up, after `close`."""
        return Result(
            self.protocol,
            self.setup.model if self.setup else None,
            self.protocol.classes,
            self.info.origin,
            self.recorder.path,
            self._trials.done,
            self._trials.score,
            ending,
            self.log.elapsed_s,
            self._publisher.decisions,
            self.commands.last.number if self.commands.last else 0,
            self._publisher.skipped,
            self._publisher.latencies.summary_ms(),
            self._notices(ended=True),
            self._triggers.rates,
            self._triggers.rewards,
            self.settings.visit.patient.id if self.settings.visit else "",
            bool(self.setup and self.setup.knows_person),
            proof=self.commands.game_proof,
            phrases=self.commands.phrases,
        )

    def _notices(self, ended: bool = False) -> tuple[str, ...]:
        return (*self.log.notices.lines, *self.cues.markers.notes(self.log.elapsed_s, ended))

    def _take_news(self, chunk: Chunk) -> None:
        """Deal with all that a chunk holds besides its samples."""
        rejoined = (str(route) for route in chunk.rejoined if route in self.cues.markers.routes)
        if what := " and ".join(filter(None, (chunk.reconnected, *rejoined))):
            self.log.event("reconnected", what=what)
            line = f"Connected afresh during this run: {what.rstrip('.')}."
            self.log.notices.say("reconnected", line, safety=True)
        for index in chunk.breaks:
            self.recorder.event(float(chunk.times[index]), "break")
        if chunk.lost:
            self._lost += chunk.lost
            self.log.event("lost_samples", count=chunk.lost)
            line = f"Samples lost on the way from the headset: {self._lost}. Check its connection."
            self.log.notices.say("lost", line)
        self.cues.follow_arming()
        for marker in self.cues.markers.admit(chunk.markers):
            if marker.label in (STIMULATION_ON, STIMULATION_OFF):
                self._stimulation.mark("source", marker.time, marker.label == STIMULATION_ON)
            else:
                self.cues.push(marker)

    def _act(self, step: Step, arrival: Arrival, info: SourceInfo) -> None:
        fresh = self._publisher.fresh
        if not self.protocol.self_paced:
            self._triggers.process(step, arrival.at if fresh else None)
            self.commands.observe(step, self.cues.scene)
        elif not self.cues.schedule.paused:
            self.commands.process(step, fresh)
        else:
            self.commands.release()
        if self._gate.state.armed and step.probabilities is not None:
            bursts = "" if self.protocol.self_paced else burst_warning(info)
            could_act = self.protocol.self_paced or self.cues.scene.phase == "feedback"
            if bursts or (could_act and not fresh):
                late = "EEG came too late to act on, so outputs were withheld."
                self.log.notices.say("late", bursts or late, safety=True)

    def _interrupt(self, reason: str, clock_broke: bool = False) -> None:
        """Do without a decision, because there is no usable data."""
        self._publisher.step = Step(self.log.time or 0.0, None, reason)
        self._triggers.release()
        self.commands.release()
        self.cues.interrupt(reason, clock_broke)

    def _settle_all(self, ending: Ending) -> None:
        self._stimulation.watch()
        if ending != "failed" and self.stream:
            for trial in self.stream.finish():
                self._trials.settle(trial)
        self._trials.abandon(math.inf, "the run ended first")
        self._triggers.finish()
        self.log.event(
            "end",
            ending=ending,
            latency_ms=self._publisher.latencies.summary_ms(),
            paint_ms=self._paints.summary_ms(),
            skipped=self._publisher.skipped,
        )

    def _start_recording(self) -> Recorder:
        info, setup, visit = self.info, self.setup, self.settings.visit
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
        if setup:
            header = replace(header, model=setup.model, adapt=setup.adapt, interval=setup.interval)
        recorder = visit.start_run(header) if visit else Recorder(header)
        recorder.event(now(), "protocol", **asdict(self.protocol))
        if visit and visit.difficulty.last_change:
            recorder.event(now(), "difficulty", **asdict(visit.difficulty))
        return recorder

    def _first_notices(self) -> None:
        if not self.setup:
            self.log.notices.say(
                "model",
                "No shipped model decodes these classes on this cap, "
                "so this run is recorded without feedback.",
            )
        elif self.setup.knows_person:
            self.log.notices.say("model", FLATTERED)
        if side := self.settings.side_against_record():
            self.log.event("side_against_record", record=self.settings.recorded_side, run=side)
            self.log.notices.say("side", self.settings.side_warning(), safety=True)
        if self._streams.problem:
            self.log.notices.say("streams", self._streams.problem)
