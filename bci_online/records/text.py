"""Small wordings, and guards that keep typed text from becoming a path, formula or command."""

import hashlib
import re
import unicodedata

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def clock(seconds: float) -> str:
    """Word a time within a run as minutes and seconds, such as `12:05`. The least is `0:00`."""
    minutes, rest = divmod(max(0, round(seconds)), 60)
    return f"{minutes}:{rest:02}"


def counted(number: int, noun: str) -> str:
    """Word a count with a noun whose plural ends in s: `1 visit`, `2 visits`."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def printable(text: str) -> str:
    """Replace what XML, SQLite or a terminal cannot take. Tabs and line feeds stay."""
    return _UNPRINTABLE.sub("\ufffd", text.replace("\r\n", "\n"))


def one_line(text: str) -> str:
    """Return `printable` text with its line breaks and runs of white space as single spaces."""
    return " ".join(printable(text).split())


def cell(text: str) -> str:
    """Return `printable` text, after an apostrophe if a spreadsheet would run it as a formula."""
    text = printable(text)
    start = unicodedata.normalize("NFKC", text).lstrip()[:1]
    return f"'{text}" if start and start in "=+-@" else text


def file_name(text: str) -> str:
    """Return the start of a file name that every system takes. More must follow: `CON` is none."""
    return _marked(text, re.sub(r"[^\w-]+", "-", text)[:40].strip("-"), "-")


def label(text: str) -> str:
    """Return ASCII letters and digits, as BIDS and EDF want for a person."""
    return _marked(text, re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", text))[:24], "x")


def _marked(text: str, safe: str, joint: str) -> str:
    """Text that had to be changed gains a hash, so that `P/1` and `P:1` stay apart."""
    if safe == text:
        return text
    digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()[:6]
    return f"{safe}{joint}{digest}" if safe else digest
