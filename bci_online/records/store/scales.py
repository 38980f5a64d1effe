"""Clinical scales, each with its range, and the patients' scores on them."""

import re
import sqlite3
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from typing import Any

from bci_online.records.store.changes import log_change
from bci_online.records.store.database import connect, insert, new_key, now, update
from bci_online.records.store.patient_record import Patient, folded, typed_text
from bci_online.records.store.schema import FUGL_MEYER_KEY
from bci_online.records.text import one_line
from calibration_free.errors import InputError

MAX_NAME_LENGTH = 64
MAX_POINTS = 1_000_000  # either side of zero
# Up to two decimals, so that "1,000" and "1.000" are refused and never read as 1.
_NUMBER = re.compile(r"[+-]?\d+([.,]\d{1,2})?")


@dataclass(frozen=True)
class Scale:
    """A scale that this site keeps. Its range includes both ends; `whole` bars fractions."""

    name: str
    lowest: float
    highest: float
    higher_is_better: bool = True
    whole: bool = True
    key: str = field(default_factory=new_key)

    @property
    def span(self) -> str:
        """The range in words: "0 to 66"."""
        return f"{self.lowest:.10g} to {self.highest:.10g}"

    def check(self, points: float) -> None:
        """Raise InputError, naming the range, unless the scale has such a score."""
        if not self.lowest <= points <= self.highest or (self.whole and points % 1):
            raise InputError(f"{points:.10g} is not a score on '{self.name}'. {self._advice}")

    def parse(self, text: str) -> float:
        """Return the score that was typed. Raises InputError rather than change any of it."""
        points = parse_number(text, self._advice)
        self.check(points)
        return points

    @property
    def _advice(self) -> str:
        return f"Give {'a whole' if self.whole else 'a'} number from {self.span}."


FUGL_MEYER = Scale("Fugl-Meyer, upper extremity", 0, 66, key=FUGL_MEYER_KEY)


@dataclass(frozen=True)
class ScaleScore:
    """A patient's score on one scale and day. `points` is an int if it is whole."""

    scale: Scale
    day: date
    points: float
    key: str

    @property
    def worded(self) -> str:
        """The score with its range: "31 of 66", or "2 (1 to 5, lower is better)"."""
        scale = self.scale
        if scale.lowest == 0 and scale.higher_is_better:
            return f"{self.points} of {scale.highest:.10g}"
        return f"{self.points} ({scale.span}{', lower is better' * (not scale.higher_is_better)})"

    def __str__(self) -> str:
        return f"{self.points} on '{self.scale.name}', assessed on {self.day}"


def parse_number(text: str, advice: str) -> float:
    """Read a typed number, with a decimal point or comma. `advice` ends the InputError."""
    plain = unicodedata.normalize("NFKC", text).strip()
    if not plain:
        raise InputError(f"No number was given. {advice}")
    if not _NUMBER.fullmatch(plain):
        problem = "is not a plain number with at most two decimals"
        raise InputError(f"'{one_line(text)[:20]}' {problem}. {advice}")
    return float(plain.replace(",", "."))


def parse_day(text: str) -> date:
    """Read a typed date. Only YYYY-MM-DD passes, since 03/04 is two different days."""
    with suppress(ValueError):
        if re.fullmatch(r"(19|20)\d\d-\d\d-\d\d", text.strip()):
            return date.fromisoformat(text.strip())
    raise InputError(f"'{one_line(text)[:20]}' is not a date. Write it as {date.today()}.")


def all_scales() -> list[Scale]:
    """Return the site's scales: Fugl-Meyer first, then in the order of their adding."""
    with connect() as db:
        return list(_scales(db).values())


def get_scale(name: str) -> Scale:
    """Return the scale of this name, in any letter case. Raises InputError if there is none."""
    scales = all_scales()
    for scale in scales:
        if folded(name) in (folded(scale.name), "fugl-meyer" if scale == FUGL_MEYER else None):
            return scale
    names = "; ".join(scale.name for scale in scales)
    raise InputError(f"There is no scale '{one_line(name)}'. Add it, or choose one of: {names}.")


