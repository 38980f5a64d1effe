"""The patient's view of their own forearms, at a table in a garden.

The thing to be taken, the ring of effort and the reward are at the centre. The cued hand comes to
the centre too before it opens, so that watching it does not turn the eyes to its side.
"""

from dataclasses import dataclass

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QPainter, QRadialGradient

from bci_online.gui import theme
from bci_online.gui.canvas import around, ease, oval, pen, placed, shaded
from bci_online.gui.stage import figures
from bci_online.gui.stage.appearance import Appearance
from bci_online.gui.stage.arms import UNITS_PER_CM, draw_arm, draw_frame, frames
from bci_online.gui.stage.garden import BLOSSOM, Backdrop, Garden, blossom, scenery
from bci_online.gui.stage.tasks import TASKS

BREADTH = 900  # units, so that half of a wide screen shows it at full height
HANDS = ("left_hand", "right_hand")
SUCCESS_S = 2.8  # from a success until its blossom is on the tree
CENTRE_Y = -30
CAPTION = around(0, -212, 860, 62)  # where a cue's words go
_RING = 138
# The right wrist's places: between trials, when it is cued, and when the other is.
_RESTING, _READY, _ASIDE = (270, 335), (42, 300), (335, 405)


@dataclass(frozen=True)
class Moment:
    """All that moves in the scene.

    Attributes:
        hand: the one of HANDS that is, or was last, cued.
        forward: 0 with that hand at rest, 1 with it at the centre.
        effort: 0 for a closed hand, 1 for an open one.
        success_s: seconds since the success that is being shown, if one is.
        fading: 0 to 1 as that success gives way to the hands at rest.
        sign: one of `figures.SIGNS`, in the place of the thing to be taken.
    """

    hand: str = "right_hand"
    forward: float = 0.0
    effort: float = 0.0
    success_s: float | None = None
    fading: float = 0.0
    sign: str = ""


def prepare(appearance: Appearance, garden: Garden) -> None:
    """Make a scene's pictures, so that no paint waits for them. Any thread may call."""
    if appearance.scene in TASKS:
        scenery(garden.earlier)
        frames("sleeve", None)
        for name in ("opening", appearance.scene, f"{appearance.scene}-thumb"):
            frames(name, appearance.skin)


class Scene:
    """Draws moments on one canvas, whose backdrop it keeps."""

    def __init__(self) -> None:
        self._backdrop = Backdrop()

    def draw(
        self, painter: QPainter, moment: Moment, appearance: Appearance, garden: Garden
    ) -> None:
        """Draw it all. `garden` counts the success of this moment; the appearance has a task."""
        seconds = moment.success_s
        on_its_way = seconds is not None and seconds < SUCCESS_S
        self._backdrop.draw(painter, Garden(garden.earlier, max(0, garden.today - on_its_way)))
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        with placed(painter, 0, 0):
            # Drawn for a right hand, and mirrored for the left.
            painter.scale(-1 if moment.hand == "left_hand" else 1, 1)
            _foreground(painter, moment, appearance)
        if moment.sign:
            figures.sign(painter, moment.sign, 0, CENTRE_Y)
        if seconds is not None and on_its_way:
            _rising_blossom(painter, seconds, garden)


def _foreground(painter: QPainter, moment: Moment, appearance: Appearance) -> None:
    with placed(painter, 0, 0):
        painter.scale(-1, 1)
        painter.translate(*_between(_RESTING, _ASIDE, moment.forward * (1 - moment.fading)))
        draw_arm(painter, "opening", appearance.skin, 0)
    if moment.success_s is None:
        _attempt(painter, moment, appearance)
        return
    if moment.fading:
        painter.setOpacity(ease(moment.fading, 0, 0.6))
        _attempt(painter, Moment(sign=moment.sign), appearance)
    painter.setOpacity(1 - ease(moment.fading, 0.2, 1))
    _success(painter, moment, moment.success_s, appearance)


def _between(start: tuple[float, float], end: tuple[float, float], share: float) -> list[float]:
    return [a + (b - a) * share for a, b in zip(start, end, strict=True)]


def _attempt(painter: QPainter, moment: Moment, appearance: Appearance) -> None:
    if not moment.sign:
        task = TASKS[appearance.scene]
        with placed(painter, 0, CENTRE_Y):
            _ring(painter, moment.forward, moment.effort)
            task.setting(painter, 0)
            task.thing(painter, 0)
    with placed(painter, *_between(_RESTING, _READY, moment.forward)):
        draw_arm(painter, "opening", appearance.skin, moment.effort)


def _ring(painter: QPainter, shown: float, effort: float) -> None:
    """Draw a ring that fills from the bottom, up both sides alike."""
    if shown < 0.01:
        return
    ring = around(0, 0, 2 * _RING, 2 * _RING)
    with placed(painter, 0, 0):
        painter.setOpacity(painter.opacity() * shown)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.setPen(pen("#a0141b22", 22))
        painter.drawEllipse(ring)
        painter.setPen(pen(theme.STAGE_EFFORT, 14))
        half = round(180 * 16 * effort)
        painter.drawArc(ring, -90 * 16 - half, 2 * half)


def _success(painter: QPainter, moment: Moment, seconds: float, appearance: Appearance) -> None:
    name, skin, task = appearance.scene, appearance.skin, TASKS[appearance.scene]
    reach, done = ease(seconds, 0.35, 0.95), ease(seconds, 1.0, 1.7)
    x, y = _between((0, CENTRE_Y), (task.carried[0], CENTRE_Y + task.carried[1]), done)
    grip_x, grip_y = _between(*task.grip_cm, done)
    holding = x - grip_x * UNITS_PER_CM, y + grip_y * UNITS_PER_CM
    wrist = _between(_READY, holding, reach)
    wrist[0] += 130 * reach * (1 - reach)  # round the thing, not through it
    share = task.grasp * reach + (1 - task.grasp) * ease(done, 0, 0.7)
    with placed(painter, 0, CENTRE_Y):
        glow = shaded(QRadialGradient(0, 0, 100), "#e0fff3c4", "#c0ffe08a", "#00ffd766")
        with placed(painter, 0, 0, 2.3 * ease(seconds, -0.2, 0.6)):
            oval(painter, glow, around(0, 0, 200, 200))
        _ring(painter, 1, 1)
        task.setting(painter, done)
    with placed(painter, *wrist):
        if reach:
            draw_arm(painter, name, skin, share)
        else:
            draw_arm(painter, "opening", skin, moment.effort)
    with placed(painter, x, y):
        task.thing(painter, done)
    if reach:
        with placed(painter, *wrist):
            draw_frame(painter, f"{name}-thumb", skin, share)


def _rising_blossom(painter: QPainter, seconds: float, garden: Garden) -> None:
    """It opens above the task, then goes to its place on the tree."""
    index, flown = garden.today - 1, ease(seconds, SUCCESS_S - 0.8, SUCCESS_S)
    x, y = _between((0, -250), garden.blossom_place(index), flown)
    radius = 78 * ease(seconds, -0.1, 0.6) * (1 - flown) + BLOSSOM * flown
    blossom(painter, x, y, radius, 31 * index - 25 * (SUCCESS_S - seconds))
