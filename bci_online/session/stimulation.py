"""Keeps the record of what the outputs did, and keeps stimulated EEG from the decoder."""

import math
from dataclasses import replace
from typing import Literal

from bci_online.outputs.gate import OutputState
from bci_online.session.arming import Arming
from bci_online.session.logbook import Logbook
from calibration_free.stream import StreamDecoder

_WITHHELD_WORTH_SAYING = 3  # decisions; fewer are one slow paint


class StimulationLog:
    """Follows the gate's state, which changes in other threads too, into recording and notices."""

    def __init__(self, arming: Arming, log: Logbook, stream: StreamDecoder | None) -> None:
        self._arming, self._log, self._stream = arming, log, stream
        # As if unarmed, so that an arming or a disarming before the run is recorded too.
        self._first = replace(arming.gate.state, armed=False, reason=None)
        self._outputs = self._first
        self._stimulating: set[str] = set()
        self._since = math.inf

    def watch(self) -> None:
        """Record what the outputs have done since the last call."""
        before, outputs = self._outputs, self._arming.gate.state
        if outputs is before:
            return
        self._outputs = outputs
        for _ in range(outputs.triggers - before.triggers):
            self._log.event("trigger", cue=outputs.last[0], test_mode=outputs.last[1])
            self.mark("outputs", self._log.now, on=True)
        if not outputs.on:
            self.mark("outputs", self._log.now, on=False)
        self._follow_arming(before, outputs)
        if outputs.withheld - self._first.withheld >= _WITHHELD_WORTH_SAYING:
            self._log.notices.say(
                "withheld",
                "The program was slow to respond, so outputs were withheld. Close other programs.",
                safety=True,
            )

    def mark(self, by: Literal["outputs", "source"], time: float, on: bool) -> None:
        """Mark one span for as long as our outputs stimulate, or a played recording's did."""
        before = bool(self._stimulating)
        (self._stimulating.add if on else self._stimulating.discard)(by)
        if bool(self._stimulating) == before:
            return
        if on:
            self._since = time
        self._log.recorder.stimulation(time, on)
        if self._stream:
            self._stream.exclude(self._since, math.inf if on else time)

    def _follow_arming(self, before: OutputState, outputs: OutputState) -> None:
        armed_anew = outputs.armed and (not before.armed or outputs.armings != before.armings)
        if armed_anew or outputs.armed != before.armed:
            self._log.event("outputs", armed=outputs.armed, test_mode=outputs.test_mode)
        if armed_anew and (binding := self._arming.binding):
            self._log.event("binding", **binding.event())
        if outputs.warning and outputs.warning != before.warning:
            self._log.event("disarmed", reason=outputs.error or outputs.reason)
            self._log.notices.say("disarmed", outputs.warning, safety=True)
        elif armed_anew:
            self._log.notices.withdraw("disarmed")