def checked_scale(scale: Scale) -> Scale:
    """Return a scale with its name trimmed. Raises InputError for a bad name or range."""
    name = typed_text(scale.name, "The name").strip()
    if not 0 < len(name) <= MAX_NAME_LENGTH or set(name) & {"\n", "\t"}:
        raise InputError(f"A scale's name is one line of 1 to {MAX_NAME_LENGTH} characters.")
    if not -MAX_POINTS <= scale.lowest < scale.highest <= MAX_POINTS:
        raise InputError(
            f"{scale.span} is not a range. Give the lowest score first, and none past "
            f"{MAX_POINTS:,}."
        )
    if scale.whole and (scale.lowest % 1 or scale.highest % 1):
        raise InputError(f"The range {scale.span} has a fraction. Allow decimals on this scale.")
    return replace(scale, name=name)


def add_scale(scale: Scale) -> Scale:
    """Add a scale for every patient of this site, and return it as stored.

    Raises:
        InputError: if the name is taken, or the name or the range is unusable.
    """
    scale = checked_scale(scale)
    with connect(write=True) as db:
        if any(folded(other.name) == folded(scale.name) for other in _scales(db).values()):
            raise InputError(f"There is already a scale '{scale.name}'. Choose another name.")
        insert(db, "scales", asdict(scale))
    return scale


def remove_scale(scale: Scale) -> None:
    """Remove a scale that was added by mistake. Raises InputError while it has any score."""
    with connect(write=True) as db:
        in_use = "SELECT 1 FROM scores WHERE scale = ? AND removed IS NULL"
        if scale.key == FUGL_MEYER_KEY:
            raise InputError(f"'{scale.name}' is built in, so it stays.")
        if db.execute(in_use, (scale.key,)).fetchone():
            raise InputError(f"'{scale.name}' has scores. Remove those first.")
        db.execute("DELETE FROM scores WHERE scale = ?", (scale.key,))
        db.execute("DELETE FROM scales WHERE key = ?", (scale.key,))


def scores_of(patient: Patient, removed: bool = False) -> list[ScaleScore]:
    """Return a patient's scores on all scales, by day; with `removed`, those taken back."""
    with connect() as db:
        scales = _scales(db)
        rows = db.execute(
            "SELECT * FROM scores WHERE patient = ? AND (removed IS NOT NULL) = ? "
            "ORDER BY day, rowid",
            (patient.key, removed),
        ).fetchall()
    return [
        ScaleScore(scales[row["scale"]], date.fromisoformat(row["day"]), row["points"], row["key"])
        for row in rows
    ]


def check_score(scale: Scale, day: date, points: float) -> None:
    """Raise InputError if the score is out of the scale's range, or dated in the future."""
    scale.check(points)
    if day > date.today():
        raise InputError(f"{day} is in the future. Give the day of the assessment.")


def add_score(patient: Patient, scale: Scale, day: date, points: float) -> None:
    """Store a score that passes `check_score`."""
    check_score(scale, day, points)
    row = {"key": new_key(), "patient": patient.key, "scale": scale.key}
    with connect(write=True) as db:
        insert(db, "scores", row | {"day": day.isoformat(), "points": points})


def remove_score(patient: Patient, score: ScaleScore) -> str:
    """Take a score back. Returns the line that is logged."""
    with connect(write=True) as db:
        update(db, "scores", score.key, {"removed": now().isoformat()})
        return log_change(db, patient, f"Removed the score {score}.")


def bring_back_score(patient: Patient, score: ScaleScore) -> str:
    """Undo `remove_score`. Returns the line that is logged."""
    with connect(write=True) as db:
        update(db, "scores", score.key, {"removed": None})
        return log_change(db, patient, f"Brought back the score {score}.")


def scale_of(row: sqlite3.Row | Mapping[str, Any]) -> Scale:
    """Read a row of `scales`."""
    flags = bool(row["higher_is_better"]), bool(row["whole"])
    return Scale(row["name"], row["lowest"], row["highest"], *flags, key=row["key"])


def _scales(db: sqlite3.Connection) -> dict[str, Scale]:
    return {row["key"]: scale_of(row) for row in db.execute("SELECT * FROM scales ORDER BY rowid")}
