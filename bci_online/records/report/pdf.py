"""The look of a report. fpdf2 wraps the text and breaks the pages. Lengths are in points."""

import io
import logging
import secrets
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from fpdf import FPDF, FontFace
from fpdf.enums import TableBordersLayout, XPos, YPos
from matplotlib.figure import Figure

from bci_online.records.report import fonts
from bci_online.records.text import one_line, printable

MARGIN, WIDTH = 48, 499  # of A4
INK, MUTED, RULE, BLUE, ORANGE = "#1b2733", "#566471", "#d3dae1", "#0072b2", "#d55e00"
_WARNING_PALE = "#fdf1d3"
_FONT = "text"
_LEADING = 1.4
_DPI = 220
_LONGEST_CELL = 240  # letters; fpdf2 cannot break a row of a table across pages
_BOX = "\u25a1"


class Document:
    """A4 pages that fill from top to bottom. No text is ever read as markup.

    Text may be in any script: a character that the own font lacks is taken from one of the
    computer's, and scripts that join or run from right to left are shaped by HarfBuzz.

    Args:
        title: heads the first page, and names the file in a viewer.
        footer: stands on every page, with the page's number.
    """

    def __init__(self, title: str, footer: str) -> None:
        logging.getLogger("fontTools.subset").setLevel(logging.ERROR)  # notes on unknown tables
        self._pdf = pdf = _Pages()
        pdf.set_title(title)
        pdf.add_font(_FONT, "", fonts.REGULAR)
        pdf.add_font(_FONT, "B", fonts.BOLD)
        self._fallbacks: dict[fonts.Face, str] = {}
        # The bold font has fewer characters, and takes the rest from the regular one.
        pdf.set_fallback_fonts([_FONT], exact_match=False)
        self._drawn = {"\n": "\n"}  # what is drawn for each character so far
        self._lacks_font = False
        pdf.footer_text = self._drawable(footer)
        pdf.add_page()
        self.text(title, 18, bold=True)

    @property
    def pages(self) -> int:
        """The number of pages so far."""
        return self._pdf.page_no()

    def new_page(self) -> None:
        """Go on at the top of the next page."""
        self._pdf.add_page()

    def need(self, height: float) -> None:
        """Turn the page unless this much is left on it."""
        if self._pdf.will_page_break(height):
            self.new_page()

    def heading(self, text: str, keep: float = 50) -> None:
        """Begin a section, on a page that has at least `keep` left under the heading."""
        self.need(30 + keep)
        if self._pdf.y > MARGIN:
            self._pdf.ln(7)
        self._pdf.start_section(text)  # the outline in a viewer
        self.text(text, 12, BLUE, bold=True)

    def text(self, text: str, size: float = 9, colour: str = INK, bold: bool = False) -> None:
        """Write a paragraph of any length, keeping its line breaks."""
        self._style(size, colour, bold)
        for line in self._drawable(text).split("\n"):
            self._pdf.write_lines(line, _LEADING * size)
        self._pdf.ln(3)

    def small(self, text: str) -> None:
        """Write an explanation in small grey type."""
        self.text(text, 7.5, MUTED)

    def banner(self, lines: Iterable[str]) -> None:
        """Write what a reader must not miss on a tinted ground, each text on a line of its own."""
        if text := "\n".join(self._drawable(one_line(line)) for line in lines):
            self._style(8.5, INK)
            self._pdf.set_fill_color(_WARNING_PALE)
            self._pdf.write_lines(text, _LEADING * 8.5, padding=5)
            self._pdf.set_fill_color("#ffffff")
            self._pdf.ln(4)

    def table(
        self, header: Sequence[str], rows: Iterable[Sequence[str]], shares: Sequence[float]
    ) -> None:
        """Draw rows under a header that is repeated on each page. With no row, draw nothing.

        `shares` are the columns' relative widths. A very long cell is cut, with an ellipsis, so
        whatever people type also needs a place in `text`.
        """
        cells = [[self._drawable(_shortened(cell)) for cell in row] for row in (header, *rows)]
        if len(cells) == 1:
            return
        self._style(8, INK)
        self._pdf.shape_for("".join(cell for row in cells for cell in row))
        with self._pdf.table(
            cells,
            col_widths=tuple(shares),
            borders_layout=TableBordersLayout.HORIZONTAL_LINES,
            headings_style=FontFace(color=MUTED),
            line_height=10.5,
            padding=(2.5, 5, 2.5, 0),
            text_align="LEFT",
            v_align="TOP",
        ):
            pass
        self._pdf.ln(6)

    def captions(self, captions: Sequence[tuple[float, float, str]]) -> None:
        """Write one line of (left, width, text), each centred over a part of the next figure."""
        self._style(8, INK)
        for left, width, text in captions:
            self._pdf.set_x(MARGIN + left)
            self._pdf.cell(width, 11, self._drawable(text), align="C")
        self._pdf.ln(11)

    def figure(self, figure: Figure) -> None:
        """Place a Matplotlib figure as a picture, at its own size."""
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=_DPI)
        self._pdf.image(picture, w=72 * figure.get_figwidth())
        self._pdf.ln(2)

    def save(self, path: Path) -> None:
        """Write the file. The document cannot be added to afterwards."""
        if self._lacks_font:
            self.small(
                "Some characters show as boxes, because this computer has no font for them. "
                "Install one for that language, restart, and make the report again."
            )
        path.write_bytes(self._pdf.output())

    def _style(self, size: float, colour: str, bold: bool = False) -> None:
        self._pdf.set_font(_FONT, "B" if bold else "", size)
        self._pdf.set_text_color(colour)

    def _drawable(self, text: str) -> str:
        """Load the fonts that a text needs, and put a box for a character that none has."""
        text = "\n".join(printable(text).expandtabs(4).splitlines())
        for character in dict.fromkeys(text):
            if character not in self._drawn:
                self._drawn[character] = self._stand_in(character)
        return "".join(self._drawn[character] for character in text)

    def _stand_in(self, character: str) -> str:
        if self._pdf.get_fallback_font(character):
            return character
        if unicodedata.category(character) == "Cf" or "VARIATION" in unicodedata.name(
            character, ""
        ):
            return ""  # it would draw nothing
        for face in fonts.faces_with(character):
            if face not in self._fallbacks:
                self._add_fallback(face)
            if self._pdf.get_fallback_font(character):
                return character
        self._lacks_font = True
        return _BOX

    def _add_fallback(self, face: fonts.Face) -> None:
        self._fallbacks[face] = name = f"fallback{len(self._fallbacks)}"
        # Systems hold fonts that cannot be embedded, and each fails in a way of its own.
        with suppress(Exception):
            self._pdf.add_font(name, "", face.path, collection_font_number=face.number)
        loaded = [name for name in self._fallbacks.values() if name in self._pdf.fonts]
        self._pdf.set_fallback_fonts([_FONT, *loaded], exact_match=False)


