"""Finds, saves and deletes patients' records."""

import json
import re
import shutil
import sqlite3
from dataclasses import asdict, replace
from datetime import date
from typing import TYPE_CHECKING

from bci_online.records.storage import storage_error
from bci_online.records.store.changes import log_change
from bci_online.records.store.database import connect, insert, update
from bci_online.records.store.locks import try_lock
from bci_online.records.store.patient_record import Patient, folded, typed_text
from bci_online.records.store.scales import FUGL_MEYER, ScaleScore, add_score, scores_of
from bci_online.records.text import one_line, printable
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from filelock import BaseFileLock

SIDES = ("left", "right")
MAX_ID_LENGTH = 64
MAX_PLANNED_VISITS = 1000
_LOGGED_FIELDS = {"id": "ID", "affected_side": "affected side", "planned_visits": "planned visits"}


def find_patient(patient_id: str) -> Patient | None:
    """Return the record with this ID, whatever its letter case and spacing, or None."""
    with connect() as db:
        query = db.execute("SELECT * FROM patients WHERE folded_id = ?", (folded(patient_id),))
        row = query.fetchone()
    return Patient.from_row(row) if row else None


def as_stored(patient: Patient) -> Patient | None:
    """Return the record as it is now, under whatever ID, or None if it has been deleted."""
    with connect() as db:
        return _with_key(db, patient.key)


def get_patient(patient_id: str) -> Patient:
    """Do as `find_patient`, but raise InputError if there is no such record."""
    patient = find_patient(patient_id)
    if patient is None:
        raise InputError(
            f"There is no patient '{one_line(patient_id)}'. "
            "Check the ID against the list ('bci-online patients')."
        )
    return patient


def all_patients() -> list[Patient]:
    """Return every record, in natural order of ID: P2 comes before P10."""
    with connect() as db:
        patients = [Patient.from_row(row) for row in db.execute("SELECT * FROM patients")]
    return sorted(patients, key=lambda p: re.sub(r"\d+", lambda m: m[0].zfill(20), folded(p.id)))


def save_patient(patient: Patient) -> Patient:
    """Add a record, or change the one with the same key. Returns it as stored.

    A change of the ID, the affected side or the planned visits is logged.

    Raises:
        InputError: if the ID is taken, or the record does not pass `checked_patient`.
    """
    patient = checked_patient(patient)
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
        if before := _with_key(db, patient.key):
            update(db, "patients", patient.key, row)
            _log_edits(db, before, patient)
        else:
            insert(db, "patients", row)
    return patient


def checked_patient(patient: Patient) -> Patient:
    """Return a record with its ID trimmed. Raises InputError for a field that cannot be kept."""
    name = patient.id.strip()
    if not 0 < len(name) <= MAX_ID_LENGTH or printable(name) != name or set(name) & {"\n", "\t"}:
        raise InputError(
            f"A patient ID is one line of 1 to {MAX_ID_LENGTH} printable characters. "
            "Use a code such as P017, not a name."
        )
    if patient.affected_side not in (None, *SIDES):
        raise InputError(f"'{patient.affected_side}' is not a side. Choose left or right.")
    planned = patient.planned_visits
    if planned is not None and planned not in range(1, MAX_PLANNED_VISITS + 1):
        raise InputError(f"A course has 1 to {MAX_PLANNED_VISITS} planned visits, not {planned}.")
    return replace(patient, id=name, notes=typed_text(patient.notes, "The patient's note"))


def parse_planned_visits(text: str) -> int | None:
    """Read a typed number of visits; None if nothing was typed. Raises InputError for the rest."""
    if not text.strip():
        return None
    if not (text.strip().isdecimal() and len(text) < 10 and 0 < int(text) <= MAX_PLANNED_VISITS):
        raise InputError(
            f"'{one_line(text)[:20]}' is not a number of planned visits. "
            f"Give 1 to {MAX_PLANNED_VISITS}, or nothing."
        )
    return int(text)


def lock_patient(patient: Patient) -> "BaseFileLock":
    """Take the lock that is held for as long as a visit is open, or raise InputError."""
    lock = try_lock(patient.key, wait_s=2.0)
    if lock is None:
        raise InputError(f"A visit of '{patient.id}' is in progress. End it first.")
    return lock


def deletion_warning(patient: Patient) -> str:
    """Word what `delete_patient` does, for the question that comes before it."""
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


def fugl_meyer_scores(patient: Patient) -> list[ScaleScore]:
    """Return the patient's scores on the built-in scale, by day."""
    return [score for score in scores_of(patient) if score.scale == FUGL_MEYER]


def add_fugl_meyer(patient: Patient, day: date, points: int) -> None:
    """Store a score of 0 to 66 on the built-in scale, or raise InputError."""
    add_score(patient, FUGL_MEYER, day, points)


def _with_key(db: sqlite3.Connection, key: str) -> Patient | None:
    row = db.execute("SELECT * FROM patients WHERE key = ?", (key,)).fetchone()
    return Patient.from_row(row) if row else None


def _log_edits(db: sqlite3.Connection, before: Patient, after: Patient) -> None:
    for name, words in _LOGGED_FIELDS.items():
        old, new = getattr(before, name), getattr(after, name)
        if old not in (None, new):
            # An ID that is replaced may have been a name, or somebody else's.
            was = "" if name == "id" else f" from {old}"
            log_change(db, after, f"Changed the {words}{was} to {new or 'not given'}.")
