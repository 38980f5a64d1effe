"""The patient's forearms: frames that `python -m tools.artwork` rendered, in their skin tone."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QColor, QImage, QPainter

PICTURES = Path(__file__).parent / "pictures"
# A frame's left, top, right and bottom, in cm from the right wrist.
HAND_BOX, SLEEVE_BOX = (-13, 18, 11, -13), (-2, -4, 25, -34)
PX_PER_CM = 20
UNITS_PER_CM = 15.0  # on the canvas

# Each tone's colour in the shade, in the light, and where it shines or has a nail.
SKINS = {
    "very light": ("#b0705e", "#f1cdb8", "#fdeadf"),
    "light": ("#a05c42", "#e5b595", "#f8dccb"),
    "medium": ("#874c2e", "#d29c72", "#eecbb0"),
    "tan": ("#5e371f", "#ae7850", "#dcb094"),
    "brown": ("#3f2415", "#865537", "#c4977c"),
    "dark": ("#2b1811", "#63402c", "#b08c78"),
}
_RENDERED = (88, 172, 220)  # the frames' green at the same three


@dataclass(frozen=True)
class Frame:
    """A picture of a right arm, and its place in canvas units from the wrist."""

    image: QImage
    place: QRectF


def _tint(skin: str) -> list[int]:
    """Return the look-up table that turns a frame's green into a tone's red, green and blue."""
    colours = [QColor(colour).getRgb()[:3] for colour in ("black", *SKINS[skin])]
    levels = np.arange(256)
    curves = [np.interp(levels, (0, *_RENDERED), channel) for channel in np.transpose(colours)]
    return np.concatenate([*curves, levels]).round().astype(int).tolist()


@lru_cache(maxsize=5)  # one scene in one tone: about 30 MB
def frames(name: str, skin: str | None) -> tuple[Frame, ...]:
    """Read a movement, in one of SKINS or untinted. The first call is slow; any thread may call."""
    from PIL import Image, ImageSequence

    read, scale = [], UNITS_PER_CM / PX_PER_CM
    tint = _tint(skin) if skin else None
    box = SLEEVE_BOX if name == "sleeve" else HAND_BOX
    with Image.open(PICTURES / f"{name}.webp") as movement:
        for whole in ImageSequence.Iterator(movement):
            left, top, right, bottom = whole.getbbox() or (0, 0, 1, 1)
            part = whole.crop((left, top, right, bottom))
            if tint:
                _, green, _, alpha = part.split()
                part = Image.merge("RGBA", (green, green, green, alpha)).point(tint)
            pixels = part.tobytes()
            image = QImage(pixels, part.width, part.height, QImage.Format.Format_RGBA8888)
            place = QRectF(left * scale, top * scale, part.width * scale, part.height * scale)
            place.translate(box[0] * UNITS_PER_CM, -box[1] * UNITS_PER_CM)
            quick = image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)
            read.append(Frame(quick, place))
    return tuple(read)


def draw_frame(painter: QPainter, name: str, skin: str | None, share: float = 0.0) -> None:
    """Draw a movement `share` of the way through, with the wrist at the painter's origin."""
    movement = frames(name, skin)
    frame = movement[round(min(1.0, max(0.0, share)) * (len(movement) - 1))]
    painter.drawImage(frame.place, frame.image)


def draw_arm(painter: QPainter, name: str, skin: str, share: float) -> None:
    """As `draw_frame`, with the sleeve."""
    draw_frame(painter, name, skin, share)
    draw_frame(painter, "sleeve", None)