class _Pages(FPDF):
    def __init__(self) -> None:
        super().__init__(unit="pt", format="A4")
        self.footer_text = ""
        self.c_margin = 0
        self.set_creator("bci-online")
        self.set_margins(MARGIN, MARGIN - 8)
        self.set_auto_page_break(True, MARGIN + 6)
        self.set_draw_color(RULE)
        self.set_line_width(0.5)
        self.alias_nb_pages(f"{{{secrets.token_hex(4)}}}")  # the usual {nb} could be typed

    def footer(self) -> None:
        shaping = self.text_shaping  # of the paragraph that runs over the page
        self.set_font(_FONT, "", 7)
        self.set_text_color(MUTED)
        self.set_y(2 - MARGIN)
        self.set_text_shaping(False)
        self.set_x(MARGIN + WIDTH - 56)
        self.cell(56, 9, f"Page {self.page_no()} of {self.str_alias_nb_pages}")
        self.set_x(MARGIN)
        self.shape_for(self.footer_text)
        self.multi_cell(WIDTH - 66, 9, self.footer_text, align="L")
        self.text_shaping = shaping

    def shape_for(self, text: str) -> None:
        """Shape only where a script needs it, since that is many times slower."""
        self.set_text_shaping(not text.isascii() and any(map(_needs_shaping, set(text))))

    def write_lines(self, text: str, height: float, padding: int = 0) -> None:
        """Write across the page; with `padding`, on the fill colour."""
        self.shape_for(text)
        self.multi_cell(
            0,
            height,
            text,
            align="L",
            fill=bool(padding),
            padding=padding,
            new_x=XPos.LMARGIN,
            new_y=YPos.NEXT,
        )


def _needs_shaping(character: str) -> bool:
    right_to_left = unicodedata.bidirectional(character) in ("R", "AL")
    return right_to_left or unicodedata.category(character).startswith("M")  # accents, vowel signs


def _shortened(text: str) -> str:
    text = one_line(text)
    return text if len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]}…"
