"""A made-up trial, for the introduction and the preview. No EEG is behind it."""

import math

from PyQt6.QtGui import QPainter

from bci_online.gui.canvas import ease, placed
from bci_online.gui.stage import cued
from bci_online.gui.stage.appearance import Appearance
from bci_online.gui.stage.garden import Garden, blossom
from bci_online.gui.stage.scene import SUCCESS_S, Moment, Scene
from bci_online.gui.stage.tasks import TASKS

SUCCEEDS_S = 3.2
TRIAL_S = SUCCEEDS_S + SUCCESS_S + 0.9


def successful_trial(hand: str, seconds: float) -> Moment:
    """Return a moment of a trial that succeeds at SUCCEEDS_S, and is over by TRIAL_S."""
    since = seconds - SUCCEEDS_S
    if since < 0:
        effort = 0.55 * ease(seconds, 0.9, 2.0) + 0.45 * ease(seconds, 2.1, SUCCEEDS_S)
        return Moment(hand, ease(seconds, 0.2, 0.8), effort)
    fading = ease(since, SUCCESS_S - 0.2, SUCCESS_S + 0.4)
    return Moment(hand, 1.0, 1.0, since, fading) if fading < 1 else Moment(hand)


def exercise(hand: str, seconds: float) -> Moment:
    """Return a moment of a hand that comes forward, then slowly opens and closes."""
    opening = (1 - math.cos(1.7 * max(0.0, seconds - 1))) / 2
    return Moment(hand, ease(seconds, 0.2, 0.8), opening)


def draw(
    painter: QPainter, scene: Scene, moment: Moment, appearance: Appearance, garden: Garden
) -> None:
    """Draw a moment in the appearance's scene, or with its plain bar."""
    if appearance.scene in TASKS:
        scene.draw(painter, moment, appearance, garden)
    elif moment.success_s is not None:
        with placed(painter, 0, 0, ease(moment.success_s, -0.2, 0.5) * (1 - moment.fading)):
            blossom(painter, 0, 0, 170)
    else:
        cued.effort_bar(painter, moment.hand, moment.effort)
