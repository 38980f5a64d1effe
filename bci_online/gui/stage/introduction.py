"""One minute that teaches a first-time user how to imagine the movement."""

import math
import time

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QPainter, QScreen
from PyQt6.QtWidgets import QDialog, QWidget

from bci_online.gui import theme
from bci_online.gui.canvas import Canvas, around, block, side_colour, write
from bci_online.gui.stage import cued, figures
from bci_online.gui.widgets import button, column, row

STEP_S = 10.0
STEPS = (  # picture, heading, text
    ("still", "Sit comfortably", "Rest both hands on your lap. Let your jaw and shoulders go."),
    (
        "right_hand",
        "Really move your right hand",
        "Slowly open and close it. Notice the pull in your fingers and forearm. "
        "If it cannot move, just try.",
    ),
    (
        "right_hand",
        "Now only imagine it",
        "Keep the hand still, and feel the same movement from the inside. "
        "Feeling it works better than picturing it.",
    ),
    (
        "left_hand",
        "Now imagine your left hand",
        "Open, close, open, close. Keep the feeling going for three seconds or more, then relax.",
    ),
    (
        "cross",
        "Keep your eyes on the centre",
        "Blink and swallow between trials. When nothing is asked, let the movement go.",
    ),
    (
        "bar",
        "The screen will follow you",
        "It lags by a second and is often wrong at first. Stay with the feeling; do not strain.",
    ),
)


class _Lesson(Canvas):
    def __init__(self) -> None:
        super().__init__()
        self.seconds = 0.0

    @property
    def step(self) -> int:
        return min(len(STEPS) - 1, int(self.seconds // STEP_S))

    def draw(self, painter: QPainter) -> None:
        picture, heading, text = STEPS[self.step]
        write(painter, heading, around(0, -390, 1300, 110), 68, bold=True)
        write(painter, text, around(0, 290, 1300, 220), 48)
        for index in range(len(STEPS)):
            box = around((index - (len(STEPS) - 1) / 2) * 110, 450, 96, 12)
            block(painter, theme.STAGE_TRACK, box, 6)
            box.setWidth(96 * min(1, max(0, self.seconds / STEP_S - index)))
            block(painter, theme.STAGE_MUTED, box, 6)
        painter.translate(0, -70)
        if picture == "cross":
            figures.cross(painter)
        elif picture == "bar":
            cued.bar(painter, 0.7 * math.sin(self.seconds), 0, 96)
        else:
            self._hands(painter, picture)

    def _hands(self, painter: QPainter, moving: str) -> None:
        for way, name in zip((-1, 1), cued.HANDS, strict=True):
            painter.save()
            painter.translate(way * 190, 0)
            painter.scale(2.1, 2.1)
            colour = side_colour(name) if name == moving else theme.STAGE_TRACK
            opening = (1 - math.cos(2.5 * self.seconds)) / 2 if name == moving else 0.7
            figures.hand(painter, colour, opening, left=way < 0)
            painter.restore()


class Introduction(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("How to imagine the movement")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(960, 660)
        self.lesson = _Lesson()
        self._began = time.monotonic()
        back = button("&Back", lambda: self.go_to(self.lesson.step - 1))
        self._next = button("&Next", lambda: self.go_to(self.lesson.step + 1), "primary")
        buttons = row(button("&Close", self.reject), None, back, self._next)
        buttons.setContentsMargins(16, 0, 16, 10)
        self.setLayout(column(self.lesson, buttons, grow=self.lesson))
        self._next.setFocus()
        frames = QTimer(self)
        frames.timeout.connect(self._frame)
        frames.start(16)

    def present(self, screen: QScreen | None) -> None:
        """Fill the participant's `screen` if they have one of their own."""
        self.setModal(True)
        if screen:
            self.setScreen(screen)
            self.setGeometry(screen.geometry())
            self.showFullScreen()
        else:
            self.show()

    def go_to(self, step: int) -> None:
        if step >= len(STEPS):
            self.accept()
        self._began = time.monotonic() - max(0, step) * STEP_S
        self._frame()

    def _frame(self) -> None:
        self.lesson.seconds = time.monotonic() - self._began
        self._next.setText("&Done" if self.lesson.step == len(STEPS) - 1 else "&Next")
        self.lesson.update()
