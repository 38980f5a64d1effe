"""The participant's drawing surface, the same at any window size."""

import math
import time

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFontMetricsF, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QWidget

from bci_online.gui import theme

WIDTH, HEIGHT = 1400, 1000  # drawing units, with (0, 0) at the centre
_CENTRED = Qt.AlignmentFlag.AlignCenter.value | Qt.TextFlag.TextWordWrap.value


class Canvas(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def draw(self, painter: QPainter) -> None:
        raise NotImplementedError

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.STAGE))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(self.width() / 2, self.height() / 2)
            scale = min(self.width() / WIDTH, self.height() / HEIGHT)
            painter.scale(scale, scale)
            self.draw(painter)


class Glide:
    """Follows a value that comes 16 times a second, so that it moves in every frame."""

    def __init__(self, seconds: float = 0.09) -> None:
        self._seconds = seconds
        self._start = self._target = self._since = 0.0

    def aim(self, target: float) -> None:
        # Begun a frame ago, so that the first paint after a decision already shows it.
        self._start, self._target, self._since = self.value, target, time.monotonic() - 1 / 60

    def jump(self, value: float) -> None:
        self._start = self._target = value

    @property
    def value(self) -> float:
        left = math.exp((self._since - time.monotonic()) / self._seconds)
        return self._target + (self._start - self._target) * left

    @property
    def moving(self) -> bool:
        return abs(self.value - self._target) > 0.002


def pen(colour: str | QColor, width: float) -> QPen:
    return QPen(
        QColor(colour),
        width,
        Qt.PenStyle.SolidLine,
        Qt.PenCapStyle.RoundCap,
        Qt.PenJoinStyle.RoundJoin,
    )


def around(x: float, y: float, width: float, height: float) -> QRectF:
    return QRectF(x - width / 2, y - height / 2, width, height)


def stroke(painter: QPainter, colour: str, width: float, *points: tuple[float, float]) -> None:
    painter.setPen(pen(colour, width))
    painter.drawPolyline([QPointF(*point) for point in points])


def block(painter: QPainter, colour: str, box: QRectF, radius: float) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colour))
    painter.drawRoundedRect(box, radius, radius)


def write(
    painter: QPainter,
    text: str,
    box: QRectF,
    size: float,
    colour: str = theme.STAGE_TEXT,
    bold: bool = False,
) -> None:
    """Centre text in a box, smaller if it would not fit: the wording is the user's."""
    font = theme.font(size, bold)
    while font.pixelSize() > 10:
        needed = QFontMetricsF(font).boundingRect(box, _CENTRED, text)
        if needed.width() <= box.width() and needed.height() <= box.height():
            break
        font.setPixelSize(int(font.pixelSize() * 0.88))
    painter.setFont(font)
    painter.setPen(QColor(colour))
    painter.drawText(box, _CENTRED, text)


def side_colour(label: str | None) -> str:
    sides = {"left": theme.STAGE_LEFT, "right": theme.STAGE_RIGHT}
    return sides.get((label or "").partition("_")[0], theme.STAGE_TEXT)
