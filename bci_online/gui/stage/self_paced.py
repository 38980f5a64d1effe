"""What can be done with commands alone: practise, steer, or choose."""

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter

from bci_online.gui import theme
from bci_online.gui.canvas import around, block, pen, side_colour, stroke, write
from bci_online.gui.stage import figures
from bci_online.gui.stage.activities import Activities
from bci_online.gui.stage.cued import bar
from bci_online.gui.stage.scene import HANDS
from bci_online.session.self_paced.board import ChoiceBoard
from bci_online.session.self_paced.steering import LANES, SteeringGame
from bci_online.translations import tr, tr_wording

_LANE, _TOP, _PLAYER = 220, -390, 220
_LISTED = 6


def draw(painter: QPainter, show: Activities) -> None:
    """Draw the chosen activity, with the evidence for the next command."""
    if show.activity == "game":
        _game(painter, show.game)
    elif show.activity == "board" and show.board:
        _board(painter, show.board, show.said)
    _evidence(painter, show, 0 if show.activity == "bar" else 375)
    hint = tr("Imagine one hand for about three seconds, then relax")
    if show.activity == "bar":
        write(painter, hint, around(0, -220, 1100, 160), 54)
    else:
        write(painter, hint, around(0, 462, 1000, 56), 34, theme.STAGE_MUTED)


def _evidence(painter: QPainter, show: Activities, y: float) -> None:
    bar(painter, show.evidence.value, y, 56)
    for way, name in zip((-1, 1), HANDS, strict=True):
        glow = QColor(theme.STAGE_TEXT)
        glow.setAlphaF(max(0.0, way * show.glow.value))
        painter.setPen(pen(glow, 10))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawEllipse(QPointF(way * 520, y), 76, 76)
        figures.icon(painter, name, around(way * 520, y, 110, 110))


def _across(lane: float) -> float:
    return (lane - (LANES - 1) / 2) * _LANE


def _game(painter: QPainter, game: SteeringGame) -> None:
    road = QRectF(_across(-0.5), _TOP, LANES * _LANE, _PLAYER + 80 - _TOP)
    block(painter, theme.STAGE_TRACK, road, 24)
    for lane in range(1, LANES):
        x = _across(lane - 0.5)
        stroke(painter, theme.STAGE, 6, (x, road.top()), (x, road.bottom()))
    for target in game.targets:
        y = _PLAYER + target.distance * (_TOP + 70 - _PLAYER)
        block(painter, theme.STAGE_ACTIVE, around(_across(target.lane), y, 96, 96), 48)
    x = _across(game.x)
    painter.setBrush(QColor(theme.STAGE_TEXT))
    painter.setPen(pen(theme.STAGE_TEXT, 10))
    outline = ((0, -55), (48, 45), (0, 22), (-48, 45))
    painter.drawPolygon([QPointF(x + dx, _PLAYER + dy) for dx, dy in outline])
    write(painter, tr("Steer to the ball"), around(-520, -240, 300, 200), 44, theme.STAGE_MUTED)
    write(painter, str(game.score), around(520, -300, 300, 130), 110, bold=True)
    tally = tr("Caught, out of {total}", total=game.score + game.missed)
    write(painter, tally, around(520, -180, 300, 120), 44, theme.STAGE_MUTED)


def _board(painter: QPainter, board: ChoiceBoard, said: str) -> None:
    said, path = tr_wording(said, "menu"), [tr_wording(text, "menu") for text in board.path]
    if said:
        write(painter, f"“{said}”", around(0, -335, 1300, 120), 84, theme.STAGE_ACTIVE, bold=True)
    else:
        write(painter, " / ".join(path), around(0, -335, 1300, 120), 56, theme.STAGE_MUTED)
    for way, name, labels in zip((-1, 1), HANDS, board.choices, strict=True):
        box = around(way * 320, 10, 600, 520)
        painter.setPen(pen(side_colour(name), 8))
        painter.setBrush(QColor(theme.STAGE_TRACK))
        painter.drawRoundedRect(box, 24, 24)
        shown = labels if len(labels) <= _LISTED else (*labels[: _LISTED - 2], "…", labels[-1])
        height = (box.height() - 60) / len(shown)
        for index, text in enumerate(shown):
            line = QRectF(box.left() + 30, box.top() + 30 + index * height, 540, height)
            alone = len(shown) == 1
            write(painter, tr_wording(text, "menu"), line, 96 if alone else 52, bold=alone)
