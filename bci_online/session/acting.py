"""What a run does with decisions: a cued one can only trigger, a self-paced one only command."""

import math
from collections.abc import Sequence
from typing import Literal

from bci_online.outputs.gate import Gate, OutputState
from bci_online.outputs.interlock import Evidence, Limits
from bci_online.records.recording.recorder import Recorder
from bci_online.session.decoder_choice import DecoderSetup, cut_short
from bci_online.session.protocol.definition import Protocol
from bci_online.session.protocol.schedule import TrialPhase
from calibration_free.arrays import Floats
from calibration_free.control.commands import Accumulator, sides
from calibration_free.model.interface import Interval


class Actor:
    def __init__(
        self, protocol: Protocol, gate: Gate, recorder: Recorder, choice: DecoderSetup | None
    ) -> None:
        self.accumulator = Accumulator(protocol.sensitivity)
        self.notices: dict[str, str] = {}
        self._protocol, self._gate, self._recorder = protocol, gate, recorder
        self._stream = choice.stream if choice else None
        self._effort = choice.effort if choice else None
        self._limits = Limits(
            protocol.threshold, protocol.hold_s, protocol.max_on_s, protocol.rest_s
        )
        self._sides = sides(protocol.classes)
        self._outputs = OutputState(triggers=gate.state.triggers)
        self._stimulating: set[str] = set()
        self._stimulated_since = math.inf
        self._armed_from = math.inf  # the first cue since arming
        if protocol.self_paced and not self._sides:
            self.notices["sides"] = "Commands need the classes left_hand and right_hand."

    def admit(self, onset: float, interval: Interval) -> Interval:
        """Let a new trial trigger if the outputs are armed. Return the part that may be scored."""
        if not self._gate.state.armed:
            self._armed_from = math.inf
            return interval
        self._armed_from = min(self._armed_from, onset)
        # A trigger comes only when decoder and cue agree, so a score that ran up to it would stop
        # at a flattering moment.
        interval = cut_short(interval, self._protocol.cue_s + self._protocol.hold_s)
        self.notices["armed"] = (
            f"While outputs are armed, trials are scored on their first {interval[1]:g} s only, "
            "before a trigger can come. Expect a lower accuracy."
        )
        return interval

    def hear(self, data: Floats, times: Floats) -> None:
        """Take the samples whose decisions come next."""
        if self._effort:
            self._effort.hear(data, times)

    def act(
        self, scene: TrialPhase, time: float, probabilities: Sequence[float], arrived: float | None
    ) -> None:
        """`arrived` is when the decision's samples came; None if they were already stale."""
        if scene.phase == "free":
            self._command(time, probabilities, fresh=arrived is not None)
        elif scene.phase == "feedback" and scene.cue and arrived is not None:
            wanted = scene.cue if self._armed_from <= scene.start <= time < scene.end else None
            sure = probabilities[self._protocol.classes.index(scene.cue)]
            self._gate.update(Evidence(time, arrived, wanted, sure), self._limits)
        else:
            self._gate.release()
        if arrived is None and self._gate.state.armed:
            self.notices["late"] = "EEG came too late to act on, so outputs were withheld."

    def release(self) -> None:
        self._gate.release()
        self.accumulator.reset()

    def watch(self, time: float) -> None:
        """Record what the outputs have done by `time`, and keep stimulation from the decoder."""
        before, outputs = self._outputs, self._gate.state
        self._outputs = outputs
        if outputs.armed != before.armed:
            self._recorder.event(time, "outputs", armed=outputs.armed, test_mode=outputs.test_mode)
        for _ in range(outputs.triggers - before.triggers):
            self._recorder.event(time, "trigger")
            self.stimulation("outputs", time, on=True)
        if not outputs.on:
            self.stimulation("outputs", time, on=False)

    def stimulation(self, by: Literal["outputs", "source"], time: float, on: bool) -> None:
        """Mark one span for as long as our outputs stimulate, or a played recording's did."""
        before = bool(self._stimulating)
        (self._stimulating.add if on else self._stimulating.discard)(by)
        if bool(self._stimulating) == before:
            return
        if on:
            self._stimulated_since = time
        self._recorder.stimulation(time, on)
        if self._stream:
            self._stream.exclude(self._stimulated_since, math.inf if on else time)

    def _command(self, time: float, probabilities: Sequence[float], fresh: bool) -> None:
        if not (self._sides and self._effort):
            return
        left, right = (probabilities[place] for place in self._sides)
        if command := self.accumulator.push(time, left, right, self._effort.odds(time)):
            if fresh:
                self._gate.command(command.side)
            self._recorder.event(time, "command", side=command.side)
