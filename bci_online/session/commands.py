"""What a self-paced run does with decisions: it gives commands, and never triggers."""

from collections.abc import Sequence

from bci_online.outputs.gate import Gate
from bci_online.session.decoder_choice import DecoderSetup
from bci_online.session.logbook import Logbook
from bci_online.session.protocol.definition import Protocol
from calibration_free.arrays import Floats
from calibration_free.control.commands import Accumulator, Command, sides


class CommandController:
    """Gathers evidence for left or right, and sends and records each command."""

    def __init__(
        self, protocol: Protocol, gate: Gate, log: Logbook, setup: DecoderSetup | None
    ) -> None:
        self._gate, self._log = gate, log
        self._accumulator = Accumulator(protocol.sensitivity)
        self._effort = setup.effort if setup else None
        self._sides = sides(protocol.classes)
        if protocol.self_paced and not self._sides:
            log.notices.say("sides", "Commands need the classes left_hand and right_hand.")

    @property
    def level(self) -> float:
        """The evidence so far: a command comes at -1 (left) or 1 (right)."""
        return self._accumulator.level

    @property
    def last(self) -> Command | None:
        """The newest command, whose `number` is also the count."""
        return self._accumulator.last

    def set_sensitivity(self, sensitivity: float) -> None:
        """Set and record how readily commands come, from 0 to 1."""
        self._accumulator.sensitivity = sensitivity
        self._log.event("sensitivity", value=sensitivity)

    def push(self, data: Floats, times: Floats) -> None:
        """Take the (n_samples, n_channels) µV whose decisions come next."""
        if self._effort:
            self._effort.hear(data, times)

    def process(self, time: float, probabilities: Sequence[float], fresh: bool) -> None:
        """Take one decision. A command that is not `fresh` is recorded, but not sent."""
        if not (self._sides and self._effort):
            return
        left, right = (probabilities[place] for place in self._sides)
        if command := self._accumulator.push(time, left, right, self._effort.odds(time)):
            if fresh:
                self._gate.command(command.side)
            self._log.recorder.event(time, "command", side=command.side)

    def release(self) -> None:
        """Forget the evidence gathered so far."""
        self._accumulator.reset()
