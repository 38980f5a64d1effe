"""Pseudonymous patient records, with their Fugl-Meyer scores."""

import json
import shutil
import sqlite3
import unicodedata
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bci_online.home import data_folder
from bci_online.records.storage import storage_error
from bci_online.records.store.database import connect, insert, new_key, update
from bci_online.records.store.locks import try_lock
from bci_online.records.text import one_line, printable
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from filelock import BaseFileLock

SIDES = ("left", "right")
MAX_ID_LENGTH = 64
FUGL_MEYER_MAX = 66  # the motor score of the upper extremity


@dataclass(frozen=True)
class Patient:
    id: str
    affected_side: str | None = None
    notes: str = ""
    # The usual set-up.
    source: str | None = None
    profile: str | None = None
    channels: tuple[str, ...] | None = None
    connection: Mapping[str, Any] = field(default_factory=dict)
    protocol: str | None = None
    key: str = field(default_factory=new_key)  # names the folder, so that typed text never does

    @property
    def folder(self) -> Path:
        return data_folder("patients", self.key)

    @classmethod
    def from_row(cls, row: sqlite3.Row) -> "Patient":
        values = {name: row[name] for name in cls.__annotations__}
        values["channels"] = tuple(json.loads(row["channels"] or "[]")) or None
        values["connection"] = json.loads(row["connection"])
        return cls(**values)


@dataclass(frozen=True)
class FuglMeyer:
    day: date
    points: int
    key: str


def folded(patient_id: str) -> str:
    """Spell an ID one way, so that `p01` never starts a second record beside `P01`."""
    return unicodedata.normalize("NFKC", one_line(patient_id)).casefold()


def find_patient(patient_id: str) -> Patient | None:
    with connect() as db:
        query = db.execute("SELECT * FROM patients WHERE folded_id = ?", (folded(patient_id),))
        row = query.fetchone()
    return Patient.from_row(row) if row else None


def as_stored(patient: Patient) -> Patient | None:
    """Return the record as it is now, under whatever ID, or None if it has been deleted."""
    with connect() as db:
        row = db.execute("SELECT * FROM patients WHERE key = ?", (patient.key,)).fetchone()
    return Patient.from_row(row) if row else None


def get_patient(patient_id: str) -> Patient:
    patient = find_patient(patient_id)
    if patient is None:
        raise InputError(
            f"There is no patient '{one_line(patient_id)}'. "
            "Check the ID against the list ('bci-online patients')."
        )
    return patient


def save_patient(patient: Patient) -> Patient:
    """Add a record, or change the one with the same key. Returns it as stored."""
    patient = _checked(patient)
    row = asdict(patient) | {
        "folded_id": folded(patient.id),
        "channels": json.dumps(patient.channels) if patient.channels else None,
        "connection": json.dumps(dict(patient.connection), default=str),
    }
    with connect(write=True) as db:
        other = db.execute(
            "SELECT id FROM patients WHERE folded_id = ? AND key != ?",
            (row["folded_id"], patient.key),
        ).fetchone()
        if other:
            raise InputError(f"There is already a patient '{other['id']}'. Choose another ID.")
        if db.execute("SELECT 1 FROM patients WHERE key = ?", (patient.key,)).fetchone():
            update(db, "patients", patient.key, row)
        else:
            insert(db, "patients", row)
    return patient


def _checked(patient: Patient) -> Patient:
    name = patient.id.strip()
    if not 0 < len(name) <= MAX_ID_LENGTH or printable(name) != name or set(name) & {"\n", "\t"}:
        raise InputError(
            f"A patient ID is one line of 1 to {MAX_ID_LENGTH} printable characters. "
            "Use a code such as P017, not a name."
        )
    if patient.affected_side not in (None, *SIDES):
        raise InputError(f"'{patient.affected_side}' is not a side. Choose left or right.")
    return replace(patient, id=one_line(name), notes=printable(patient.notes))


def lock_patient(patient: Patient) -> "BaseFileLock":
    """Take the lock that is held for as long as a visit is open."""
    lock = try_lock(patient.key, wait_s=2.0)
    if lock is None:
        raise InputError(f"A visit of '{patient.id}' is in progress. End it first.")
    return lock


def deletion_warning(patient: Patient) -> str:
    return (
        f"This deletes '{patient.id}' with every visit, recording and model, for good. "
        "Backups, reports and exports that you made are not touched."
    )


def delete_patient(patient: Patient) -> None:
    """Remove a patient's record, recordings and models for good. The caller asks first."""
    lock, folder = lock_patient(patient), patient.folder
    try:
        shutil.rmtree(folder)  # first, so that no EEG is left behind without a record to show it
        with connect(write=True) as db:
            db.execute("DELETE FROM patients WHERE key = ?", (patient.key,))
    except OSError as error:
        raise storage_error(error, folder) from error
    finally:
        lock.release()


def fugl_meyer_scores(patient: Patient) -> list[FuglMeyer]:
    with connect() as db:
        rows = db.execute("SELECT * FROM fugl_meyer WHERE patient = ? ORDER BY day", (patient.key,))
        return [FuglMeyer(date.fromisoformat(r["day"]), r["points"], r["key"]) for r in rows]


def check_fugl_meyer(points: int) -> None:
    if not 0 <= points <= FUGL_MEYER_MAX:
        raise InputError(
            f"{points} is not a Fugl-Meyer score of the upper extremity. "
            f"Give 0 to {FUGL_MEYER_MAX} points."
        )


def add_fugl_meyer(patient: Patient, day: date, points: int) -> None:
    check_fugl_meyer(points)
    row = {"key": new_key(), "patient": patient.key, "day": day.isoformat(), "points": points}
    with connect(write=True) as db:
        insert(db, "fugl_meyer", row)


def remove_fugl_meyer(score: FuglMeyer) -> None:
    with connect(write=True) as db:
        db.execute("DELETE FROM fugl_meyer WHERE key = ?", (score.key,))
