"""The stage, inside the operator's window or as a window of its own."""

from collections.abc import Callable

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QGuiApplication, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QScreen
from PyQt6.QtWidgets import QWidget

from bci_online.gui import theme
from bci_online.gui.bridge import marks
from bci_online.gui.canvas import WIDTH, Canvas, around, plate
from bci_online.gui.stage import cued, figures, game, self_paced
from bci_online.gui.stage.narrator import TALLY, THANKS, shows_rewards
from bci_online.gui.stage.presenter import StimulusPresenter
from bci_online.gui.stage.scene import BREADTH, CAPTION, HANDS, Scene
from bci_online.gui.stage.tasks import TASKS
from bci_online.translations import tr, tr_wording, translatable
from calibration_free.classes import RESTING

_MARKS = (translatable("Simulated EEG"), translatable("Replayed EEG"), translatable("Test mode"))


def other_screen(operator: QWidget) -> QScreen | None:
    """Return a monitor other than the one that the operator's window is on, if there is one."""
    return next((s for s in QGuiApplication.screens() if s is not operator.screen()), None)


def draw_marks(painter: QPainter, text: str) -> None:
    """Show `bridge.marks` at the top of the stage, in the patient's language."""
    shown = " · ".join(tr(mark) if mark in _MARKS else mark for mark in text.split(" · "))
    plate(painter, shown, around(0, -468, 860, 52), 32, theme.TEXT, theme.WARNING_PALE)


def _once(owner: QWidget, milliseconds: int, action: Callable[[], object]) -> QTimer:
    timer = QTimer(owner)
    timer.setSingleShot(True)
    timer.setInterval(milliseconds)
    timer.timeout.connect(action)
    return timer


class Stage(Canvas):
    """`watched` tells whether this is the view that the participant looks at."""

    def __init__(self, show: StimulusPresenter, watched: Callable[[], bool] = lambda: True) -> None:
        super().__init__()
        self._show, self._watched = show, watched
        self._scene = Scene()
        self.setAccessibleName("What the participant sees")
        show.moved.connect(self._repaint)
        self._later = _once(self, 60, self.update)
        # A paint reaches the screen only after its event has returned.
        self._flushed = _once(self, 0, self._report)
        self._drawn = show.run

    @property
    def breadth(self) -> float:
        """See `Canvas.breadth`. Cues need little, and so stay large in half of the screen."""
        return WIDTH if self._show.run and self._show.run.protocol.self_paced else BREADTH

    def draw(self, painter: QPainter) -> None:
        """Draw the presenter's moment."""
        show, run = self._show, self._show.run
        sign, words = self._interlude() or ("", "")
        if self._in_scene():
            if run and not sign:
                resting = run.scene.cue in RESTING or run.scene.phase == "baseline"
                sign, words = "rest" * resting, tr_wording(run.scene.text, "cue")
            moment, audience = show.moment(sign), show.audience
            self._scene.draw(painter, moment, audience.appearance, audience.garden)
            if moment.success_s is None:
                plate(painter, words, around(0, 138, 860, 104) if sign else CAPTION, 46)
        elif run is None or sign:
            if sign:
                figures.sign(painter, sign, 0, -20)
            cued.caption(painter, words, 200 if sign else 0)
        elif run.protocol.self_paced:
            self_paced.draw(painter, show.activities)
        elif run.protocol.feedback == "game":
            game.draw_cued(painter, show, run)
        else:
            cued.draw(painter, show, run)
        draw_marks(painter, marks(show.bridge.state))

    def paintEvent(self, event: QPaintEvent | None) -> None:
        self.half = self._show.audience.appearance.half
        super().paintEvent(event)
        self._drawn, state = self._show.run, self._show.bridge.state
        if self._watched() and not (state and state.fault):
            self._flushed.start()

    def _in_scene(self) -> bool:
        """The forearms can only stand for hands and for rest."""
        show, protocol = self._show, self._show.protocol
        if protocol is None or protocol.feedback != "hand" or protocol.self_paced:
            return False
        cue = show.run.scene.cue if show.run else None
        return show.audience.appearance.scene in TASKS and cue in (None, *HANDS, *RESTING)

    def _interlude(self) -> tuple[str, str] | None:
        """Return the sign and the words for a time in which no trial can be done."""
        show, run, state = self._show, self._show.run, self._show.bridge.state
        if run is None and show.ended:
            count = show.audience.garden.today * shows_rewards(show.ended)
            return "ended", tr(THANKS) + (f"\n{tr(TALLY, count=count)}" if count else "")
        if run is None:
            return "", tr("Sit comfortably")
        if run.paused:
            return "paused", tr_wording(run.scene.text, "cue")
        return ("waiting", tr("Waiting for the signal")) if state and state.fault else None

    def _repaint(self) -> None:
        if self._watched():
            self.update()
        elif not self._later.isActive():  # the operator's copy must not delay the real one
            self._later.start()

    def _report(self) -> None:
        self._show.painted(self._drawn)


class ParticipantWindow(Stage):
    """The stage on a whole monitor."""

    def __init__(self, show: StimulusPresenter) -> None:
        super().__init__(show)
        self._covering = False  # it shows the patient the end, over the operator's result
        self.setWindowTitle("bci-online: participant")
        self.setCursor(Qt.CursorShape.BlankCursor)
        self.setAttribute(Qt.WidgetAttribute.WA_QuitOnClose, False)
        show.bridge.stopping.connect(self._uncover)
        show.bridge.changed.connect(self._give_way)

    def fill(self, screen: QScreen | None, take_keys: bool) -> None:
        """Cover a monitor. With `take_keys` false, the operator's window keeps the keyboard."""
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating, not take_keys)
        if screen:
            self.setScreen(screen)
            self.setGeometry(screen.geometry())
        self.showFullScreen()

    def conclude(self, operator: QWidget) -> None:
        """Call when a run has ended, so that a patient sees their own ending and not the result.

        On a monitor of its own, the window just stays. On the operator's, it stays or opens
        until Enter, Esc or a click, unless there is an error to be seen. It does not open for a
        run with no patient, or for one that the operator stopped.
        """
        state, patient = self._show.bridge.state, self._show.audience.patient
        if self.isVisible() and self.screen() is not operator.screen():
            return
        ending = state.result.ending if state and state.result and not state.error else "failed"
        finished, watched = ending == "finished", self.isVisible()
        self._covering = (finished and watched) or bool(patient and (finished or watched))
        self._covering &= ending != "failed"
        if self._covering:
            self.fill(operator.screen(), take_keys=True)
            self.activateWindow()
        else:
            self.hide()

    def draw(self, painter: QPainter) -> None:
        """Draw the stage, and over the operator's window how to get back to it."""
        super().draw(painter)
        if self._covering:
            plate(painter, tr("For the results, press Enter"), around(0, 466, 860, 44), 24)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._uncover()

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        self._uncover()

    def _give_way(self) -> None:
        state = self._show.bridge.state
        if state and state.run:
            self._covering = False
        elif state is None or state.error:
            self._uncover()

    def _uncover(self) -> None:
        if self._covering:
            self._covering = False
            self.hide()
