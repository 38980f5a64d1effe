"""What can be done with no cues: practise, steer, or choose."""

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter

from bci_online.gui import theme
from bci_online.gui.canvas import around, block, pen, stroke, write
from bci_online.gui.stage import board, figures, game
from bci_online.gui.stage.activities import Activities
from bci_online.gui.stage.cued import bar
from bci_online.gui.stage.scene import HANDS
from bci_online.translations import tr
from calibration_free.control.proof import TWO_HANDS


def draw(painter: QPainter, show: Activities) -> None:
    """Draw the board if it is open; else the activity, with the evidence for the next command."""
    if show.board:
        board.draw(painter, show.board, show.cards)
        return
    if show.activity == "game":
        game.draw_steering(painter, show.game, abs(show.evidence.value))
        resting = show.game.target is None
        goal = tr("Please relax.") if resting else tr("Steer to the star")
        write(painter, goal, around(-520, -270, 320, 200), 44, theme.STAGE_MUTED)
    draw_evidence = _two_hands if show.mode == TWO_HANDS else _one_switch
    draw_evidence(painter, show, 0 if show.activity == "bar" else 375)
    hint = {
        "left_hand": tr("Imagine your left hand for about three seconds, then relax"),
        "right_hand": tr("Imagine your right hand for about three seconds, then relax"),
    }.get(show.mode, tr("Imagine one hand for about three seconds, then relax"))
    if show.activity == "bar":
        write(painter, hint, around(0, -220, 1100, 160), 54)
    else:
        write(painter, hint, around(0, 465, 1300, 56), 36, theme.STAGE_MUTED)


def _two_hands(painter: QPainter, show: Activities, y: float) -> None:
    bar(painter, show.evidence.value, y, 56)
    for way, name in zip((-1, 1), HANDS, strict=True):
        _goal(painter, name, way * 520, y, way * show.glow.value)


def _one_switch(painter: QPainter, show: Activities, y: float) -> None:
    block(painter, theme.STAGE_TRACK, QRectF(-420, y - 28, 840, 56), 12)
    block(painter, theme.STAGE_EFFORT, QRectF(-420, y - 28, 840 * show.evidence.value, 56), 12)
    stroke(painter, theme.STAGE_TEXT, 7, (420, y - 40), (420, y + 40))
    _goal(painter, show.mode if show.mode in HANDS else "both_hands", 520, y, show.glow.value)


def _goal(painter: QPainter, icon: str, x: float, y: float, glow: float) -> None:
    colour = QColor(theme.STAGE_TEXT)
    colour.setAlphaF(max(0.0, glow))
    painter.setPen(pen(colour, 10))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawEllipse(QPointF(x, y), 70, 70)
    figures.icon(painter, icon, around(x, y, 110, 110))
