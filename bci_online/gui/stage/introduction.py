"""About a minute, shown and spoken, that teaches a first-time user what to do."""

import math
import time
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QPainter, QScreen
from PyQt6.QtWidgets import QDialog, QWidget

from bci_online.gui import theme
from bci_online.gui.bridge import EngineBridge
from bci_online.gui.canvas import Canvas, around, block, ease, plate
from bci_online.gui.stage import cued, demonstration, game
from bci_online.gui.stage.appearance import Appearance
from bci_online.gui.stage.audience import audience_of
from bci_online.gui.stage.garden import Garden
from bci_online.gui.stage.scene import BREADTH, Moment, Scene
from bci_online.gui.stage.sound import Sound
from bci_online.gui.stage.tasks import TASKS
from bci_online.gui.widgets import button, column, row
from bci_online.translations import tr, tr_wording
from calibration_free.classes import RESTING

if TYPE_CHECKING:
    from bci_online.session.protocol.definition import Protocol

STEP_S = 11.0
_CHIME_S = 7.0  # into the step that shows a success, by when its words have been said


@dataclass(frozen=True)
class Step:
    """One picture, and the words that are shown and said with it."""

    picture: Literal["still", "exercise", "success", "rest", "bar", "game"]
    words: str
    hand: str = "right_hand"


def instruction(side: str, attempt: bool) -> str:
    """Tell the patient to attempt, or else to imagine, opening the left or right hand."""
    if attempt and side == "left":
        return tr("Try to open your left hand. Keep trying, even if it does not move.")
    if attempt:
        return tr("Try to open your right hand. Keep trying, even if it does not move.")
    if side == "left":
        return tr("Imagine opening your left hand. Keep it still, and feel it from the inside.")
    return tr("Imagine opening your right hand. Keep it still, and feel it from the inside.")


def steps(appearance: Appearance, side: str | None, protocol: "Protocol | None") -> list[Step]:
    """Return the introduction to a protocol in the language in use, the affected `side` first."""
    sides = ["left", "right"] if side == "left" else ["right", "left"]
    if side and protocol and protocol.needs_side:
        del sides[1]
    hand, attempt = f"{sides[0]}_hand", appearance.instruction == "attempt"
    made = [Step("still", tr("Sit comfortably. Rest both hands. Let your jaw and shoulders go."))]
    if not attempt:
        words = tr("First really open and close this hand, as far as you can. Notice how it feels.")
        made.append(Step("exercise", words, hand))
    made += [Step("exercise", instruction(each, attempt), f"{each}_hand") for each in sides]
    if protocol and protocol.feedback == "game":
        words = tr("A star shows which hand. Your effort flies the rocket there, a little late.")
        made.append(Step("game", words, hand))
        made.append(Step("rest", tr("The moon means rest. Then do nothing at all.")))
    elif protocol is None or protocol.feedback != "hand":
        words = tr("The screen follows you a little late, and is often wrong at first. Stay calm.")
        made.append(Step("bar", words))
    else:
        if appearance.scene in TASKS:
            words = tr("The hand opens with your effort. Each success adds a blossom to your tree.")
        else:
            words = tr("The bar rises with your effort. A blossom and a chime mean success.")
        made.append(Step("success", words, hand))
        made.append(Step("rest", tr("The moon means rest. Then do nothing at all.")))
    if side:  # a patient
        words = tr("For a break, press your key or foot switch.")
        made[0] = Step("still", f"{made[0].words} {words}")
    if protocol and protocol.eyes_closed:
        rest = next((name for name in protocol.classes if name in RESTING), "rest")
        task = next((name for name in protocol.classes if name not in RESTING), hand)
        words = tr(
            "Close your eyes. Begin at “{task}”, stop at “{rest}”. Effort raises the notes.",
            task=tr_wording(protocol.words(task), "cue"),
            rest=tr_wording(protocol.words(rest), "cue"),
        )
        return [*made, Step("still", words)]
    words = tr("Keep your eyes on the centre. Blink and swallow between tries.")
    return [*made, Step("still", words)]


