"""Plain cues and feedback, with no scene. All sit at the centre, so that the eyes need not move."""

from typing import TYPE_CHECKING

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QPainter

from bci_online.gui import theme
from bci_online.gui.canvas import around, block, ease, pen, placed, side_colour, stroke, write
from bci_online.gui.stage import figures
from bci_online.gui.stage.garden import blossom
from bci_online.gui.stage.presenter import StimulusPresenter
from bci_online.gui.stage.scene import HANDS
from bci_online.translations import tr_wording
from calibration_free.classes import RESTING

if TYPE_CHECKING:
    from bci_online.session.state import RunState

_REACH = 420


def draw(painter: QPainter, show: StimulusPresenter, run: "RunState") -> None:
    """Draw a cued run's present phase."""
    phase, cue, feedback = run.scene.phase, run.scene.cue, run.protocol.feedback
    caption_y = 320
    if (success_s := show.success_s) is not None:
        blossom(painter, 0, 0, 170 * ease(success_s, -0.2, 0.5) * (1 - show.moment().fading))
    elif phase in ("baseline", "fixation"):
        figures.cross(painter)
        caption_y = 200
    elif cue is None:
        block(painter, theme.STAGE_TRACK, around(0, 0, 20, 20), 10)
    elif feedback == "hand" and cue in HANDS:
        effort_bar(painter, cue, show.effort.value)
    elif feedback == "bar" and cue in HANDS and set(run.classes) == set(HANDS):
        _arrow_and_bar(painter, show, run)
        caption_y = 200
    else:
        _icon(painter, show, run, cue)
    caption(painter, tr_wording(run.scene.text, "cue"), caption_y)


def caption(painter: QPainter, text: str, y: float) -> None:
    """Write a line or two across the stage, about the height `y`."""
    write(painter, text, around(0, y, 860, 160), 64, bold=True)


def bar(painter: QPainter, balance: float, y: float, height: float) -> None:
    """Draw a bar that grows from the middle: to the left end at -1, to the right end at 1."""
    block(painter, theme.STAGE_TRACK, around(0, y, 2 * _REACH, height), 12)
    colour = theme.STAGE_RIGHT if balance > 0 else theme.STAGE_LEFT
    block(painter, colour, QRectF(0, y - height / 2, balance * _REACH, height).normalized(), 12)
    stroke(painter, theme.STAGE_TEXT, 7, (0, y - height / 2 - 12), (0, y + height / 2 + 12))


def effort_bar(painter: QPainter, hand: str, effort: float) -> None:
    """Draw a hand's arrow over an upright bar, which reaches its mark at an `effort` of 1."""
    with placed(painter, 0, -270):
        figures.arrow(painter, side_colour(hand), left=hand == "left_hand")
    block(painter, theme.STAGE_TRACK, QRectF(-60, -160, 120, 380), 12)
    block(painter, theme.STAGE_EFFORT, QRectF(-60, 220, 120, -380 * effort).normalized(), 12)
    stroke(painter, theme.STAGE_TEXT, 7, (-80, -160), (80, -160))


def _arrow_and_bar(painter: QPainter, show: StimulusPresenter, run: "RunState") -> None:
    fed_back, cue = run.scene.phase == "feedback", run.scene.cue
    if fed_back:
        bar(painter, show.balance.value, 0, 96)
    with placed(painter, 0, -160 * fed_back, 0.8 if fed_back else 1.5):
        figures.arrow(painter, side_colour(cue), left=cue == "left_hand")


def _icon(painter: QPainter, show: StimulusPresenter, run: "RunState", cue: str) -> None:
    if cue in RESTING and run.protocol.feedback != "none":
        figures.sign(painter, "rest", 0, -20)
        return
    figures.icon(painter, cue, around(0, -20, 320, 320))
    if run.scene.phase == "feedback" and run.protocol.feedback != "none":
        ring = around(0, -20, 480, 480)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.setPen(pen(theme.STAGE_TRACK, 30))
        painter.drawEllipse(ring)
        painter.setPen(pen(theme.STAGE_ACTIVE, 30))
        painter.drawArc(ring, 90 * 16, -round(360 * 16 * show.effort.value))
