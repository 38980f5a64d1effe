"""Pictures for the board and the game. They are bundled, so they need no emoji font."""

import json
import zlib
from functools import cache
from pathlib import Path

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QFontMetricsF, QIcon, QPainter, QPixmap
from PyQt6.QtSvg import QSvgRenderer

from bci_online.gui import theme
from bci_online.gui.canvas import block, write

BUNDLE = Path(__file__).with_name("symbols.json")  # made by `python -m tools.symbols`
_EMOJI_STYLE = "\N{VARIATION SELECTOR-16}"
_TILES = ("#f6c177", "#9ccfd8", "#c4a7e7", "#a6da95", "#f5a9b8", "#8fb8ff")
_ICON_PX = 64


@cache
def bundled() -> dict[str, tuple[str, str]]:
    """Return each bundled emoji's English name and SVG body."""
    return json.loads(BUNDLE.read_text(encoding="utf-8"))


def draw_symbol(painter: QPainter, emoji: str, box: QRectF, label: str = "") -> None:
    """Fill a square with an emoji: ours, else the system's, else a tile with `label`'s initial."""
    emoji = emoji.replace(_EMOJI_STYLE, "")
    if emoji in bundled():
        _renderer(emoji).render(painter, box)
    elif emoji and QFontMetricsF(theme.font(32)).inFontUcs4(ord(emoji[0])):
        write(painter, emoji, box, 0.8 * box.height())
    else:
        margin = box.width() / 16
        tile = box.adjusted(margin, margin, -margin, -margin)
        block(painter, _TILES[zlib.crc32(label.encode()) % len(_TILES)], tile, 3 * margin)
        initial = next((c for c in label if c.isalnum()), "?").upper()
        write(painter, initial, tile, 0.6 * box.height(), theme.STAGE, bold=True)


def symbol_icon(emoji: str, label: str = "") -> QIcon:
    """Return `draw_symbol`'s picture for a list or a button."""
    pixmap = QPixmap(_ICON_PX, _ICON_PX)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        draw_symbol(painter, emoji, QRectF(pixmap.rect()), label)
    return QIcon(pixmap)


@cache
def _renderer(emoji: str) -> QSvgRenderer:
    svg = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32">{bundled()[emoji][1]}</svg>'
    return QSvgRenderer(svg.encode())
