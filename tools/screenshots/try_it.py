"""A newcomer's path, on the simulated person: with both hands, and then with one."""

from collections.abc import Callable
from typing import Any

from bci_online.gui.stage.introduction import Introduction
from bci_online.gui.try_it.screens import Playing, Verdict
from bci_online.gui.try_it.window import TryIt
from bci_online.gui.widgets import select
from bci_online.session.plan import Connection
from bci_online.session.state import RunState
from calibration_free.control.proof import TWO_HANDS
from tools.screenshots.application import CAP
from tools.screenshots.camera import Camera
from tools.screenshots.clinician import Clinician

_SPEED = 5


class Newcomer:
    """Walks the path once. `prefix` begins the name of each picture."""

    def __init__(self, clinician: Clinician, camera: Camera, prefix: str) -> None:
        self._user, self._camera, self._prefix = clinician, camera, prefix
        clinician.window.go("signal")
        clinician.press("Try it")
        self.path: Any = clinician.dialog(TryIt)
        self.path.showNormal()
        self.path.resize(clinician.window.size())

    def play(self, hands: str) -> None:
        """Go from the welcome through the introduction and the game to the verdict."""
        select(self.path.showing.hands, hands)
        self._shoot("welcome")
        self._user.press("Start", self.path)
        introduction = self._user.dialog(Introduction)
        introduction.go_to([step.picture for step in introduction.lesson.steps].index("game"))
        self._camera.shoot(f"{self._prefix}introduction", introduction, settle=4)
        introduction.accept()
        self._during(lambda run: run.rewards and run.scene.cue == "rest", "rest")
        self._during(lambda run: run.scene.cue == "left_hand" and run.effort > 0.6, "game")
        rewards = self._run().rewards
        self._during(lambda run: run.rewards > rewards, "caught", settle=0.3)
        self._user.until(lambda: isinstance(self.path.showing, Verdict))
        self._shoot("verdict")

    def play_freely(self) -> None:
        """Steer, then say that we are tired, and leave."""
        self._user.press("Play freely", self.path)
        self._user.until(lambda: isinstance(self.path.showing, Playing))
        self._during(lambda run: run.elapsed_s > 25 and abs(run.level) > 0.3, "free")
        self._user.press("Board", self.path)
        self._during(lambda run: run.board, "board-top")
        self._choose("I feel", lambda board: board.path and board.phase == "look")
        self._choose(
            "I am tired", lambda board: max(board.growth) > 0.5 and board.phase == "imagine"
        )
        self._shoot("board", settle=0.2)
        self._choose("I am tired", lambda board: board.said)
        self._shoot("said", settle=0.1)
        self._user.press("Finish", self.path)
        self._user.press("Close", self.path)

    def _run(self) -> Any:
        state = self._user.bridge.state
        return state and state.run

    def _choose(self, label: str, done: Callable[[Any], object]) -> None:
        def imagine() -> object:
            board, hand = self._run().board, None
            labels = [item.label for item in board.items]
            if board.phase == "imagine" and label in labels:
                otherwise = "right_hand" if board.mode == TWO_HANDS else None
                hand = "left_hand" if labels.index(label) in board.marked else otherwise
            self._user.bridge.send(lambda engine: engine.imagine(hand))
            return done(board)

        self._user.until(imagine)

    def _during(self, moment: Callable[[RunState], object], name: str, settle: float = 0.1) -> None:
        self._user.until(lambda: (run := self._run()) and moment(run))
        self._shoot(name, settle)

    def _shoot(self, name: str, settle: float = 0.4) -> None:
        self._camera.shoot(self._prefix + name, self.path, settle)


def tour(clinician: Clinician, camera: Camera) -> None:
    """Shoot every screen of the path."""
    clinician.bridge.connect_to(Connection("simulator", channels=CAP, options={"speed": _SPEED}))
    clinician.until(lambda: clinician.bridge.state and clinician.bridge.state.quality)
    for prefix, hands in (("try-", "both"), ("one-hand-", "left")):
        newcomer = Newcomer(clinician, camera, prefix)
        newcomer.play(hands)
        newcomer.play_freely()
