"""What the participant is shown and told just now. Every view of the stage draws this."""

import time
from typing import TYPE_CHECKING, Literal

from PyQt6.QtCore import QObject, Qt, QTimer, pyqtSignal

from bci_online.gui.bridge import EngineBridge, marks
from bci_online.gui.canvas import Glide
from bci_online.gui.stage.sound import Sound
from bci_online.session.self_paced.board import ChoiceBoard, Menu
from bci_online.session.self_paced.steering import SteeringGame

if TYPE_CHECKING:
    from bci_online.session.state import RunState
    from calibration_free.control.commands import Side

Activity = Literal["bar", "game", "board"]
RESTING = ("rest", "baseline")
_NOTE_EVERY_S = 0.4


class StimulusPresenter(QObject):
    moved = pyqtSignal(arguments=[])
    decision_painted = pyqtSignal(float, arguments=["latency_s"])

    def __init__(self, bridge: EngineBridge, sound: Sound) -> None:
        super().__init__(bridge)  # type: ignore[arg-type]  # the stub wants Self
        self.bridge, self._sound = bridge, sound
        self.run: RunState | None = None
        self.activity: Activity = "game"
        self.game = SteeringGame()
        self.menu: Menu | None = None
        self.board: ChoiceBoard | None = None
        self.said = ""
        self.balance = Glide()  # -1, the left hand, to 1, the right
        self.effort = Glide()  # 0 to 1, for the cued class
        self.flash = Glide(0.5)  # fades from -1 or 1 after a command
        self._painted_scene, self._painted_decisions = -1, 0
        self._backdrop: object = None
        self._noted = self._ticked = 0.0
        self._frames = QTimer(self)
        self._frames.setTimerType(Qt.TimerType.PreciseTimer)
        self._frames.setInterval(16)
        self._frames.timeout.connect(self._frame)
        bridge.changed.connect(self._follow)

    def set_activity(self, activity: Activity) -> None:
        self.activity = activity
        self._animate()

    def set_menu(self, menu: Menu) -> None:
        self.menu, self.board, self.said = menu, ChoiceBoard(menu), ""
        self.moved.emit()

    def painted(self, run: "RunState | None") -> None:
        """Tell the engine that this scene and decision have reached the screen."""
        if run is None:
            return
        if run.scene.number != self._painted_scene:
            self._painted_scene = run.scene.number
            self.bridge.tell(lambda engine: engine.painted(run.scene.number))
        if run.decisions != self._painted_decisions:
            self._painted_decisions, latency = run.decisions, time.perf_counter() - run.decided_at
            self.bridge.tell(lambda engine: engine.feedback_painted(latency))
            self.decision_painted.emit(latency)

    def _follow(self) -> None:
        state = self.bridge.state
        before, run = self.run, state.run if state else None
        self.run = run
        backdrop = run is None, marks(state), state and (state.fault, state.result is None)
        if backdrop != self._backdrop:
            self._backdrop = backdrop
            self.moved.emit()
        if run is None:
            if before and before.protocol.eyes_closed:
                self._sound.play("rest")  # the run is over
            return
        if before is None or before.recording != run.recording:
            before = None
            self._begin()
        if not before or run.scene.number != before.scene.number:
            self._enter(run)
        elif (run.decisions, run.reason) == (before.decisions, before.reason):
            return
        if run.command and (not before or run.command != before.command):
            self._command(run.command.side)
        self._aim(run)
        self._animate()

    def _begin(self) -> None:
        self.game = SteeringGame()
        if self.menu:
            self.set_menu(self.menu)
        self._painted_scene, self._painted_decisions = -1, 0

    def _enter(self, run: "RunState") -> None:
        scene = run.scene
        if scene.phase in ("cue", "feedback"):
            self.balance.jump(0)
            self.effort.jump(0)
        if scene.speak:
            self._sound.speak(scene.text, instead="rest" if scene.cue in RESTING else "task")
        elif scene.tone:
            self._sound.play("beep")

    def _aim(self, run: "RunState") -> None:
        if run.protocol.self_paced:
            self.balance.aim(run.level)
            return
        shown = run.probabilities if run.scene.phase == "feedback" else None
        sure = dict(zip(run.classes, shown or (), strict=False))
        self.balance.aim(sure.get("right_hand", 0) - sure.get("left_hand", 0))
        chance, full = 1 / len(run.classes), min(1.0, run.protocol.threshold + 0.15)
        effort = min(1.0, max(0.0, (sure.get(run.scene.cue or "", 0) - chance) / (full - chance)))
        self.effort.aim(effort)
        audible = run.protocol.eyes_closed and run.protocol.feedback != "none"
        due = time.monotonic() > self._noted + _NOTE_EVERY_S
        if shown and audible and due and run.scene.cue not in RESTING:
            self._noted = time.monotonic()
            self._sound.level(effort)

    def _command(self, side: "Side") -> None:
        self.flash.jump(1 if side == "right" else -1)
        self.flash.aim(0)
        phrase = None
        if self.activity == "game":
            self.game.steer(side)
        elif self.activity == "board" and self.board:
            phrase = self.board.choose(side)
            self.said = phrase or ""
        if phrase:
            self._sound.speak(phrase, instead="task")
        else:
            self._sound.play("command")

    def _animate(self) -> None:
        if not self._frames.isActive():
            self._ticked = time.monotonic()
        self._frames.start()  # afresh, so that no second paint follows on this one's heels
        self.moved.emit()

    def _frame(self) -> None:
        run, now = self.run, time.monotonic()
        free = run and run.scene.phase == "free" and run.probabilities
        if playing := free and self.activity == "game":  # a lost signal costs no target
            self.game.advance(now - self._ticked)
        self._ticked = now
        if not (playing or self.balance.moving or self.effort.moving or self.flash.moving):
            self._frames.stop()
        self.moved.emit()
