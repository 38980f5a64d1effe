"""The participant's drawing surface, the same at any window size."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QBrush, QColor, QFont, QFontMetricsF, QGradient, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QWidget

from bci_online.gui import theme

WIDTH, HEIGHT = 1400, 1000  # drawing units, with (0, 0) at the centre
_CENTRED = Qt.AlignmentFlag.AlignCenter.value | Qt.TextFlag.TextWordWrap.value


class Canvas(QWidget):
    """A widget that `draw` paints in units, scaled so that `breadth` by HEIGHT of them fit.

    Attributes:
        half: the part of the widget that is drawn on: "left", "right", or "" for all.
    """

    half = ""

    def __init__(self) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    @property
    def breadth(self) -> float:
        """How many units must be in view from left to right."""
        return WIDTH

    def draw(self, painter: QPainter) -> None:
        """Paint about (0, 0) on the dark stage. The painter's clip is all that is in view."""
        raise NotImplementedError

    def paintEvent(self, event: QPaintEvent | None) -> None:
        width = self.width() // 2 if self.half else self.width()
        area = QRectF(width if self.half == "right" else 0, 0, width, self.height())
        scale = min(area.width() / self.breadth, area.height() / HEIGHT)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.STAGE))
            painter.setClipRect(area.toRect())
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(area.center())
            painter.scale(scale, scale)
            self.draw(painter)


class Glide:
    """Follows a value that comes 16 times a second, so that it moves in every frame.

    It covers two thirds of the way that is left in each span of `seconds`.
    """

    def __init__(self, seconds: float = 0.09) -> None:
        self._seconds = seconds
        self._start = self._target = self._since = 0.0

    def aim(self, target: float) -> None:
        """Set out for a new value."""
        # Begun a frame ago, so that the first paint after a decision already shows it.
        self._start, self._target, self._since = self.value, target, time.monotonic() - 1 / 60

    def jump(self, value: float) -> None:
        """Take a value at once."""
        self._start = self._target = value

    @property
    def value(self) -> float:
        """Where it is at this instant."""
        left = math.exp((self._since - time.monotonic()) / self._seconds)
        return self._target + (self._start - self._target) * left

    @property
    def moving(self) -> bool:
        """Whether another frame would look different."""
        return abs(self.value - self._target) > 0.002


def ease(value: float, start: float = 0.0, end: float = 1.0) -> float:
    """Return 0 up to `start` and 1 from `end`, and rise between them with no jolt."""
    share = min(1.0, max(0.0, (value - start) / (end - start)))
    return share * share * (3 - 2 * share)


@contextmanager
def placed(painter: QPainter, x: float, y: float, size: float = 1.0) -> Iterator[None]:
    """Draw about (x, y) at `size` times the scale, and then put the painter back as it was."""
    painter.save()
    painter.translate(x, y)
    painter.scale(size, size)
    try:
        yield
    finally:
        painter.restore()


def shaded(gradient: QGradient, *colours: str) -> QBrush:
    """Return a brush with the colours, #rrggbb or #aarrggbb, spread evenly along a gradient."""
    for index, colour in enumerate(colours):
        gradient.setColorAt(index / (len(colours) - 1), QColor(colour))
    return QBrush(gradient)


def oval(painter: QPainter, fill: str | QBrush, box: QRectF) -> None:
    """Fill the ellipse in a box. The painter keeps the brush, and has no pen."""
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(fill) if isinstance(fill, str) else fill)
    painter.drawEllipse(box)


def pen(colour: str | QColor, width: float) -> QPen:
    """Return a solid pen with round ends and corners."""
    return QPen(
        QColor(colour),
        width,
        Qt.PenStyle.SolidLine,
        Qt.PenCapStyle.RoundCap,
        Qt.PenJoinStyle.RoundJoin,
    )


def around(x: float, y: float, width: float, height: float) -> QRectF:
    """Return the box whose centre is at (x, y)."""
    return QRectF(x - width / 2, y - height / 2, width, height)


def stroke(painter: QPainter, colour: str, width: float, *points: tuple[float, float]) -> None:
    """Draw a line through (x, y) points. The painter keeps the pen."""
    painter.setPen(pen(colour, width))
    painter.drawPolyline([QPointF(*point) for point in points])


def block(painter: QPainter, colour: str, box: QRectF, radius: float) -> None:
    """Fill a box with rounded corners. The painter keeps the brush, and has no pen."""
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
    painter.setFont(_fitting(text, box, size, bold))
    painter.setPen(QColor(colour))
    painter.drawText(box, _CENTRED, text)


def plate(
    painter: QPainter,
    text: str,
    box: QRectF,
    size: float,
    colour: str = theme.STAGE_TEXT,
    ground: str = theme.STAGE_PANEL,
) -> None:
    """As `write`, on a plate just large enough to be read against a picture. No text, no plate."""
    if text:
        room = box.adjusted(size / 2, 0, -size / 2, 0)
        needed = QFontMetricsF(_fitting(text, room, size, True)).boundingRect(room, _CENTRED, text)
        block(painter, ground, needed.adjusted(-size / 2, -size / 6, size / 2, size / 6), size / 3)
        write(painter, text, room, size, colour, bold=True)


def _fitting(text: str, box: QRectF, size: float, bold: bool) -> QFont:
    font = theme.font(size, bold)
    while font.pixelSize() > 10:
        needed = QFontMetricsF(font).boundingRect(box, _CENTRED, text)
        if needed.width() <= box.width() and needed.height() <= box.height():
            break
        font.setPixelSize(int(font.pixelSize() * 0.88))
    return font


def side_colour(label: str | None) -> str:
    """Return the colour of a class's side of the body, or that of text if it has none."""
    sides = {"left": theme.STAGE_LEFT, "right": theme.STAGE_RIGHT}
    return sides.get((label or "").partition("_")[0], theme.STAGE_TEXT)
