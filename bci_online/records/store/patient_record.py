"""Who a patient is to the program: a code, an affected side and a usual set-up."""

import json
import sqlite3
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bci_online.home import data_folder
from bci_online.records.store.database import new_key
from bci_online.records.text import one_line, printable
from calibration_free.errors import InputError

MAX_TEXT_LENGTH = 100_000  # characters in a note


@dataclass(frozen=True)
class Patient:
    """A pseudonymous record. Making one stores nothing: see `patients.save_patient`.

    Attributes:
        id: The code that people use. It can be changed.
        affected_side: "left", "right" or None.
        notes: About the patient. A visit's notes are in `notes.py`.
        source, profile, channels, connection, protocol: The usual set-up, spelled as for `run`.
            `connection` holds the fields of `BoardSettings`.
        planned_visits: The length of the course, if one is planned.
        key: Never changes. It names the folder, so that typed text never does.
    """

    id: str
    affected_side: str | None = None
    notes: str = ""
    source: str | None = None
    profile: str | None = None
    channels: tuple[str, ...] | None = None
    connection: Mapping[str, Any] = field(default_factory=dict)
    protocol: str | None = None
    planned_visits: int | None = None
    key: str = field(default_factory=new_key)

    @property
    def folder(self) -> Path:
        """Where the recordings and models are. Asking creates it."""
        return data_folder("patients", self.key)

    @classmethod
    def from_row(cls, row: sqlite3.Row) -> "Patient":
        """Read a row of `patients`. A set-up that is damaged reads as not given."""
        values = {name: row[name] for name in cls.__annotations__}
        values["channels"] = tuple(_decoded(row["channels"], list)) or None
        values["connection"] = _decoded(row["connection"], dict)
        return cls(**values)


def folded(name: str) -> str:
    """Spell a name one way, so that `p01` never starts a second record beside `P01`."""
    return unicodedata.normalize("NFKC", one_line(name)).casefold()


def typed_text(text: str, what: str) -> str:
    """Return text to be stored as it was typed, but for Windows line ends.

    Raises:
        InputError: if it is too long, or has a character that could not be shown as it is.
            The message begins with `what`, such as "The note".
    """
    text = text.replace("\r\n", "\n")
    if len(text) > MAX_TEXT_LENGTH:
        raise InputError(f"{what} is longer than {MAX_TEXT_LENGTH:,} characters. Shorten it.")
    for place, (typed, shown) in enumerate(zip(text, printable(text), strict=True)):
        if typed != shown:
            before = one_line(text[max(0, place - 20) : place])
            where = f"after '{before}'" if before else "at its start"
            raise InputError(f"{what} has an invisible control character {where}. Remove it.")
    return text


def _decoded(text: str | None, kind: type) -> Any:
    with suppress(ValueError, TypeError):
        if isinstance(value := json.loads(text or ""), kind):
            return value
    return kind()
