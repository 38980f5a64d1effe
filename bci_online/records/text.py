"""Keeps typed text from becoming a path, a formula or a terminal command."""

import hashlib
import re
import unicodedata

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Replace what XML, SQLite or a terminal cannot take. Tabs and line feeds stay."""
    return _UNPRINTABLE.sub("\ufffd", text.replace("\r\n", "\n"))


def one_line(text: str) -> str:
    return " ".join(printable(text).split())


def cell(text: str) -> str:
    """Guard text that a spreadsheet would run as a formula."""
    text = printable(text)
    start = unicodedata.normalize("NFKC", text).lstrip()[:1]
    return f"'{text}" if start and start in "=+-@" else text


def label(text: str) -> str:
    """Return ASCII letters and digits that stand for `text` in file names, BIDS and EDF.

    Text that has to be changed gains a hash, so that `P-1` and `P_1` stay apart.
    """
    plain = re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", text))[:24]
    if plain == text and not re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d|", text):
        return text
    return f"{plain}x{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:6]}"
