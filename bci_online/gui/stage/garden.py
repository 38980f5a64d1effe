"""The garden behind the table. It grows with each success, evenly to both sides of the centre.

Today's successes are blossoms on the tree. Those of earlier visits are flowers in the meadow, and
have made the tree grow.
"""

import math
import random
from dataclasses import dataclass
from functools import lru_cache

from PyQt6.QtCore import QPointF, QRectF, QSize, QSizeF, Qt
from PyQt6.QtGui import (
    QColor,
    QImage,
    QLinearGradient,
    QPaintDevice,
    QPainter,
    QPainterPath,
    QPixmap,
    QRadialGradient,
)

from bci_online.gui.canvas import HEIGHT, around, oval, pen, placed, shaded

BLOSSOM = 17.0  # its radius on the tree
_TOP, _HORIZON, _TABLE = -HEIGHT / 2, -262, -92
_CROWN_Y = -338
_WIDEST, _PX_PER_UNIT = 2200, 1.2
_BLOSSOMS_A_ROUND = 55  # then the spiral begins again at the centre, between the first ones
_MOST_FLOWERS = 2500
_FLOWERS = ("#fff4d6", "#ffd45e", "#f58f8f", "#c9a6f0", "#ffffff", "#ffab66")


@dataclass(frozen=True)
class Garden:
    """The successes of the patient's `earlier` visits, and of `today`."""

    earlier: int = 0
    today: int = 0

    @property
    def crown(self) -> tuple[float, float]:
        """Half the width and height of the tree's crown. It gains most in the first visits."""
        grown = self.earlier / (self.earlier + 250)
        return 135 + 150 * grown, 78 + 30 * grown

    def blossom_place(self, index: int) -> tuple[float, float]:
        """Return where today's blossom of this index sits: a spiral out from the centre."""
        out = 0.88 * math.sqrt((index % _BLOSSOMS_A_ROUND + 0.2) / _BLOSSOMS_A_ROUND)
        angle = index * math.pi * (3 - math.sqrt(5)) + math.pi / 2
        wide, high = self.crown
        return wide * out * math.cos(angle), _CROWN_Y + high * out * math.sin(angle)


def blossom(painter: QPainter, x: float, y: float, radius: float, turn: float = 0.0) -> None:
    """Draw the sign of a success: five pale petals about a golden heart."""
    with placed(painter, x, y, radius / 100):
        painter.rotate(turn)
        petal = QPainterPath()
        petal.cubicTo(-58, -32, -44, -104, 0, -100)
        petal.cubicTo(44, -104, 58, -32, 0, 0)
        painter.setPen(pen("#b8456f", 4))
        painter.setBrush(shaded(QRadialGradient(0, 0, 100), "#f0709c", "#ffd3e0", "#fffafb"))
        for _ in range(5):
            painter.drawPath(petal)
            painter.rotate(72)
        oval(painter, "#ffc93c", around(0, 0, 40, 40))


def leaf(painter: QPainter, x: float, y: float, length: float, turn: float, colour: QColor) -> None:
    """Draw a leaf from its stalk at (x, y), `turn` degrees clockwise from upright."""
    with placed(painter, x, y, length / 100):
        painter.rotate(turn)
        for way, shade in ((-1, colour), (1, colour.darker(118))):
            half = QPainterPath()
            half.cubicTo(way * 36, -22, way * 26, -72, 0, -100)
            painter.fillPath(half, shade)


@lru_cache(maxsize=2)
def scenery(earlier: int) -> QImage:
    """Paint the garden with no blossoms, and the table. It is slow; any thread may call it."""
    size = QSizeF(_WIDEST, HEIGHT) * _PX_PER_UNIT
    picture = QImage(size.toSize(), QImage.Format.Format_RGB32)
    with _painter_on(picture, size.toSize()) as painter:
        _landscape(painter, _WIDEST / 2 + 4, Garden(earlier))
    return picture


def _painter_on(picture: QPaintDevice, size: QSize) -> QPainter:
    painter = QPainter(picture)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.translate(size.width() / 2, size.height() / 2)
    painter.scale(size.height() / HEIGHT, size.height() / HEIGHT)
    return painter


