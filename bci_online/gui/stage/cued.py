"""Cues and their feedback. All sit at the centre, so that the eyes need not move."""

from typing import TYPE_CHECKING

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QPainter

from bci_online.gui import theme
from bci_online.gui.canvas import around, block, pen, side_colour, stroke, write
from bci_online.gui.stage import figures
from bci_online.gui.stage.presenter import RESTING, StimulusPresenter

if TYPE_CHECKING:
    from bci_online.session.state import RunState

HANDS = ("left_hand", "right_hand")
_REACH = 420


def draw(painter: QPainter, show: StimulusPresenter, run: "RunState") -> None:
    phase, cue = run.scene.phase, run.scene.cue
    if phase == "baseline":
        figures.cross(painter)
        _caption(painter, run.scene.text)
    elif run.protocol.feedback == "hand" and (phase == "gap" or cue in HANDS):
        _hands(painter, show, run)
    elif phase == "fixation":
        figures.cross(painter)
    elif cue is None:
        block(painter, theme.STAGE_TRACK, around(0, 0, 20, 20), 10)
    elif run.protocol.feedback == "bar" and set(run.classes) == set(HANDS):
        _arrow_and_bar(painter, show, run)
    else:
        _icon(painter, show, run, cue)


def bar(painter: QPainter, balance: float, y: float, height: float) -> None:
    """Draw a bar that grows from the middle: to the left end at -1, to the right end at 1."""
    block(painter, theme.STAGE_TRACK, around(0, y, 2 * _REACH, height), 12)
    colour = theme.STAGE_RIGHT if balance > 0 else theme.STAGE_LEFT
    block(painter, colour, QRectF(0, y - height / 2, balance * _REACH, height).normalized(), 12)
    stroke(painter, theme.STAGE_TEXT, 7, (0, y - height / 2 - 12), (0, y + height / 2 + 12))


def _caption(painter: QPainter, text: str, y: float = 200) -> None:
    write(painter, text, around(0, y, 1300, 140), 64, bold=True)


def _arrow_and_bar(painter: QPainter, show: StimulusPresenter, run: "RunState") -> None:
    cue = run.scene.cue
    painter.save()
    if run.scene.phase == "feedback":
        bar(painter, show.balance.value, 0, 96)
        painter.translate(0, -160)
        painter.scale(0.8, 0.8)
    else:
        painter.scale(1.5, 1.5)
    figures.arrow(painter, side_colour(cue), left=cue == "left_hand")
    painter.restore()
    _caption(painter, run.scene.text)


def _hands(painter: QPainter, show: StimulusPresenter, run: "RunState") -> None:
    trained = [name for name in HANDS if name in run.classes]
    for name in trained:
        cued, left = name == run.scene.cue, name == "left_hand"
        painter.save()
        painter.translate((-170 if left else 170) if len(trained) > 1 else 0, -50)
        painter.scale(2.7, 2.7)
        colour = side_colour(name) if cued else theme.STAGE_TRACK
        figures.hand(painter, colour, show.effort.value if cued else 0, left)
        painter.restore()
    _caption(painter, run.scene.text, 320)


def _icon(painter: QPainter, show: StimulusPresenter, run: "RunState", cue: str) -> None:
    figures.icon(painter, cue, around(0, -20, 320, 320))
    fed_back = run.protocol.feedback == "bar" or cue not in RESTING
    if run.scene.phase == "feedback" and run.protocol.feedback != "none" and fed_back:
        ring = around(0, -20, 480, 480)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.setPen(pen(theme.STAGE_TRACK, 30))
        painter.drawEllipse(ring)
        painter.setPen(pen(theme.STAGE_ACTIVE, 30))
        painter.drawArc(ring, 90 * 16, -round(360 * 16 * show.effort.value))
    _caption(painter, run.scene.text, 320)
