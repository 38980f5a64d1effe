"""What a run does with decisions besides triggers: commands, the board, and proof of control."""

from bci_online.outputs.gate import Gate
from bci_online.session.logbook import Logbook
from bci_online.session.protocol.definition import Protocol
from bci_online.session.protocol.schedule import TrialPhase
from bci_online.session.proving import Prover
from bci_online.session.self_paced.board import ChoiceBoard, Outcome
from bci_online.session.self_paced.board_trials import BoardState, BoardTrials
from bci_online.session.self_paced.menu import Menu
from calibration_free.control.commands import Accumulator, Command, sides
from calibration_free.control.proof import TWO_HANDS, Proof
from calibration_free.control.switch import Switch
from calibration_free.stream import Step, StreamDecoder

_LONGEST_PHRASE = 48  # bytes in a message, so that a whole line fits a small receiver's 64


class CommandController:
    """Sends and records a self-paced run's commands and choices, and reads the game's trials.

    Args:
        proof: what the user has shown before this run. The game starts from none.
    Attributes:
        mode: one of `proof.MODES`.
        last: the newest command, whose `number` is also the count.
        phrases: those chosen on the board and not undone, oldest first.
    """

    def __init__(
        self,
        protocol: Protocol,
        gate: Gate,
        log: Logbook,
        stream: StreamDecoder | None,
        proof: Proof,
    ) -> None:
        self.mode = protocol.switch or TWO_HANDS
        self.last: Command | None = None
        self.phrases: tuple[str, ...] = ()
        self._gate, self._log, self._stream, self._proof = gate, log, stream, proof
        self._self_paced, self._sides = protocol.self_paced, sides(protocol.classes)
        self._accumulator = Accumulator(protocol.sensitivity)
        self._switch = Switch(protocol.false_commands)
        self._board: BoardTrials | None = None
        plays = protocol.feedback == "game" and not protocol.self_paced
        self._prover = Prover(protocol.classes) if plays else None
        self._check_mode()

    @property
    def level(self) -> float:
        """The evidence so far: a command comes at -1 (left), or at 1 (right, or the switch)."""
        return self._accumulator.level if self.mode == TWO_HANDS else self._switch.level

    @property
    def game_proof(self) -> Proof | None:
        """The game's trials so far; None in any other run."""
        return self._prover.proof if self._prover else None

    @property
    def proved(self) -> bool:
        """Whether the game has shown control so plainly that it may end."""
        return bool(self._prover and self._prover.clear)

    @property
    def board(self) -> BoardState | None:
        """The board just now; None while it is closed."""
        return self._board.state() if self._board else None

    def set_sensitivity(self, sensitivity: float) -> None:
        """Set and record how readily left and right come, from 0 to 1."""
        self._accumulator.sensitivity = sensitivity
        self._log.event("sensitivity", value=sensitivity)

    def set_mode(self, mode: str, false_a_minute: float) -> None:
        """Set and record the way of control, and the switch's false commands a minute."""
        self.mode, self._switch.false_a_minute = mode, false_a_minute
        self._log.event("control", mode=mode, false_commands=false_a_minute)
        self._check_mode()
        self.release()
        if self._board:
            self._board.board.set_mode(mode, false_a_minute)

    def open_board(self, menu: Menu | None) -> None:
        """Offer a menu from its top, or with None close the board. A cued run has none."""
        if self._board:  # keep its practice trials
            self._proof = self._board.board.proof
        self.release()
        self._board = None
        if menu and self._self_paced and self._stream:
            board = ChoiceBoard(menu, self._proof, self.mode, self._switch.false_a_minute)
            self._board = BoardTrials(board, self._stream)
            self._log.event("board", menu=menu.name)

    def undo(self) -> None:
        """Go up a heading on the board, or take its newest phrase back."""
        if self._board and (outcome := self._board.undo()):
            self._report(outcome, fresh=True)

    def observe(self, step: Step, scene: TrialPhase) -> None:
        """Take one step of a cued run."""
        if self._prover:
            self._prover.push(step, scene)

    def process(self, step: Step, fresh: bool) -> None:
        """Take one step of a self-paced run. What is not `fresh` is recorded, but not sent."""
        if side := self._command(step):
            self.last = Command(self.last.number + 1 if self.last else 1, step.time, side)
            if fresh:
                self._gate.command(side)
            self._log.recorder.event(step.time, "command", side=side)
        if self._board and (outcome := self._board.push(step)):
            self._report(outcome, fresh)

    def release(self) -> None:
        """Forget the evidence for a command, and drop the board's trial under way."""
        self._accumulator.reset()
        self._switch.reset()
        if self._board:
            self._board.interrupt()

    def _command(self, step: Step) -> str | None:
        if self.mode != TWO_HANDS:
            return "switch" if self._switch.push(step, self.mode) else None
        return self._accumulator.push(step, self._sides) if self._sides else None

    def _report(self, outcome: Outcome, fresh: bool) -> None:
        if outcome.kind == "none":
            self._log.event("no_choice")
        elif outcome.item and outcome.kind in ("choice", "undo"):
            phrase = outcome.item.label
            self.phrases = (
                (*self.phrases, phrase) if outcome.kind == "choice" else self.phrases[:-1]
            )
            if fresh:
                printable = "".join(c if c.isprintable() else "_" for c in phrase)
                short = printable.encode()[:_LONGEST_PHRASE].decode(errors="ignore")
                self._gate.command(short, outcome.kind)
            self._log.event(outcome.kind, phrase=phrase)

    def _check_mode(self) -> None:
        if self._self_paced and self.mode == TWO_HANDS and not self._sides:
            self._log.notices.say("sides", "Commands need the classes left_hand and right_hand.")
        else:
            self._log.notices.withdraw("sides")