class Backdrop:
    """Draws the `scenery` and today's blossoms, from a copy that it keeps at the canvas's size."""

    def __init__(self) -> None:
        self._picture, self._blossoms = QPixmap(), 0
        self._key: object = None

    def draw(self, painter: QPainter, garden: Garden) -> None:
        """Fill the painter's clip from side to side, and narrow the clip to HEIGHT."""
        view = around(0, 0, min(_WIDEST, painter.clipBoundingRect().width()), HEIGHT)
        painter.setClipRect(view)
        device = painter.device()
        ratio = device.devicePixelRatioF() if device else 1.0
        target = painter.worldTransform().mapRect(view).toRect()
        key = target.size(), ratio, garden.earlier
        if key != self._key or garden.today < self._blossoms:
            self._key, self._blossoms = key, 0
            self._picture = _fitted(scenery(garden.earlier), view.width(), target.size() * ratio)
            self._picture.setDevicePixelRatio(ratio)
        if garden.today > self._blossoms:
            with _painter_on(self._picture, target.size()) as own:
                for index in range(self._blossoms, garden.today):
                    blossom(own, *garden.blossom_place(index), BLOSSOM, 31 * index)
            self._blossoms = garden.today
        painter.save()
        painter.resetTransform()
        painter.drawPixmap(target.topLeft(), self._picture)
        painter.restore()


def _fitted(whole: QImage, breadth: float, size: QSize) -> QPixmap:
    margin = round((_WIDEST - breadth) / 2 * _PX_PER_UNIT)
    middle = whole.copy(whole.rect().adjusted(margin, 0, -margin, 0))
    smooth = Qt.TransformationMode.SmoothTransformation
    return QPixmap.fromImage(middle.scaled(size, transformMode=smooth))


def _upright(top: float, bottom: float) -> QLinearGradient:
    return QLinearGradient(0, top, 0, bottom)


def _landscape(painter: QPainter, side: float, garden: Garden) -> None:
    sky = shaded(_upright(_TOP, _HORIZON), "#4f86ad", "#93b9c9", "#ecdcb9")
    painter.fillRect(QRectF(-side, _TOP - 4, 2 * side, 400), sky)
    for height, wave, colours in (
        (44, 0.0046, ("#86a6b0", "#a9bdb2")),
        (6, 0.0071, ("#6f9984", "#8aab86")),
        (-22, 0.0022, ("#86ac5f", "#3f7240")),
    ):
        _hill(painter, side, height, wave, colours)
    _meadow(painter, side, garden.earlier)
    _tree(painter, garden)
    _table(painter, side)


def _hill(
    painter: QPainter, side: float, height: float, wave: float, colours: tuple[str, ...]
) -> None:
    hill = QPainterPath(QPointF(-side, _TABLE))
    for x in range(-int(side) - 12, int(side) + 24, 12):
        swell = math.cos(x * wave) + 0.35 * math.cos(x * wave * 2.7)
        hill.lineTo(x, _HORIZON - height + swell * (20 if height > 0 else -8))
    hill.lineTo(side + 24, _TABLE)
    bottom = _TABLE if height < 0 else _HORIZON + 30
    painter.fillPath(hill, shaded(_upright(_HORIZON - height - 25, bottom), *colours))


def _meadow(painter: QPainter, side: float, flowers: int) -> None:
    chance = random.Random(1)
    for _ in range(int(side / 2)):
        x, near = chance.uniform(-side, side), chance.random()
        y = _HORIZON + 45 + near * (_TABLE - _HORIZON - 45)
        painter.setPen(pen("#26204f26" if chance.random() < 0.6 else "#30d7e8a0", 1.6))
        painter.drawLine(QPointF(x, y), QPointF(x + chance.uniform(-3, 3), y - 4 - 9 * near))
    chance, planted = random.Random(2), []
    for index in range(min(flowers, _MOST_FLOWERS)):
        out = 90 + chance.random() * (130 + 22 * math.sqrt(index))
        planted.append((chance.random(), out if index % 2 else -out, chance.choice(_FLOWERS)))
    for near, x, colour in sorted(planted):
        y, size = _HORIZON + 40 + near * (_TABLE - _HORIZON - 54), 3.4 + 5 * near
        painter.setPen(pen("#35633a", 0.25 * size))
        painter.drawLine(QPointF(x, y), QPointF(x, y + 2.4 * size))
        painter.setPen(pen(colour, 0.9 * size))
        turns = (index + near * 7 * math.tau / 5 for index in (0, 1.26, 2.51, 3.77, 5.03))
        painter.drawPoints(
            [QPointF(x + 0.6 * size * math.cos(a), y + 0.5 * size * math.sin(a)) for a in turns]
        )
        oval(painter, "#c9821c", around(x, y, 0.55 * size, 0.5 * size))


