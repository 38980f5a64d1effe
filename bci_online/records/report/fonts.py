"""Finds a font on this computer for a character that the reports' own font lacks."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib.font_manager import FontEntry, findSystemFonts, fontManager
from matplotlib.ft2font import FT2Font

# DejaVu Sans comes with Matplotlib, and has Latin, Greek, Cyrillic, Arabic and Hebrew.
_FOLDER = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
REGULAR, BOLD = _FOLDER / "DejaVuSans.ttf", _FOLDER / "DejaVuSans-Bold.ttf"
# The sans-serif fonts of Windows and macOS, whose names do not say so.
_SANS = ("Sans", "YaHei", "JhengHei", "Gothic", " UI", "PingFang", "Heiti", "Arial Unicode")
_UNUSABLE = ("Last Resort", "LastResort", "Color")  # placeholders, and emoji as pictures


class Face(NamedTuple):
    """A font file, and the place of one font in it: a `.ttc` file holds several."""

    path: str
    number: int


def faces_with(character: str) -> Iterator[Face]:
    """Yield the installed outline fonts that have a character, plain sans-serif ones first."""
    return (face for face in _installed() if ord(character) in _characters(face))


@cache
def _installed() -> list[Face]:
    # Matplotlib lists the fonts only once, and would never see one that was installed later.
    for path in set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            fontManager.addfont(path)
    usable = [f for f in fontManager.ttflist if not any(word in f.name for word in _UNUSABLE)]
    return list(dict.fromkeys(Face(f.fname, f.index) for f in sorted(usable, key=_preference)))


def _preference(font: FontEntry) -> tuple[bool, bool, bool, bool, str]:
    plain = font.style == "normal" and font.weight in (400, "normal", "regular")
    sans = any(word in font.name for word in _SANS)
    return not plain, not sans, "Mono" in font.name, font.name.startswith("."), font.name


@cache
def _characters(face: Face) -> frozenset[int]:
    with suppress(OSError, RuntimeError, ValueError):  # removed since it was listed, or damaged
        font = FT2Font(face.path, face_index=face.number)
        if font.scalable:
            return frozenset(font.get_charmap())
    return frozenset()
