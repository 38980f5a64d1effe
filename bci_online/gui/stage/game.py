"""A rocket and a star: the game with cues, and the steering game without."""

import math
import random
from typing import TYPE_CHECKING

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QPainter, QRadialGradient

from bci_online.gui import theme
from bci_online.gui.canvas import around, block, ease, oval, pen, placed, shaded, stroke, write
from bci_online.gui.stage import cued, figures
from bci_online.gui.stage.presenter import StimulusPresenter
from bci_online.gui.stage.scene import HANDS
from bci_online.gui.stage.symbols import draw_symbol
from bci_online.session.self_paced.steering import SteeringGame
from bci_online.translations import tr, tr_wording
from calibration_free.classes import RESTING

if TYPE_CHECKING:
    from bci_online.session.state import RunState

_LANE, _TOP, _PAD_Y = 220, -400, 190
_STAR = (165, -170)  # the right hand's: near the centre, so that the eyes need not move
_PLACES = random.Random(7)
_SKY = [
    tuple(_PLACES.uniform(*span) for span in ((-950, 950), (-500, 500), (3, 8))) for _ in range(70)
]


def draw_sky(painter: QPainter) -> None:
    """Draw faint, still stars over the whole stage."""
    for x, y, size in _SKY:
        oval(painter, "#3d4c5c", around(x, y, size, size))


def draw_cued(painter: QPainter, show: StimulusPresenter, run: "RunState") -> None:
    """Draw the game whose stars are the cues. Effort carries the rocket to the star."""
    scene, success_s = run.scene, show.success_s
    hand = scene.cue if scene.cue in HANDS else None
    draw_sky(painter)
    _progress(painter, run)
    if success_s is not None:
        with placed(painter, 0, 0):
            painter.setOpacity(1 - show.moment().fading)
            draw_flight(painter, show.moment().hand, 1.0, success_s)
    elif hand:
        draw_flight(painter, hand, show.effort.value, None)
    else:
        if scene.cue in RESTING or scene.phase == "baseline":
            figures.sign(painter, "rest", 0, _STAR[1])
        elif scene.phase == "fixation":
            with placed(painter, 0, _STAR[1], 0.6):
                figures.cross(painter)
        _rocket(painter, 0, _PAD_Y, 0, 0)
    if hand and set(HANDS) <= set(run.classes):
        with placed(painter, 0, 440, 0.5):
            cued.bar(painter, show.balance.value, 0, 44)
    words = tr_wording(scene.text, "cue")
    if success_s is not None:
        words = tr("Caught!")
    write(painter, words, around(0, 355, 860, 90), 60, bold=True)


def draw_steering(painter: QPainter, game: SteeringGame, thrust: float) -> None:
    """Draw the lanes, the target and the player, whose flame is `thrust`, 0 to 1."""

    def across(lane: float) -> float:
        return (lane - (game.lanes - 1) / 2) * _LANE

    draw_sky(painter)
    road = QRectF(across(-0.5), _TOP, game.lanes * _LANE, _PAD_Y + 120 - _TOP)
    block(painter, "#1e2833", road, 24)
    for lane in range(1, game.lanes):
        x = across(lane - 0.5)
        stroke(painter, theme.STAGE, 6, (x, road.top()), (x, road.bottom()))
    if target := game.target:
        y = _PAD_Y - 60 + target.distance * (_TOP + 130 - _PAD_Y)
        draw_symbol(painter, "⭐", around(across(target.lane), y, 120, 120))
    elif game.last_hit:
        _burst(painter, across(game.x), _PAD_Y - 110, game.since_s)
    _rocket(painter, across(game.x), _PAD_Y, 30 * (game.lane - game.x), thrust)
    draw_symbol(painter, "⭐", around(450, -320, 90, 90))
    write(painter, str(game.score), around(575, -320, 160, 130), 100, bold=True)
    tally = tr("Caught, out of {total}", total=game.score + game.missed)
    write(painter, tally, around(520, -210, 320, 100), 38, theme.STAGE_MUTED)


def _progress(painter: QPainter, run: "RunState") -> None:
    draw_symbol(painter, "⭐", around(-45, -385, 56, 56))
    write(painter, str(run.rewards), around(35, -385, 100, 70), 52, bold=True)
    if run.planned:
        block(painter, theme.STAGE_TRACK, QRectF(-210, 480, 420, 8), 4)
        done = min(1.0, run.scene.trial / run.planned)
        block(painter, theme.STAGE_MUTED, QRectF(-210, 480, 420 * done, 8), 4)


def draw_flight(painter: QPainter, hand: str, share: float, success_s: float | None) -> None:
    """Draw the rocket `share` of the way to a hand's star, which bursts on a success."""
    x, y = _STAR[0] * (1 if hand == "right_hand" else -1), _STAR[1]
    for dot in range(2, 8):
        oval(painter, "#5a6b7c", around(x * dot / 9, _PAD_Y + (y - _PAD_Y) * dot / 9, 10, 10))
    figures.icon(painter, hand, around(0, y - 20, 170, 170))
    if success_s is None:
        draw_symbol(painter, "⭐", around(x, y, 140, 140))
    else:
        _burst(painter, x, y, success_s)
    flown = 0.68 * share
    tilt = math.degrees(math.atan2(x, _PAD_Y - y))
    _rocket(painter, x * flown, _PAD_Y + (y - _PAD_Y) * flown, tilt, share)


def _burst(painter: QPainter, x: float, y: float, seconds: float) -> None:
    grown = ease(seconds, -0.2, 0.7)
    with placed(painter, x, y, 0.5 + grown):
        glow = shaded(QRadialGradient(0, 0, 110), "#c0fff3c4", "#70ffd766", "#00ffd766")
        oval(painter, glow, around(0, 0, 220, 220))
        draw_symbol(painter, "⭐", around(0, 0, 120, 120))
        painter.setOpacity(painter.opacity() * (1 - ease(seconds, 0.6, 1.4)))
        painter.setPen(pen(theme.STAGE_EFFORT, 5))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawEllipse(around(0, 0, 180, 180))


def _rocket(painter: QPainter, x: float, y: float, degrees: float, thrust: float) -> None:
    with placed(painter, x, y):
        painter.rotate(degrees)
        if thrust > 0.02:
            oval(painter, "#b0ffb02e", QRectF(-22, 50, 44, 30 + 80 * thrust))
        painter.rotate(-45)  # the picture points to the upper right
        draw_symbol(painter, "🚀", around(0, 0, 140, 140))
