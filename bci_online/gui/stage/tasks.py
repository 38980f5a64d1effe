"""What the hand does on a success: take a cup, turn a key or pick a fruit.

Each is drawn for a right hand, about (0, 0) where the hand takes hold. `done` runs from 0, before
the hand has closed, to 1. Until then each is its own mirror image, and so the same for both cues.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import product

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QImage, QLinearGradient, QPainter, QPainterPath, QRadialGradient

from bci_online.gui.canvas import around, block, ease, oval, pen, placed, shaded, stroke
from bci_online.gui.stage.garden import leaf

Point = tuple[float, float]


@dataclass(frozen=True)
class Task:
    """How a task is drawn.

    Attributes:
        setting: draws what stays on the table, behind the hand.
        thing: draws what is held, between the fingers and the thumb.
        grip_cm: the thing's place from the wrist (x right, y up) at `done` 0 and 1.
        carried: how far the hand moves it, in canvas units.
        grasp: the share of the movement's frames in which the hand closes; the rest follow `done`.
    """

    setting: Callable[[QPainter, float], None]
    thing: Callable[[QPainter, float], None]
    grip_cm: tuple[Point, Point]
    carried: Point = (0, 0)
    grasp: float = 1.0


def _across(half: float) -> QLinearGradient:
    return QLinearGradient(-half, 0, half, 0)


def _saucer(painter: QPainter, done: float) -> None:
    oval(painter, "#40101c28", around(0, 62, 184, 66))
    rim = shaded(QLinearGradient(0, 20, 0, 86), "#d9dde0", "#ffffff")
    oval(painter, "#aab4bc", around(0, 55, 172, 64))
    oval(painter, rim, around(0, 51, 174, 64))
    painter.setPen(pen("#c2492f", 2.5))
    painter.drawEllipse(around(0, 51, 158, 55))
    oval(painter, "#ccd3d8", around(0, 52, 90, 32))


def _cup(painter: QPainter, done: float) -> None:
    body = QPainterPath(QPointF(-56, -42))
    body.cubicTo(-56, 10, -52, 40, -38, 54)
    body.cubicTo(-22, 68, 22, 68, 38, 54)
    body.cubicTo(52, 40, 56, 10, 56, -42)
    glaze = ("#86291a", "#cc5134", "#ee8460", "#cc5134", "#86291a")
    painter.fillPath(body, shaded(_across(56), *glaze))
    painter.setPen(pen("#fbeedd", 5))
    painter.drawArc(around(0, -22, 107, 44), 190 * 16, 160 * 16)
    oval(painter, "#fffaf2", around(0, -42, 113, 48))
    oval(painter, shaded(_across(50), "#b9ab98", "#f3e9da", "#b9ab98"), around(0, -42, 103, 40))
    tea = shaded(QLinearGradient(0, -52, 0, -22), "#4c2410", "#a15c26")
    oval(painter, tea, around(0, -36, 90, 28))
    oval(painter, "#40ffffff", around(0, -40, 40, 6))


def _chest(painter: QPainter, done: float) -> None:
    lifted = ease(done, 0.55, 1)
    oval(painter, "#48101c28", around(0, 66, 230, 44))
    if lifted:
        block(painter, "#2a170c", QRectF(-90, -72, 180, 44), 6)
        for x, y in ((-62, -44), (60, -45), (-34, -53), (33, -54), (0, -60), (-8, -42), (22, -41)):
            oval(painter, "#a8741a", around(x, y + 3, 42, 24))
            oval(painter, "#ffd766", around(x, y, 42, 22))
    wood = shaded(_across(96), "#5c3419", "#96592b", "#a8683a", "#96592b", "#5c3419")
    lid = QRectF(-98, -82 - 30 * lifted, 196, 46 - 8 * lifted)
    for box, radius in ((QRectF(-94, -38, 188, 106), 7), (lid, 16)):
        painter.setPen(pen("#3a2010", 2.5))
        painter.setBrush(wood)
        painter.drawRoundedRect(box, radius, radius)
        stroke(painter, "#503a2010", 2, (-92, box.center().y()), (92, box.center().y()))
        for x in (-68, 68):
            block(painter, "#4a4f57", around(x, box.center().y(), 16, box.height() + 2), 3)
            for rivet in (box.top() + 10, box.bottom() - 10):
                oval(painter, "#aeb4bb", around(x, rivet, 6, 6))
    oval(painter, "#23262b", around(0, -4, 62, 62))
    oval(painter, "#4a4f57", around(0, -4, 54, 54))


def _key(painter: QPainter, done: float) -> None:
    key = QPainterPath()
    key.addEllipse(around(0, 22, 58, 50))
    hole, shaft = QPainterPath(), QPainterPath()
    hole.addEllipse(around(0, 25, 28, 22))
    shaft.addRoundedRect(QRectF(-7, -46, 14, 50), 4, 4)
    for top in (-40, -24):
        shaft.addRect(QRectF(-15, top, 30, 8))
    shaft.setFillRule(Qt.FillRule.WindingFill)
    with placed(painter, 0, 0):
        painter.rotate(90 * ease(done, 0, 0.7))
        painter.setPen(pen("#5e3d08", 2.5))
        painter.setBrush(shaded(_across(30), "#c08518", "#ffd24d", "#fff0b0", "#ffd24d", "#c08518"))
        painter.drawPath(key.subtracted(hole).united(shaft))


def _plant(painter: QPainter, done: float) -> None:
    oval(painter, "#48101c28", around(0, 104, 130, 30))
    pot = [QPointF(*corner) for corner in ((-46, 62), (46, 62), (34, 106), (-34, 106))]
    painter.setBrush(shaded(_across(48), "#939ca2", "#f4f1e8", "#939ca2"))
    painter.drawPolygon(pot)
    painter.drawEllipse(around(0, 105, 68, 16))
    painter.drawEllipse(around(0, 62, 100, 26))
    oval(painter, "#3b281b", around(0, 62, 84, 17))
    stroke(painter, "#5c4028", 10, (0, 62), (0, -60))
    painter.drawImage(around(0, -30, 240, 200), _foliage())


@cache
def _foliage() -> QImage:
    """A picture, because its leaves would take most of a frame's time."""
    picture = QImage(360, 300, QImage.Format.Format_ARGB32_Premultiplied)
    picture.fill(0)
    with QPainter(picture) as painter, placed(painter, 180, 150, 1.5):
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        oval(painter, "#1f4a31", around(0, 0, 176, 140))
        for index, way in product(range(30), (-1, 1)):
            out, turn = 66 * math.sqrt(1 - index / 30), index * 67.3 % 165
            colour: QColor = QColor.fromHslF(0.37 - 0.003 * index, 0.48, 0.22 + 0.005 * index)
            with placed(painter, 0, 0):
                painter.scale(1.15 * way, 0.95)
                painter.rotate(turn)
                leaf(painter, 0, 8 - out, 38, 45 * (index % 3 - 1), colour)
    return picture


def _orange(painter: QPainter, done: float) -> None:
    peel = QRadialGradient(QPointF(0, -4), 52, QPointF(0, -24))
    oval(painter, shaded(peel, "#ffdc94", "#ffab2e", "#f78c14", "#bd5508"), around(0, 0, 96, 92))
    oval(painter, "#6f6a1c", around(0, -40, 11, 7))
    for way in (-1, 1):
        with placed(painter, 0, -41):
            painter.scale(way, 1)
            leaf(painter, 0, 0, 36, 56, QColor("#7cc455"))


TASKS = {
    "cup": Task(_saucer, _cup, ((-5.6, 7.9), (-5.6, 7.9)), carried=(0, -62)),
    "key": Task(_chest, _key, ((-7.2, 8.9), (-6.6, 9.0)), grasp=0.5),
    "fruit": Task(_plant, _orange, ((-6.2, 8.3), (-6.2, 8.3)), carried=(0, 96)),
}
