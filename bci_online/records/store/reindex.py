"""Lists again the recordings that the database has lost, from what each says of itself."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from itertools import groupby
from pathlib import Path

from bci_online.home import data_folder
from bci_online.records.recording.recorder import RunHeader
from bci_online.records.store.database import KEY_PATTERN, connect, new_key
from bci_online.records.store.locks import try_lock
from bci_online.records.store.patients import Patient, save_patient
from bci_online.records.store.visit_store import add_run, close_visit, settle_runs
from calibration_free.errors import InputError


def reindex() -> int:
    """Make each day's unlisted recordings a visit, and return the number of such visits.

    A recording does not hold its patient's ID, so a lost patient is named `recovered-...`.
    """
    with connect() as db:
        known = {row["key"]: Patient.from_row(row) for row in db.execute("SELECT * FROM patients")}
    count = 0
    for key in sorted(folder.name for folder in data_folder("patients").iterdir()):
        if re.fullmatch(KEY_PATTERN, key) and (lock := try_lock(key)):
            try:
                count += _reindex(known.get(key) or Patient(f"recovered-{key}", key=key))
            finally:
                lock.release()
    return count


def _reindex(patient: Patient) -> int:
    days = [list(runs) for _, runs in groupby(_unlisted(patient), lambda run: run[0].date())]
    if days:
        save_patient(patient)
    for runs in days:
        visit = new_key()
        for run in runs:
            add_run(patient, visit, *run)
        settle_runs(patient, visit, "complete")
        close_visit(patient, visit)
    return len(days)


def _unlisted(patient: Patient) -> Iterator[tuple[datetime, Path, RunHeader]]:
    from bci_online.records.recording.run_log import read_header

    with connect() as db:
        query = "SELECT file FROM visits JOIN runs ON runs.visit = visits.key WHERE patient = ?"
        listed = {patient.folder / name for (name,) in db.execute(query, (patient.key,))}
    for path in sorted(set(patient.folder.glob("*.xdf")) - listed):
        with suppress(InputError):  # not one of ours
            started, header = read_header(path)
            yield started, path, header
