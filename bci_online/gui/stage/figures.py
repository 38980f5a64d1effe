"""The cues' icons, and the signs. Each is drawn about (0, 0), within 100 units of it."""

import math
from collections.abc import Callable
from functools import partial

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QIcon, QPainter, QPainterPath, QPixmap

from bci_online.gui import theme
from bci_online.gui.canvas import around, block, oval, pen, placed, side_colour, stroke, write

Point = tuple[float, float]

# A right hand, palm up, as its owner sees it: knuckle, length, width, spread in degrees.
_FINGERS = (
    ((-36, -2), 62, 17, -20),
    ((-17, -11), 78, 19, -8),
    ((3, -14), 86, 19.5, 2),
    ((23, -10), 78, 19.5, 13),
)
_BONES = ((0.45, 72), (0.31, 92), (0.24, 35))  # share of the length, degrees bent in a fist
_THUMB_CLOSED = ((20, 48), (39, 27), (28, 9), (9, 10))
_THUMB_OPEN = ((20, 48), (44, 34), (61, 17), (78, 6))


def _finger(knuckle: Point, length: float, spread: float, opening: float) -> list[Point]:
    points, bent = [knuckle], 0.0
    heading = math.radians(spread * opening)
    for share, flexion in _BONES:
        bent += math.radians(flexion) * (1 - opening)
        reach = length * share * math.cos(bent)  # bending towards the viewer foreshortens it
        x, y = points[-1]
        points.append((x + reach * math.sin(heading), y - reach * math.cos(heading)))
    return points


def _digit(painter: QPainter, colour: str, width: float, points: list[Point]) -> None:
    """Outline all but the root, which merges with the palm."""
    stroke(painter, theme.STAGE, width + 3, *points[1:])
    stroke(painter, colour, width, *points)


def hand(painter: QPainter, colour: str, opening: float, left: bool) -> None:
    """Draw a fist at `opening` 0 and a spread hand at 1."""
    painter.save()
    painter.scale(-1 if left else 1, 1)
    palm = QPainterPath(QPointF(-44.5, -2))
    palm.cubicTo(-30, -22, 12, -24, 33, -11)
    palm.cubicTo(34, 20, 42, 48, 21, 70)
    palm.lineTo(21, 98)
    palm.lineTo(-29, 98)
    palm.lineTo(-29, 70)
    palm.cubicTo(-46, 52, -45, 24, -44.5, -2)
    painter.fillPath(palm, QColor(colour))
    eased = 0.75 * opening**0.8 + 0.25 * opening**3  # fingers seem to stop early otherwise
    for knuckle, length, width, spread in _FINGERS:
        _digit(painter, colour, width, _finger(knuckle, length, spread, eased))
    swing = min(1.0, 1.6 * opening)  # the thumb leaves first, to let the fingers out
    thumb = [
        (x0 + (x1 - x0) * swing, y0 + (y1 - y0) * swing)
        for (x0, y0), (x1, y1) in zip(_THUMB_CLOSED, _THUMB_OPEN, strict=True)
    ]
    if swing < 0.8:
        stroke(painter, theme.STAGE, 24, *thumb[2:])
    stroke(painter, colour, 21, *thumb)
    stroke(painter, colour, 24, *thumb[:2])
    painter.restore()


def cross(painter: QPainter, colour: str = theme.STAGE_TEXT) -> None:
    """Draw the cross on which the eyes rest."""
    stroke(painter, colour, 9, (-50, 0), (50, 0))
    stroke(painter, colour, 9, (0, -50), (0, 50))


def arrow(painter: QPainter, colour: str, left: bool) -> None:
    """Draw an arrow as long to one side of the centre as to the other."""
    way = -1 if left else 1
    stroke(painter, colour, 26, (-75 * way, 0), (70 * way, 0))
    stroke(painter, colour, 26, (20 * way, -55), (75 * way, 0), (20 * way, 55))


def _leg(painter: QPainter, colour: str, left: bool) -> None:
    painter.save()
    painter.scale(-1 if left else 1, 1)
    path = QPainterPath(QPointF(-52, -96))
    path.lineTo(2, -96)
    path.cubicTo(8, -65, 18, -42, 12, -22)
    path.cubicTo(4, 5, -3, 35, -4, 60)
    path.cubicTo(8, 74, 30, 78, 48, 83)
    path.cubicTo(58, 86, 58, 96, 46, 96)
    path.lineTo(-24, 96)
    path.cubicTo(-38, 96, -34, 78, -29, 62)
    path.cubicTo(-28, 35, -46, 2, -26, -30)
    path.cubicTo(-38, -50, -48, -70, -52, -96)
    painter.fillPath(path, QColor(colour))
    painter.restore()


def _pair(painter: QPainter, colour: str, draw: Callable[..., None]) -> None:
    for way in (-1, 1):
        painter.save()
        painter.translate(52 * way, 0)
        painter.scale(0.68, 0.68)
        draw(painter, colour, left=way < 0)
        painter.restore()