class _Lesson(Canvas):
    def __init__(self, lesson: list[Step], appearance: Appearance, garden: Garden) -> None:
        super().__init__()
        self.steps, self.seconds, self.half = lesson, 0.0, appearance.half
        self._appearance, self._garden, self._scene = appearance, garden, Scene()

    @property
    def breadth(self) -> float:
        return BREADTH

    @property
    def step(self) -> int:
        return min(len(self.steps) - 1, int(self.seconds // STEP_S))

    def draw(self, painter: QPainter) -> None:
        step, seconds = self.steps[self.step], self.seconds - self.step * STEP_S
        moment, garden = Moment(sign="rest" * (step.picture == "rest")), self._garden
        if step.picture == "exercise":
            moment = demonstration.exercise(step.hand, seconds)
        elif step.picture == "success":
            pace = demonstration.SUCCEEDS_S / _CHIME_S
            played = min(seconds, _CHIME_S) * pace + max(0.0, seconds - _CHIME_S)
            moment = demonstration.successful_trial(step.hand, played)
            garden = replace(garden, today=garden.today + (seconds >= _CHIME_S))
        if step.picture == "bar":
            cued.bar(painter, 0.7 * math.sin(seconds), 0, 96)
        elif step.picture == "game":
            caught_s = seconds - _CHIME_S if seconds >= _CHIME_S else None
            game.draw_sky(painter)
            game.draw_flight(painter, step.hand, ease(seconds, 2, _CHIME_S), caught_s)
        else:
            shown = self._appearance
            if step.picture != "success" and shown.scene not in TASKS:  # only hands show a hand
                shown = replace(shown, scene=Appearance.scene)
            demonstration.draw(painter, self._scene, moment, shown, garden)
        height = 412 if step.picture == "success" else -380  # clear of what is talked about
        plate(painter, step.words, around(0, height, 890, 150), 40)
        for index in range(len(self.steps)):
            box = around((index - (len(self.steps) - 1) / 2) * 110, -482, 96, 10)
            block(painter, theme.STAGE_TRACK, box, 5)
            box.setWidth(96 * min(1, max(0, self.seconds / STEP_S - index)))
            block(painter, theme.STAGE_TEXT, box, 5)


class Introduction(QDialog):
    """Plays the `steps` for the bridge's patient and plan. Each is said as it begins."""

    def __init__(self, parent: QWidget, bridge: EngineBridge, sound: Sound) -> None:
        super().__init__(parent)
        audience, protocol = audience_of(bridge), bridge.plan.protocol if bridge.plan else None
        lesson = steps(audience.appearance, audience.side, protocol)
        self.lesson = _Lesson(lesson, audience.appearance, audience.garden)
        self.setWindowTitle(tr("Introduction"))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(900, 500)
        self._sound, self._began = sound, time.monotonic()
        self._said, self._chimed = -1, False
        back = button(tr("&Back"), lambda: self.go_to(self.lesson.step - 1))
        self._next = button("", lambda: self.go_to(self.lesson.step + 1), "primary")
        buttons = row(button(tr("&Close"), self.reject), None, back, self._next)
        buttons.setContentsMargins(16, 0, 16, 10)
        self.setLayout(column(self.lesson, buttons, grow=self.lesson))
        self._next.setFocus()
        frames = QTimer(self)
        frames.timeout.connect(self._frame)
        frames.start(25)
        self.finished.connect(frames.stop)
        self.finished.connect(sound.hush)
        self._frame()

    def present(self, screen: QScreen | None) -> None:
        """Fill the participant's `screen` if they have one of their own, else the shared one."""
        self.setModal(True)
        if screen:
            self.setScreen(screen)
            self.setGeometry(screen.geometry())
            self.showFullScreen()
        else:
            self.showMaximized()

    def go_to(self, step: int) -> None:
        """Begin a step afresh. Past the last, close."""
        if step >= len(self.lesson.steps):
            self.accept()
            return
        self._began, self._said = time.monotonic() - max(0, step) * STEP_S, -1
        self._frame()

    def _frame(self) -> None:
        lesson = self.lesson
        lesson.seconds = time.monotonic() - self._began
        step = lesson.steps[lesson.step]
        if lesson.step != self._said:
            self._said, self._chimed = lesson.step, False
            self._next.setText(tr("&Done") if step is lesson.steps[-1] else tr("&Next"))
            self._sound.announce(step.words, "rest" * (step.picture == "rest"))
        if (
            step.picture in ("success", "game")
            and lesson.seconds % STEP_S >= _CHIME_S
            and not self._chimed
        ):
            self._chimed = True
            self._sound.play("success")
        lesson.update()
