"""Each patient's own settings, such as the language of the cues: JSON values by name.

They are in the database, so they go with a backup and are deleted with the patient.
"""

import json
import sqlite3
from contextlib import suppress
from typing import Any

from bci_online.records.store.database import connect, derived_key, insert
from bci_online.records.store.patient_record import MAX_TEXT_LENGTH, Patient
from calibration_free.errors import InputError


def get_setting(patient: Patient, name: str, default: Any = None) -> Any:
    """Return the value stored under `name`, or `default` if there is none or it is damaged.

    Tuples come back as lists. Check the value's shape: another version may have written it.
    """
    with connect() as db:
        key = derived_key(patient.key, name)
        row = db.execute("SELECT value FROM settings WHERE key = ?", (key,)).fetchone()
    with suppress(ValueError, TypeError):
        return json.loads(row["value"]) if row else default
    return default


def set_setting(patient: Patient, name: str, value: object) -> None:
    """Store anything that `json.dumps` takes, in place of the old value. None removes it.

    Raises:
        InputError: if the JSON is over MAX_TEXT_LENGTH characters, or the patient is not stored.
    """
    with connect(write=True) as db:
        put_setting(db, patient, name, value)


def put_setting(db: sqlite3.Connection, patient: Patient, name: str, value: object) -> None:
    """Do as `set_setting`, within a transaction that changes more."""
    key, text = derived_key(patient.key, name), json.dumps(value)
    if len(text) > MAX_TEXT_LENGTH:
        raise InputError(f"The setting '{name}' is too large to keep. Make it smaller.")
    db.execute("DELETE FROM settings WHERE key = ?", (key,))
    if value is not None:
        insert(db, "settings", {"key": key, "patient": patient.key, "name": name, "value": text})
