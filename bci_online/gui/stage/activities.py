"""What a self-paced run's commands do: fill a bar, steer the game, or choose on the board."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal

from bci_online.gui.canvas import Glide
from bci_online.gui.stage.sound import Sound
from bci_online.session.self_paced.board import ChoiceBoard, Menu
from bci_online.session.self_paced.steering import SteeringGame
from bci_online.translations import is_shipped, tr_wording

if TYPE_CHECKING:
    from bci_online.session.state import RunState
    from calibration_free.control.commands import Side

Activity = Literal["bar", "game", "board"]


class Activities:
    """The state of the self-paced stage. `redraw` asks for the stage to be painted again.

    Attributes:
        said: the phrase that the last command completed, as the menu has it; else "".
        evidence: a command comes at -1 (left) or 1 (right).
        glow: fades from -1 or 1 after a command.
    """

    def __init__(self, sound: Sound, redraw: Callable[[], None]) -> None:
        self._sound, self._redraw = sound, redraw
        self.activity: Activity = "game"
        self.game = SteeringGame()
        self.menu: Menu | None = None
        self.board: ChoiceBoard | None = None
        self.said = ""
        self.evidence, self.glow = Glide(), Glide(0.5)
        self._commands = 0

    def set_activity(self, activity: Activity) -> None:
        """Give the next commands to another activity."""
        self.activity = activity
        self._redraw()

    def set_menu(self, menu: Menu) -> None:
        """Put a menu on the board, from its top."""
        self.menu, self.board, self.said = menu, ChoiceBoard(menu), ""
        self._redraw()

    def begin(self) -> None:
        """Start afresh, for a new run."""
        self.game, self._commands = SteeringGame(), 0
        if self.menu:
            self.set_menu(self.menu)

    def follow(self, run: "RunState") -> None:
        """Take a self-paced run's newest state, and carry out its command if that is new."""
        self.evidence.aim(run.level)
        if run.command and run.command.number != self._commands:
            self._commands = run.command.number
            self._carry_out(run.command.side)

    def advance(self, run: "RunState", seconds: float) -> bool:
        """Move on by one frame. Return whether more frames are needed."""
        playing = self.activity == "game" and run.scene.phase == "free" and bool(run.probabilities)
        if playing:  # a lost signal costs no target
            self.game.advance(seconds)
        return playing or self.evidence.moving or self.glow.moving

    def _carry_out(self, side: "Side") -> None:
        self.glow.jump(1 if side == "right" else -1)
        self.glow.aim(0)
        phrase = None
        if self.activity == "game":
            self.game.steer(side)
        elif self.activity == "board" and self.board:
            phrase = self.board.choose(side)
            self.said = phrase or ""
        if not phrase:
            self._sound.play("command")
        elif is_shipped(phrase, "menu"):
            self._sound.announce(tr_wording(phrase, "menu"), "task")
        else:
            self._sound.speak(phrase, "task")
