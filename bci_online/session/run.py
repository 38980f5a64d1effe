"""One run of a protocol: its parts, and the order in which they meet each chunk."""

import math
from contextlib import ExitStack
from dataclasses import asdict, replace

from bci_online.outputs.gate import Gate
from bci_online.outputs.streams import Streams
from bci_online.records.recording.recorder import Recorder, RunHeader
from bci_online.session.commands import CommandController
from bci_online.session.cueing import CueController
from bci_online.session.decoder_choice import DecoderSetup, choose_decoder
from bci_online.session.logbook import Logbook
from bci_online.session.publishing import DecisionPublisher
from bci_online.session.result import Ending, Result
from bci_online.session.run_settings import RunSettings
from bci_online.session.state import RunState
from bci_online.session.stimulation import StimulationLog
from bci_online.session.timing import Arrival, Latencies
from bci_online.session.trials import Trials
from bci_online.session.triggers import TriggerController
from bci_online.sources.base import STIMULATION_OFF, STIMULATION_ON, Chunk, Marker, SourceInfo, now
from calibration_free.stream import Step, Trial


class Run:
    """Built by any thread, then driven by the engine's thread alone.

    Building it loads the model, opens the LSL streams and creates the recording, or raises
    InputError and leaves no file. `previous` is a decoder that it may go on with.
    """

    def __init__(
        self, settings: RunSettings, info: SourceInfo, gate: Gate, previous: DecoderSetup | None
    ) -> None:
        self.protocol = protocol = settings.resolved()
        self.setup = setup = choose_decoder(
            protocol, settings.decoding, info, settings.visit, previous
        )
        self.stream = setup.stream if setup else None
        self._settings, self._info, self._gate = settings, info, gate
        self._streams = Streams(protocol.classes if setup else None, info.origin, info.speed == 1)
        self.recorder = self._start_recording()
        self.log = log = Logbook(self.recorder)
        self._first_notices()
        self._trials = Trials(protocol.classes, self.stream, self.recorder)
        self._publisher = DecisionPublisher(self.stream, info.sfreq, self._streams, log)
        self._stimulation = StimulationLog(gate, log, self.stream)
        self._triggers = TriggerController(protocol, gate, log)
        self.commands = CommandController(protocol, gate, log, setup)
        interval = setup.interval if setup else None
        self.cues = CueController(
            protocol, settings, info, interval, log, self._streams, self._trials, self._triggers
        )
        self._paints = Latencies()

    @property
    def over(self) -> bool:
        """Whether the last trial is done, or the time is up."""
        limit = self._settings.duration_s or math.inf
        return self.cues.schedule.finished or self.log.elapsed_s >= limit

    def process(self, chunk: Chunk, arrival: Arrival, fault: str | None) -> None:
        """Record, decide and publish, in that order; then move the protocol on.

        With a `fault` of the source, the samples are only recorded.
        """
        self.recorder.eeg(chunk.data, chunk.times)
        self.log.elapsed_s += arrival.seconds
        if arrival.jump:
            self._interrupt("the signal was interrupted", clock_broke=arrival.jump < 0)
        self._push_markers(chunk.markers)
        self.log.time = time = float(chunk.times[-1])
        if fault:
            self._interrupt(fault)
            return
        self._trials.release(time)
        self.commands.push(chunk.data[arrival.stale :], chunk.times[arrival.stale :])
        for result in self._publisher.decode(chunk, arrival):
            if isinstance(result, Trial):
                self._trials.settle(result)
            else:
                self._act(result, arrival)
        self._stimulation.watch()
        self.cues.advance(time)
        if self.stream:
            self.stream.learn()

    def idle(self, markers: tuple[Marker, ...], silent_s: float | None) -> None:
        """Pass a moment with no samples; `silent_s` long, once that counts as lost data."""
        self._push_markers(markers)
        self._stimulation.watch()
        if silent_s is not None:
            self.log.elapsed_s += silent_s  # else a timed run on a dead stream would never end
            self._interrupt("no data")

    def painted(self, scene: int, clock: float) -> None:
        """Record that the scene of this number reached the screen at `clock`, the LSL clock."""
        stamp = clock if self._info.speed == 1 else self.log.now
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
            notices=self.log.notices.lines,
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
            scored_until=self._trials.scored_until,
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
        """Sum the run up, after `close`."""
        return Result(
            self.protocol,
            self.setup.model if self.setup else None,
            self.protocol.classes,
            self._info.origin,
            self.recorder.path,
            self._trials.done,
            self._trials.score,
            ending,
            self.log.elapsed_s,
            self._publisher.decisions,
            self.commands.last.number if self.commands.last else 0,
            self._publisher.skipped,
            self._publisher.latencies.summary_ms(),
            self.log.notices.lines,
        )

    def _push_markers(self, markers: tuple[Marker, ...]) -> None:
        for marker in markers:
            if marker.label in (STIMULATION_ON, STIMULATION_OFF):
                self._stimulation.mark("source", marker.time, marker.label == STIMULATION_ON)
            else:
                self.cues.push(marker)
        self.cues.miss_cues()

    def _act(self, step: Step, arrival: Arrival) -> None:
        if step.probabilities is None:
            self._release()
            return
        probabilities, fresh = step.probabilities.tolist(), self._publisher.fresh
        if self.cues.scene.phase == "free":
            self.commands.process(step.time, probabilities, fresh)
        else:
            self.commands.release()
            arrived = arrival.at if fresh else None
            self._triggers.process(self.cues.scene, step.time, probabilities, arrived)
        if not fresh and self._gate.state.armed:
            self.log.notices.say("late", "EEG came too late to act on, so outputs were withheld.")

    def _interrupt(self, reason: str, clock_broke: bool = False) -> None:
        """Do without a decision, because there is no usable data."""
        self._publisher.step = Step(self.log.time or 0.0, None, reason)
        self._release()
        self.cues.interrupt(reason, clock_broke)

    def _release(self) -> None:
        self._triggers.release()
        self.commands.release()

    def _settle_all(self, ending: Ending) -> None:
        self._stimulation.watch()
        if ending != "failed" and self.stream:
            for trial in self.stream.finish():
                self._trials.settle(trial)
        self._trials.abandon(math.inf, "the run ended first")
        self.cues.miss_cues(ended=True)
        self.log.event(
            "end",
            ending=ending,
            latency_ms=self._publisher.latencies.summary_ms(),
            paint_ms=self._paints.summary_ms(),
            skipped=self._publisher.skipped,
        )

    def _start_recording(self) -> Recorder:
        info, setup, visit = self._info, self.setup, self._settings.visit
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
        return recorder

    def _first_notices(self) -> None:
        if not self.setup:
            self.log.notices.say(
                "model",
                "No shipped model decodes these classes on this cap, "
                "so this run is recorded without feedback.",
            )
        if self._streams.problem:
            self.log.notices.say("streams", self._streams.problem)
