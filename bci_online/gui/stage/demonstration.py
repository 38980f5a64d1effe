"""A made-up trial, for the introduction and the preview. No EEG is behind it."""

import math
from dataclasses import replace

from PyQt6.QtGui import QPainter

from bci_online.gui.canvas import Canvas, ease, placed, plate
from bci_online.gui.stage import cued
from bci_online.gui.stage.appearance import Appearance
from bci_online.gui.stage.garden import Garden, blossom
from bci_online.gui.stage.scene import BREADTH, CAPTION, SUCCESS_S, Moment, Scene
from bci_online.gui.stage.tasks import TASKS
from bci_online.translations import tr_wording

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


class Rehearsal(Canvas):
    """Shows a successful trial of one hand as it is `seconds` after its cue."""

    def __init__(self, appearance: Appearance, hand: str, garden: Garden) -> None:
        super().__init__()
        self.appearance, self.seconds = appearance, 0.0
        self._hand, self._garden, self._scene = hand, garden, Scene()

    @property
    def breadth(self) -> float:
        """See `Canvas.breadth`."""
        return BREADTH

    def draw(self, painter: QPainter) -> None:
        """Draw that moment, with the cue's words in the language in use."""
        moment = successful_trial(self._hand, self.seconds)
        garden = replace(self._garden, today=self._garden.today + (self.seconds >= SUCCEEDS_S))
        draw(painter, self._scene, moment, self.appearance, garden)
        if moment.forward and moment.success_s is None:
            words = tr_wording(self._hand.replace("_", " ").capitalize(), "cue")
            box = CAPTION.translated(0, 0 if self.appearance.scene in TASKS else 530)
            plate(painter, words, box, 46)
