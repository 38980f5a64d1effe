"""Keeps the record of what the outputs did, and keeps stimulated EEG from the decoder."""

import math
from typing import Literal

from bci_online.outputs.gate import Gate, OutputState
from bci_online.session.logbook import Logbook
from calibration_free.stream import StreamDecoder


class StimulationLog:
    """Follows the gate's state, which changes in other threads too, into the recording."""

    def __init__(self, gate: Gate, log: Logbook, stream: StreamDecoder | None) -> None:
        self._gate, self._log, self._stream = gate, log, stream
        self._outputs = OutputState(triggers=gate.state.triggers)
        self._stimulating: set[str] = set()
        self._since = math.inf

    def watch(self) -> None:
        """Record what the outputs have done since the last call."""
        before, outputs = self._outputs, self._gate.state
        self._outputs = outputs
        if outputs.armed != before.armed:
            self._log.event("outputs", armed=outputs.armed, test_mode=outputs.test_mode)
        for _ in range(outputs.triggers - before.triggers):
            self._log.event("trigger")
            self.mark("outputs", self._log.now, on=True)
        if not outputs.on:
            self.mark("outputs", self._log.now, on=False)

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
