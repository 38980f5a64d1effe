"""Make the README's animation, and the manual's pictures of the stage, from scripted trials.

python -m tools.screenshots.therapy [FOLDER]      by default, into docs/images
"""

import argparse
import os
from pathlib import Path

import numpy as np
from PIL import Image, ImageQt
from PyQt6.QtGui import QPainter

from bci_online.gui.display import application
from bci_online.gui.stage.appearance import Appearance
from bci_online.gui.stage.demonstration import SUCCEEDS_S, TRIAL_S, Rehearsal
from bci_online.gui.stage.garden import Garden
from bci_online.gui.stage.view import draw_marks

IMAGES = Path(__file__).parents[2] / "docs" / "images"
# A patient early, midway and late in a course.
TRIALS = (
    (Appearance(scene="cup", skin="light"), "right_hand", Garden(40, 5)),
    (Appearance(scene="key", skin="brown"), "left_hand", Garden(300, 14)),
    (Appearance(scene="fruit", skin="medium"), "right_hand", Garden(900, 27)),
)
_FRAME_MS, _HASTE = 80, 1.4


class _Marked(Rehearsal):
    def draw(self, painter: QPainter) -> None:
        super().draw(painter)
        draw_marks(painter, "Simulated: a scripted trial, with no EEG")


def _frames(trial: int, size: tuple[int, int], times: list[float]) -> list[Image.Image]:
    screen, frames = _Marked(*TRIALS[trial]), []
    screen.resize(*size)
    for seconds in times:
        screen.seconds = seconds
        frames.append(ImageQt.fromqpixmap(screen.grab()).convert("RGB"))
    return frames


def _side_by_side(pictures: list[Image.Image]) -> Image.Image:
    return Image.fromarray(np.hstack([np.asarray(picture) for picture in pictures]))


def _palette(pictures: list[Image.Image]) -> Image.Image:
    """Give half of the colours to the wide, smooth areas, and half to the small and vivid ones."""
    sample, palette = _side_by_side(pictures), Image.new("P", (1, 1))
    methods = (Image.Quantize.MEDIANCUT, Image.Quantize.MAXCOVERAGE)
    halves = [sample.quantize(127, method, kmeans=2).getpalette() or [] for method in methods]
    palette.putpalette([value for half in halves for value in half[: 3 * 127]])
    return palette


def animation(path: Path) -> None:
    """Save the three trials as a GIF. Each has one palette, so that only what moves is stored."""
    times, frames = np.arange(0, TRIAL_S - 0.3, _HASTE * _FRAME_MS / 1000).tolist(), []
    for trial in range(len(TRIALS)):
        pictures = _frames(trial, (600, 400), times)
        palette = _palette(pictures[::4])
        frames += [one.quantize(palette=palette, dither=Image.Dither.NONE) for one in pictures]
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=_FRAME_MS, loop=0)


def main() -> None:
    """Write therapy.gif and stage-hand.png."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=IMAGES)
    folder = parser.parse_args().folder
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application()
    animation(folder / "therapy.gif")
    moments = (SUCCEEDS_S - 0.35, SUCCEEDS_S + 1.8, SUCCEEDS_S + 1.8)
    stills = [_frames(trial, (450, 500), [at])[0] for trial, at in enumerate(moments)]
    _side_by_side(stills).quantize(palette=_palette(stills)).save(
        folder / "stage-hand.png", optimize=True
    )


if __name__ == "__main__":
    main()