def _tree(painter: QPainter, garden: Garden) -> None:
    (wide, high), foot = garden.crown, _HORIZON + 62
    oval(painter, "#38173a22", around(0, foot, 1.7 * wide, 30))
    girth = 5 + wide / 20
    trunk = QPainterPath(QPointF(-1.9 * girth, foot + 3))
    trunk.cubicTo(-0.6 * girth, foot - 14, -0.7 * girth, foot - 50, -3.2 * girth, _CROWN_Y)
    trunk.lineTo(3.2 * girth, _CROWN_Y)
    trunk.cubicTo(0.7 * girth, foot - 50, 0.6 * girth, foot - 14, 1.9 * girth, foot + 3)
    bark = QLinearGradient(-2 * girth, 0, 2 * girth, 0)
    painter.fillPath(trunk, shaded(bark, "#35251b", "#73533a", "#35251b"))
    oval(painter, "#1f4a31", around(0, _CROWN_Y, 1.7 * wide, 1.6 * high))
    chance, boughs = random.Random(3), []
    for out, count in ((0.8, 11), (0.42, 6)):
        angles = (math.tau * index / count - math.pi / 2 for index in range(count))
        boughs += [(wide * out * math.cos(a), 0.82 * high * out * math.sin(a)) for a in angles]
    for x, y in sorted([*boughs, (0, 0)], key=lambda bough: -bough[1]):
        _bough(painter, around(x, _CROWN_Y + y, 0.62 * wide, 0.8 * high), chance)


def _bough(painter: QPainter, box: QRectF, chance: random.Random) -> None:
    """A clump of leaves, with the sun on its top."""
    oval(painter, "#1f4a31", box.adjusted(8, 8, -8, -8))
    for _ in range(int(box.width() * box.height() / 85)):
        out, angle = math.sqrt(chance.random()), chance.uniform(0, math.tau)
        x, y = out * math.cos(angle), out * math.sin(angle)
        sun = 0.5 - 0.5 * y + chance.uniform(-0.15, 0.15)
        colour: QColor = QColor.fromHslF(0.39 - 0.11 * sun, 0.42, 0.19 + 0.21 * sun)
        x, y = box.center().x() + x * box.width() / 2, box.center().y() + y * box.height() / 2
        leaf(painter, x, y, 16, chance.uniform(0, 360), colour)


def _table(painter: QPainter, side: float) -> None:
    """A blue cloth, against which every skin tone stands out."""
    top = QRectF(-side, _TABLE, 2 * side, HEIGHT / 2 - _TABLE + 4)
    painter.fillRect(top, shaded(_upright(_TABLE, 500), "#5b829b", "#416680", "#2c4a62"))
    painter.save()
    painter.setClipRect(top)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor("#0cffffff"))
    for index in range(-int(side / 110) - 1, int(side / 110) + 2):  # checks, in perspective
        far, near = (index * 110 - 27, index * 110 + 27), (index * 190 + 47, index * 190 - 47)
        corners = [QPointF(x, _TABLE) for x in far] + [QPointF(x, 500) for x in near]
        painter.drawPolygon(corners)
    y, depth = float(_TABLE), 22.0
    while y < 500:
        painter.drawRect(QRectF(-side, y + depth, 2 * side, depth))
        y, depth = y + 2 * depth, depth * 1.22
    painter.restore()
    light = QRadialGradient(0, 60, 900)
    painter.fillRect(top, shaded(light, "#26ffffff", "#00203040", "#40101c28"))
    edge = shaded(_upright(_TABLE - 3, _TABLE + 9), "#2a4457", "#9dbccd", "#005b829b")
    painter.fillRect(QRectF(-side, _TABLE - 3, 2 * side, 12), edge)
