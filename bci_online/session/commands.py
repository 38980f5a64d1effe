"""What a self-paced run does with decisions: it gives commands, and never triggers."""

from bci_online.outputs.gate import Gate
from bci_online.session.logbook import Logbook
from bci_online.session.protocol.definition import Protocol
from calibration_free.control.commands import Accumulator, Command, sides
from calibration_free.stream import Step


class CommandController:
    """Gathers evidence for left or right, and sends and records each command."""

    def __init__(self, protocol: Protocol, gate: Gate, log: Logbook) -> None:
        self._gate, self._log = gate, log
        self._accumulator = Accumulator(protocol.sensitivity)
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

    def process(self, step: Step, fresh: bool) -> None:
        """Take one step. A command that is not `fresh` is recorded, but not sent."""
        if step.probabilities is None or not self._sides:
            self.release()
            return
        left, right = (float(step.probabilities[place]) for place in self._sides)
        if command := self._accumulator.push(step.time, left, right, step.hand_log_odds):
            if fresh:
                self._gate.command(command.side)
            self._log.recorder.event(step.time, "command", side=command.side)

    def release(self) -> None:
        """Forget the evidence gathered so far."""
        self._accumulator.reset()
