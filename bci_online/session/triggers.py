"""What a cued run does with decisions: it triggers, and never gives commands."""

import math
from collections.abc import Sequence

from bci_online.outputs.gate import Gate
from bci_online.outputs.interlock import Evidence, Limits
from bci_online.session.logbook import Logbook
from bci_online.session.protocol.definition import Protocol
from bci_online.session.protocol.intervals import cut_short
from bci_online.session.protocol.schedule import TrialPhase
from calibration_free.model.interface import Interval


class TriggerController:
    """Offers the gate each decision of a feedback phase."""

    def __init__(self, protocol: Protocol, gate: Gate, log: Logbook) -> None:
        self._protocol, self._gate, self._log = protocol, gate, log
        self._limits = Limits(
            protocol.threshold, protocol.hold_s, protocol.max_on_s, protocol.rest_s
        )
        self._armed_from = math.inf  # the first cue since arming

    def admit(self, onset: float, interval: Interval) -> Interval:
        """Let a new trial trigger if the outputs are armed. Return the part that may be scored."""
        if not self._gate.state.armed:
            self._armed_from = math.inf
            return interval
        self._armed_from = min(self._armed_from, onset)
        # A trigger comes only when decoder and cue agree, so a score that ran up to it would stop
        # at a flattering moment.
        interval = cut_short(interval, self._protocol.cue_s + self._protocol.hold_s)
        self._log.notices.say(
            "armed",
            f"While outputs are armed, trials are scored on their first {interval[1]:g} s only, "
            "before a trigger can come. Expect a lower accuracy.",
        )
        return interval

    def process(
        self, scene: TrialPhase, time: float, probabilities: Sequence[float], arrived: float | None
    ) -> None:
        """Take one decision. `arrived` is when its samples came; None if they were stale."""
        if scene.phase == "feedback" and scene.cue and arrived is not None:
            wanted = scene.cue if self._armed_from <= scene.start <= time < scene.end else None
            sure = probabilities[self._protocol.classes.index(scene.cue)]
            self._gate.update(Evidence(time, arrived, wanted, sure), self._limits)
        else:
            self._gate.release()

    def release(self) -> None:
        """Switch any trigger off, and forget the hold."""
        self._gate.release()
