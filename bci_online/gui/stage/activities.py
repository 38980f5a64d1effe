"""What a self-paced run's commands do: fill a bar, steer the game, or choose on the board."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal

from bci_online.gui.canvas import Glide
from bci_online.gui.stage.board import Cards, instruction
from bci_online.gui.stage.sound import Sound
from bci_online.session.self_paced.board import UNDO
from bci_online.session.self_paced.board_trials import BoardState
from bci_online.session.self_paced.steering import SteeringGame
from bci_online.translations import is_shipped
from calibration_free.control.proof import TWO_HANDS

if TYPE_CHECKING:
    from bci_online.session.state import RunState

Activity = Literal["bar", "game"]


class Activities:
    """The state of the self-paced stage. `redraw` asks for the stage to be painted again.

    Attributes:
        activity: what is shown while the run has no board open.
        board: the run's, if it has one open.
        mode: the run's, one of `proof.MODES`.
        evidence: a command comes at -1 (left), or at 1 (right, or the switch).
        glow: fades from -1 or 1 after a command.
    """

    def __init__(self, sound: Sound, redraw: Callable[[], None]) -> None:
        self._sound, self._redraw = sound, redraw
        self.activity: Activity = "game"
        self.evidence, self.glow = Glide(), Glide(0.5)
        self.begin()

    def set_activity(self, activity: Activity) -> None:
        """Give the next commands to another activity."""
        self.activity = activity
        self._redraw()

    def begin(self) -> None:
        """Start afresh, for a new run."""
        self.mode, self.game, self._commands = TWO_HANDS, SteeringGame(), 0
        self.board: BoardState | None = None
        self.cards = Cards()

    def follow(self, run: "RunState") -> None:
        """Take a self-paced run's newest state, and show and sound what is new in it."""
        if run.mode != self.mode:
            self.mode, self.game = run.mode, SteeringGame(one_switch=run.mode != TWO_HANDS)
        self.evidence.aim(run.level)
        before, self.board = self.board, run.board
        if run.board:
            self.cards.follow(run.board)
            if before is None or before.number != run.board.number:
                self._sound_phase(run.board, before)
        if run.command and run.command.number != self._commands:
            self._commands = run.command.number
            if not run.board:
                self._carry_out(run.command.side)

    def advance(self, run: "RunState", seconds: float) -> bool:
        """Move on by one frame. Return whether more frames are needed."""
        if self.board:
            return self.cards.moving
        playing = self.activity == "game" and run.scene.phase == "free" and bool(run.probabilities)
        if playing:  # a lost signal costs no target
            score = self.game.score
            self.game.advance(seconds)
            if self.game.score > score:
                self._sound.play("success")
        return playing or self.evidence.moving or self.glow.moving

    def _carry_out(self, command: str) -> None:
        self.glow.jump(-1 if command == "left" else 1)
        self.glow.aim(0)
        if self.activity == "game":
            self.game.steer(command)
        self._sound.play("command")

    def _sound_phase(self, board: BoardState, before: BoardState | None) -> None:
        """Every trial begins with the same tone, so that no response to it passes for a choice."""
        if board.phase == "imagine":
            self._sound.play("task")
        elif board.phase == "outcome" and board.outcome:
            item = board.outcome.item
            own = item and item is not UNDO and not is_shipped(item.label, "menu")
            (self._sound.speak if own else self._sound.announce)(instruction(board), "command")
        elif before is None or (before.cue and not board.cue):
            self._sound.announce(instruction(board), "")
        elif before.phase == "imagine":
            self._sound.play("rest")
