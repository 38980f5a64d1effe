"""The stage, inside the operator's window or as a window of its own."""

from collections.abc import Callable

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QGuiApplication, QPainter, QPaintEvent, QScreen
from PyQt6.QtWidgets import QWidget

from bci_online.gui import theme
from bci_online.gui.bridge import marks
from bci_online.gui.canvas import Canvas, around, block, write
from bci_online.gui.stage import cued, self_paced
from bci_online.gui.stage.presenter import StimulusPresenter


def other_screen(operator: QWidget) -> QScreen | None:
    return next((s for s in QGuiApplication.screens() if s is not operator.screen()), None)


def _draw_marks(painter: QPainter, text: str) -> None:
    if text:
        box = around(0, -452, 120 + 22 * len(text), 62)
        block(painter, theme.WARNING_PALE, box, 12)
        write(painter, text, box, 38, theme.TEXT, bold=True)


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
        self.setAccessibleName("What the participant sees")
        show.moved.connect(self._repaint)
        self._later = _once(self, 60, self.update)
        # A paint reaches the screen only after its event has returned.
        self._flushed = _once(self, 0, self._report)
        self._drawn = show.run

    def _repaint(self) -> None:
        if self._watched():
            self.update()
        elif not self._later.isActive():  # the operator's copy must not delay the real one
            self._later.start()

    def draw(self, painter: QPainter) -> None:
        show, state = self._show, self._show.bridge.state
        if (run := show.run) is None:
            rest = "Thank you. Take a rest." if state and state.result else "Sit comfortably"
            write(painter, rest, around(0, 0, 1300, 200), 64, theme.STAGE_MUTED)
        elif run.paused:
            write(painter, run.scene.text, around(0, 0, 1300, 200), 84, bold=True)
        elif state and state.fault:
            write(painter, "Waiting for the signal", around(0, 0, 1300, 200), 64, theme.STAGE_MUTED)
        elif run.protocol.self_paced:
            self_paced.draw(painter, show)
        else:
            cued.draw(painter, show, run)
        _draw_marks(painter, marks(state))

    def paintEvent(self, event: QPaintEvent | None) -> None:
        super().paintEvent(event)
        self._drawn, state = self._show.run, self._show.bridge.state
        if self._watched() and not (state and state.fault):
            self._flushed.start()

    def _report(self) -> None:
        self._show.painted(self._drawn)


class ParticipantWindow(Stage):
    def __init__(self, show: StimulusPresenter) -> None:
        super().__init__(show)
        self.setWindowTitle("bci-online: participant")
        self.setCursor(Qt.CursorShape.BlankCursor)
        self.setAttribute(Qt.WidgetAttribute.WA_QuitOnClose, False)

    def fill(self, screen: QScreen | None, take_keys: bool) -> None:
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating, not take_keys)
        if screen:
            self.setScreen(screen)
            self.setGeometry(screen.geometry())
        self.showFullScreen()
