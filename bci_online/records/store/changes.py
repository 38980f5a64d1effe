"""The log of a patient's corrections and changes of difficulty. Entries are only ever added."""

import sqlite3
from dataclasses import dataclass
from datetime import datetime

from bci_online.records.store.database import connect, insert, new_key, now
from bci_online.records.store.patient_record import Patient

ANOTHER_PATIENT = "another patient"


@dataclass(frozen=True)
class Change:
    """One correction: when it was made, and a sentence or two on what it was.

    Attributes:
        text: Never names another patient, so a report may print it.
        other_id: For a move, the ID of that other patient if they are on this computer.
    """

    time: datetime
    text: str
    other_id: str | None = None

    def cells(self) -> tuple[str, str]:
        """Word the time and the change for the clinic's own screen, naming the other patient."""
        other = f"'{self.other_id}'" if self.other_id else ANOTHER_PATIENT
        return f"{self.time:%Y-%m-%d %H:%M}", self.text.replace(ANOTHER_PATIENT, other, 1)


def log_change(
    db: sqlite3.Connection, patient: Patient, text: str, other: Patient | None = None
) -> str:
    """Enter a change in the transaction that makes it, and return `text`.

    `text` says ANOTHER_PATIENT for `other`, whose ID must stay out of this patient's export.
    """
    row = {"key": new_key(), "patient": patient.key, "time": now().isoformat(), "text": text}
    insert(db, "changes", row | {"other": other.key if other else None})
    return text


def changes_of(patient: Patient) -> list[Change]:
    """Return a patient's changes, oldest first."""
    with connect() as db:
        rows = db.execute(
            "SELECT time, text, id FROM changes LEFT JOIN patients ON patients.key = other "
            "WHERE patient = ? ORDER BY changes.rowid",
            (patient.key,),
        ).fetchall()
    changes = [Change(datetime.fromisoformat(time), text, other) for time, text, other in rows]
    return sorted(changes, key=lambda change: change.time)
