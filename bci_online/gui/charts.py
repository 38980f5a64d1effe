"""Two small charts: the mu rhythm as it goes, and a score against chance."""

import math
from collections import deque

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from bci_online.gui import theme
from bci_online.gui.canvas import around, block, stroke, write

MU_SECONDS = 15
_KEPT = 4 * MU_SECONDS  # the engine gives four readings a second


class MuChart(QWidget):
    """The last MU_SECONDS of mu power, a line for each hemisphere on one logarithmic scale.

    Attributes:
        history: (left, right) in µV², oldest first; None where there was no signal.
    """

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(104)
        self.setAccessibleName("Mu rhythm of each hemisphere")
        self.setToolTip("Power in 8-13 Hz. It should fall on the side opposite the imagined hand.")
        self.history: deque[tuple[float | None, float | None]] = deque(maxlen=_KEPT)

    def add(self, powers: tuple[float | None, float | None]) -> None:
        """Append the left and right hemisphere's power in µV², unless it repeats the last pair."""
        if not self.history or powers != self.history[-1]:
            self.history.append(powers)
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        """Draw both lines, scaled to what `history` holds."""
        logs = [math.log(power) for pair in self.history for power in pair if power]
        low = min(logs, default=0.0)
        span = max(max(logs, default=0.0) - low, 1.0)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for side, name in enumerate(("Left", "Right")):
                powers = [pair[side] for pair in self.history]
                value = f"{powers[-1]:.0f} µV²" if powers and powers[-1] else "no signal"
                box = QRectF(0, 54 * side, self.width(), 50)
                painter.setPen(QColor(theme.TEXT))
                painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, f"{name}\n{value}")
                box.setLeft(88)
                block(painter, theme.PAGE, box, 6)
                points = [
                    (
                        box.right() - 4 - (len(powers) - 1 - i) / (_KEPT - 1) * (box.width() - 8),
                        box.bottom() - 4 - (math.log(power) - low) / span * (box.height() - 8),
                    )
                    for i, power in enumerate(powers)
                    if power
                ]
                stroke(painter, theme.ACCENT, 1.5, *points)


class ChanceChart(QWidget):
    """An accuracy on a scale that shows how far guessing reaches."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(112)
        self._figures = (0.0, 0.0, 0.0)

    def show_score(self, accuracy: float, chance: float, chance_limit: float) -> None:
        """Mark `accuracy` on a bar that is grey up to `chance_limit`. All three are from 0 to 1."""
        self._figures = (accuracy, chance, chance_limit)
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        """Draw the bar from 0 to 100%, with chance and this run marked."""
        left, width = 70, self.width() - 140
        accuracy, chance, chance_limit = self._figures
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            block(painter, theme.GOOD_PALE, QRectF(left, 46, width, 32), 6)
            guessing = QRectF(left, 46, width * chance_limit, 32)
            block(painter, theme.LINE, guessing, 6)
            write(
                painter,
                "within reach of guessing",
                QRectF(left, 46, width * chance, 32),
                15,
                theme.TEXT,
            )
            for share, text in ((0, "0%"), (chance, f"chance {chance:.0%}"), (1, "100%")):
                x = left + width * share
                stroke(painter, theme.MUTED, 1.5, (x, 74), (x, 84))
                write(painter, text, around(x, 98, 140, 24), 15, theme.MUTED)
            x = left + width * accuracy
            stroke(painter, theme.ACCENT, 6, (x, 36), (x, 76))
            write(painter, "This run", around(x, 16, 140, 26), 17, theme.ACCENT, bold=True)
