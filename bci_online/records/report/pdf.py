"""A4 pages that flow text, tables and plots from top to bottom. Lengths are in points."""

import logging
import re
import threading
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findSystemFonts, fontManager, get_font
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path

from bci_online.records.text import printable

PAGE_WIDTH, PAGE_HEIGHT, MARGIN = 595, 842, 48
WIDTH = PAGE_WIDTH - 2 * MARGIN
INK, MUTED, RULE, BLUE, ORANGE = "#1b2733", "#566471", "#d3dae1", "#0072b2", "#d55e00"
FONT = "DejaVu Sans"  # comes with Matplotlib

_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "text.color": INK,
    "text.parse_math": False,  # typed text stays text
    "axes.edgecolor": MUTED,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
_ONE_AT_A_TIME = threading.Lock()  # Matplotlib's settings are global


class Document:
    def __init__(self, footer: str) -> None:
        self._footer = footer
        self._pages: list[Figure] = []
        self._lacks_font = False
        self._y = 0.0
        self._new_page()

    def need(self, height: float) -> None:
        """Turn the page unless this much is left on it."""
        if self._y + height > PAGE_HEIGHT - MARGIN - 8:
            self._new_page()

    def space(self, height: float) -> None:
        self._y += height

    def heading(self, text: str, keep: float = 60) -> None:
        self.need(36 + keep)
        self._y += 12
        self.text(text, 12, BLUE, bold=True)

    def text(self, text: str, size: float = 9, colour: str = INK, bold: bool = False) -> None:
        for line in _wrap(text, WIDTH, size, bold):
            self.need(1.45 * size)
            self._put(line, MARGIN, size, colour, bold)
            self._y += 1.45 * size
        self._y += 4

    def banner(self, text: str) -> None:
        lines = _wrap(text, WIDTH - 16, 9, True)
        self.need(13 * len(lines) + 16)
        self._box(13 * len(lines) + 10, "#fdf1d3")
        self._y += 6
        for line in lines:
            self._put(line, MARGIN + 8, 9, INK, True)
            self._y += 13
        self._y += 10

    def table(
        self, header: Sequence[str], rows: Sequence[Sequence[str]], shares: Sequence[float]
    ) -> None:
        """Draw rows under a header that is repeated on each page; `shares` are relative widths."""
        widths = [WIDTH * share / sum(shares) for share in shares]
        headed = None
        for row in rows:
            self.need(50 if headed is None else 26)
            if header and headed is not self._pages[-1]:
                self._row(header, widths, MUTED)
            headed = self._pages[-1]
            self._row(row, widths, INK)
        self._y += 6

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        """Place axes from the margin and the current line. The caller then calls `space`."""
        return self._pages[-1].add_axes(_rectangle(MARGIN + left, self._y + top, width, height))

    def save(self, path: Path, title: str) -> None:
        if self._lacks_font:
            self.text(
                "Some characters show as boxes, because this computer has no font for them. "
                "Install one for that language, restart, and make the report again.",
                8,
                MUTED,
            )
        with PdfPages(path, metadata={"Title": printable(title), "Creator": "bci-online"}) as pdf:
            pages = self._pages
            for number, page in enumerate(pages, 1):
                self._pages, self._y = [page], PAGE_HEIGHT - MARGIN + 4
                for line in _wrap(f"{self._footer} Page {number} of {len(pages)}.", WIDTH, 7):
                    self._put(line, MARGIN, 7, MUTED)
                    self._y += 10
                pdf.savefig(page, dpi=150)

    def _new_page(self) -> None:
        self._pages.append(Figure((PAGE_WIDTH / 72, PAGE_HEIGHT / 72)))
        self._y = MARGIN

    def _row(self, cells: Sequence[str], widths: Sequence[float], colour: str) -> None:
        columns = [_wrap(cell, width - 6, 8) for cell, width in zip(cells, widths, strict=True)]
        self._y += 3
        for index in range(max(map(len, columns))):
            self.need(11)
            for column, lines in enumerate(columns):
                if index < len(lines):
                    self._put(lines[index], MARGIN + sum(widths[:column]), 8, colour)
            self._y += 11
        self._y += 2
        self._box(0.5, RULE)

    def _box(self, height: float, colour: str) -> None:
        x, y, width, height = _rectangle(MARGIN, self._y, WIDTH, height)
        self._pages[-1].add_artist(Rectangle((x, y), width, height, color=colour, lw=0, zorder=0))

    def _put(self, line: str, x: float, size: float, colour: str, bold: bool = False) -> None:
        self._lacks_font |= any(_family_with(character) is None for character in line)
        place = (x / PAGE_WIDTH, 1 - (self._y + size) / PAGE_HEIGHT)
        self._pages[-1].text(*place, line, color=colour, fontproperties=_font(line, size, bold))


@contextmanager
def document(path: Path, title: str, footer: str) -> Iterator[Document]:
    with _ONE_AT_A_TIME, matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the report itself says so
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        made = Document(footer)
        made.text(title, 18, bold=True)
        yield made
        made.save(path, title)


def _rectangle(
    x: float, y: float, width: float, height: float
) -> tuple[float, float, float, float]:
    bottom = 1 - (y + height) / PAGE_HEIGHT
    return x / PAGE_WIDTH, bottom, width / PAGE_WIDTH, height / PAGE_HEIGHT


def _font(text: str, size: float, bold: bool) -> FontProperties:
    families = dict.fromkeys([FONT, *filter(None, map(_family_with, text))])
    weight = "bold" if bold and len(families) == 1 else "normal"  # other fonts may have no bold
    return FontProperties(family=list(families), weight=weight, size=size)


@cache
def _family_with(character: str) -> str | None:
    """Find a font on this computer that can draw a character, sans-serif ones first."""
    if unicodedata.category(character) == "Cf":  # joiners and direction marks draw nothing
        return FONT
    if ord(character) in _characters(FONT):
        return FONT
    return next((name for name in _families() if ord(character) in _characters(name)), None)


@cache
def _families() -> list[str]:
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)  # notes on weights
    # Matplotlib lists the fonts only once, and would never see one that was installed later.
    for path in set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            fontManager.addfont(path)
    names = {font.name for font in fontManager.ttflist if "Last Resort" not in font.name}
    return sorted(names, key=lambda name: ("Sans" not in name, "Mono" in name, name))


@cache
def _characters(family: str) -> frozenset[int]:
    with suppress(OSError, RuntimeError, ValueError):  # removed since it was listed, or damaged
        font = get_font(
            fontManager.findfont(FontProperties(family=[family]), fallback_to_default=False)
        )
        if font.scalable and "Color" not in family:  # a PDF cannot hold bitmap emoji
            return frozenset(font.get_charmap())
    return frozenset()


@lru_cache(4096)
def _width(text: str, size: float, bold: bool) -> float:
    return text_to_path.get_text_width_height_descent(text, _font(text, size, bold), False)[0]


def _wrap(text: str, width: float, size: float, bold: bool = False) -> list[str]:
    """Break at spaces, and anywhere in a word (or a script without spaces) that does not fit."""
    lines = []
    for paragraph in printable(text).expandtabs(4).splitlines() or [""]:
        line, used = "", 0.0
        for word in re.findall("[^ ]+ *| +", paragraph):
            for piece in [word] if _width(word, size, bold) <= width else word:
                extent = _width(piece, size, bold)
                if line and used + extent > width:
                    lines.append(line)
                    line, used = "", 0.0
                line, used = line + piece, used + extent
        lines.append(line)
    return [line.rstrip() for line in lines]