def _ring(painter: QPainter, colour: str, radius: float = 62) -> None:
    painter.setPen(pen(colour, 11))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawEllipse(QPointF(0, 0), radius, radius)


def _tongue(painter: QPainter, colour: str) -> None:
    _ring(painter, colour, 86)
    for x in (-30, 30):
        block(painter, colour, around(x, -28, 18, 18), 9)
    stroke(painter, colour, 9, (-44, 14), (44, 14))
    block(painter, colour, QRectF(-23, 14, 46, 50), 23)
    block(painter, colour, QRectF(-23, 14, 46, 25), 0)
    stroke(painter, theme.STAGE, 4, (0, 22), (0, 44))


def _letter(painter: QPainter, colour: str) -> None:
    stroke(painter, colour, 9, (-85, -55), (85, -55), (85, 55), (-85, 55), (-85, -55))
    stroke(painter, colour, 9, (-85, -55), (0, 12), (85, -55))


def _blocks(painter: QPainter, colour: str) -> None:
    """A bent chain of cubes, drawn from the back to the front."""
    faces = (
        (100, ((0, -1), (1, -0.5), (0, 0), (-1, -0.5))),
        (135, ((-1, -0.5), (0, 0), (0, 1), (-1, 0.5))),
        (180, ((1, -0.5), (0, 0), (0, 1), (1, 0.5))),
    )
    cubes = ((0, 0, 0), (1, 0, 0), (2, 0, 0), (0, 1, 0), (0, 2, 0), (2, 0, 1), (2, 0, 2))
    painter.setPen(pen(theme.STAGE, 2))
    for a, b, up in sorted(cubes, key=sum):
        x, y = a - b, (a + b) / 2 - up
        for shade, corners in faces:
            painter.setBrush(QColor(colour).darker(shade))
            painter.drawPolygon([QPointF(32 * (x + dx), 32 * (y + dy)) for dx, dy in corners])


def _board(painter: QPainter, colour: str) -> None:
    stroke(painter, colour, 8, (-95, -60), (95, -60), (95, 60), (-95, 60), (-95, -60))
    _sign("1 2 3", painter, colour, 52)


def _sign(text: str, painter: QPainter, colour: str, size: float = 170) -> None:
    write(painter, text, around(0, 0, 200, 220), size, colour, bold=True)


_ICONS: dict[str, Callable[[QPainter, str], None]] = {
    "left_hand": partial(hand, opening=1.0, left=True),
    "right_hand": partial(hand, opening=1.0, left=False),
    "both_hands": partial(_pair, draw=partial(hand, opening=1.0)),
    "left_leg": partial(_leg, left=True),
    "right_leg": partial(_leg, left=False),
    "feet": partial(_pair, draw=_leg),
    "tongue": _tongue,
    "multiplication": partial(_sign, "\N{MULTIPLICATION SIGN}"),
    "arithmetic": partial(_sign, "\N{MINUS SIGN}"),
    "letter_composing": _letter,
    "rotation": _blocks,
    "counting": _board,
}


def icon(painter: QPainter, label: str, box: QRectF, colour: str | None = None) -> None:
    """Draw a class's icon to fill `box`. Rest, and any class without its own, is a ring."""
    painter.save()
    painter.translate(box.center())
    painter.scale(box.height() / 200, box.height() / 200)
    _ICONS.get(label, _ring)(painter, colour or side_colour(label))
    painter.restore()


def _moon(painter: QPainter) -> None:
    moon, bite = QPainterPath(), QPainterPath()
    moon.addEllipse(around(0, 0, 110, 110))
    bite.addEllipse(around(26, -20, 92, 92))
    painter.fillPath(moon.subtracted(bite), QColor(theme.STAGE_TEXT))


def _bars(painter: QPainter) -> None:
    for x in (-24, 24):
        block(painter, theme.STAGE_TEXT, around(x, 0, 28, 96), 8)


def _hourglass(painter: QPainter) -> None:
    stroke(painter, theme.STAGE_TEXT, 9, (-34, -48), (34, -48), (-34, 48), (34, 48), (-34, -48))


def _tick(painter: QPainter) -> None:
    stroke(painter, theme.STAGE_TEXT, 18, (-44, 4), (-14, 34), (44, -32))


SIGNS = {"rest": _moon, "paused": _bars, "waiting": _hourglass, "ended": _tick}


def sign(painter: QPainter, name: str, x: float, y: float) -> None:
    """Draw one of SIGNS on a disc about (x, y). They say without words that nothing is asked."""
    with placed(painter, x, y):
        oval(painter, theme.STAGE_TRACK, around(0, 0, 200, 200))
        SIGNS[name](painter)


def window_icon() -> QIcon:
    """Return the application's icon, a hand."""
    picture = QPixmap(128, 128)
    picture.fill(QColor(theme.STAGE))
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        icon(painter, "right_hand", QRectF(2, 8, 112, 112))
    return QIcon(picture)
