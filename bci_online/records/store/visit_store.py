"""Reads and writes visits and their runs. The recordings are the truth; the rows index them."""

import json
import sqlite3
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bci_online.records.note_kinds import PLAIN, adverse_kind
from bci_online.records.recording.recorder import RunHeader
from bci_online.records.score import Score
from bci_online.records.store.database import connect, derived_key, insert, new_key, update
from bci_online.records.store.locks import try_lock
from bci_online.records.store.moves import tidy_up
from bci_online.records.store.patient_record import Patient
from bci_online.records.store.stored_visit import (
    RunSummary,
    StoredRun,
    StoredVisit,
    most_real,
    task_key,
)
from bci_online.records.text import file_name, printable
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from bci_online.records.recording.run_log import RunLog

# What reading a damaged row can raise. An InputError is a ValueError too.
BAD_ROW = (ValueError, LookupError, TypeError, AttributeError)
_UNREAD = "runs.summary IS NULL AND runs.status != 'running'"


def file_stem(patient: Patient, visit: StoredVisit | None) -> str:
    """Name a report or an export of a visit, or of the course."""
    return f"{file_name(patient.id)}_{f'visit-{visit.number:02}' if visit else 'course'}"


def visits_of(patient: Patient) -> list[StoredVisit]:
    """Return a patient's visits, oldest first, after `read_summaries`.

    Raises:
        InputError: if one of this patient's rows is damaged.
    """
    read_summaries(patient)
    with connect() as db:
        return load_visits(db, patient)


def get_visit(patient: Patient, number: int) -> StoredVisit:
    """Return a visit by its number; -1 is the latest. Raises InputError if there is none."""
    visits = require_visits(patient)
    if number > len(visits):
        raise InputError(f"'{patient.id}' has no visit {number}. Choose 1 to {len(visits)}.")
    return visits[number - 1 if number > 0 else -1]


def require_visits(patient: Patient) -> list[StoredVisit]:
    """Do as `visits_of`, but raise InputError if there is no visit."""
    visits = visits_of(patient)
    if not visits:
        raise InputError(f"'{patient.id}' has had no visit yet. Run one first.")
    return visits


def load_visits(
    db: sqlite3.Connection, patient: Patient, deleted: bool = False
) -> list[StoredVisit]:
    """Read a patient's visits within a transaction, without opening any recording.

    With `deleted`, return the visits that have deleted runs, each with only those runs.
    """
    folder = patient.folder
    rows = db.execute(
        "SELECT runs.*, visits.started_s, visits.status AS visit_status "
        "FROM visits JOIN runs ON runs.visit = visits.key WHERE patient = ? AND removed IS ? "
        "ORDER BY started_s, julianday(runs.started), runs.rowid",
        (patient.key, "deleted" if deleted else None),
    )
    runs: dict[tuple[str, str], list[StoredRun]] = {}
    try:
        for row in rows:
            runs.setdefault((row["visit"], row["visit_status"]), []).append(run_of(row, folder))
    except BAD_ROW as error:
        raise InputError(
            f"A visit of '{patient.id}' is damaged in the database. Restore a backup; the "
            "recordings are unharmed."
        ) from error
    return [
        StoredVisit(key, number, its_runs[0].started, status, tuple(its_runs))
        for number, ((key, status), its_runs) in enumerate(runs.items(), 1)
    ]


def run_of(row: sqlite3.Row, folder: Path) -> StoredRun:
    """Read a row of `runs` whose recording is in `folder`. Raises one of BAD_ROW."""
    header = RunHeader.from_json(row["header"])
    most_real([header.origin])  # refuses an unknown one
    if row["summary"]:
        summary = RunSummary.from_dict(json.loads(row["summary"]))
    else:  # the row's own columns are all that is known until the recording is read
        empty = score = Score.of(header.classes, ())
        if row["counts"]:
            counts = tuple(map(tuple, json.loads(row["counts"])))
            score = Score(header.classes, counts, row["rejected"])
        scores = (empty, score) if row["armed"] else (score, empty)
        summary = RunSummary(*scores, armed_live=bool(row["armed"]))
    return StoredRun(
        row["key"],
        datetime.fromisoformat(row["started"]),
        folder / row["file"],
        header,
        row["status"],
        row["duration_s"],
        summary,
        bool(row["armed"]),
        row["excluded"],
        bool(row["teaches"]),
        not row["summary"] and row["status"] != "running",
    )


def add_run(patient: Patient, visit: str, started: datetime, path: Path, header: RunHeader) -> str:
    """Enter a run as it starts, and its visit if it is the first. Returns the run's key."""
    with connect(write=True) as db:
        if not db.execute("SELECT 1 FROM visits WHERE key = ?", (visit,)).fetchone():
            insert_visit(db, patient, visit, started, "running")
        key = insert_run(db, visit, started, path, header)
        summarise_visits(db, patient)
    return key


def insert_visit(
    db: sqlite3.Connection, patient: Patient, key: str, started: datetime, status: str
) -> None:
    """Add the row of a visit. It is not listed until it has a run."""
    when = {"started": started.isoformat(), "started_s": started.timestamp()}
    who = {"key": key, "patient": patient.key}
    insert(db, "visits", who | when | {"status": status, "origin": "live"})


def insert_run(
    db: sqlite3.Connection, visit: str, started: datetime, path: Path, header: RunHeader
) -> str:
    """Add the row of a run in progress, and return its key."""
    key = new_key()
    row = {"key": key, "visit": visit, "file": path.name, "header": json.dumps(asdict(header))}
    opening = {"started": started.isoformat(), "status": "running"}
    insert(db, "runs", row | opening | {"duration_s": 0.0, "rejected": 0, "armed": False})
    return key


def store_log(db: sqlite3.Connection, key: str, log: "RunLog", status: str) -> None:
    """Keep a run's scores, dose and notes from its log. One that ended by an error is "failed"."""
    row = db.execute("SELECT * FROM runs WHERE key = ?", (key,)).fetchone()
    if row is None:
        return
    run = run_of(row, Path())
    unarmed, armed = (
        Score.of(run.header.classes, ((t.cue, t.decision) for t in log.trials if t.armed == kind))
        for kind in (False, True)
    )
    summary = RunSummary(
        unarmed, armed, log.dose, log.rates, log.rewards, log.test_mode, log.armed_live, log.ending
    )
    score = replace(run, summary=summary).score
    columns = {
        "status": "failed" if (status, log.ending) == ("complete", "failed") else status,
        "duration_s": log.duration_s,
        "counts": json.dumps(score.counts),
        "rejected": score.rejected,
        "armed": log.armed,
        "summary": json.dumps(asdict(summary)),
    }
    update(db, "runs", key, columns)
    for index, (time_s, text) in enumerate(log.notes):
        written = (run.started + timedelta(seconds=max(0.0, time_s))).isoformat()
        words = printable(str(text))
        kind = adverse_kind(words) if index in log.adverse_notes else PLAIN
        db.execute(
            "INSERT OR IGNORE INTO notes VALUES (?, ?, ?, ?, ?, ?, ?, NULL)",
            (derived_key(key, index), row["visit"], key, time_s, written, kind, words),
        )


def summarise_visits(db: sqlite3.Connection, patient: Patient) -> None:
    """Bring the patient's rows in `visits` in line with their runs, for the patient list."""
    db.execute("UPDATE visits SET summary = '{}' WHERE patient = ?", (patient.key,))  # not listed
    for visit in load_visits(db, patient):
        update(db, "visits", visit.key, visit_columns(visit))


def visit_columns(visit: StoredVisit) -> dict[str, Any]:
    """Return the columns of `visits` that follow from a visit's runs."""
    statuses = {run.status for run in visit.runs} | {visit.status} - {"failed"}
    worst = next(s for s in ("running", "interrupted", "failed", "complete") if s in statuses)
    summary = {
        "score": asdict(visit.score),
        "armed": visit.armed,
        "excluded": bool(visit.excluded),
        "test_mode": any(run.test_mode for run in visit.runs),
    }
    return {
        "started": visit.started.isoformat(),
        "started_s": visit.started.timestamp(),
        "status": worst,
        "origin": visit.origin,
        "classes": task_key(visit.score.classes),
        "accuracy": visit.score.accuracy,
        "summary": json.dumps(summary),
    }


def lacks_summaries(patient: Patient) -> bool:
    """Tell whether `read_summaries`, and so `visits_of`, would have to open recordings."""
    return bool(_run_rows(patient, _UNREAD))


def patients_lacking_summaries() -> list[Patient]:
    """Return every patient of whom `lacks_summaries` is true."""
    with connect() as db:
        rows = db.execute(
            "SELECT * FROM patients WHERE key IN (SELECT patient FROM visits JOIN runs "
            f"ON runs.visit = visits.key WHERE removed IS NULL AND {_UNREAD})"
        )
        return [Patient.from_row(row) for row in rows]


def read_summaries(patient: Patient) -> None:
    """Fill in the dose, rates and notes of ended runs that have none, from their recordings.

    Database version 1 did not keep them. A recording that cannot be read is tried again next time.
    """
    rows = _run_rows(patient, _UNREAD)
    if read := [(row, log) for row, log in _with_logs(patient, rows) if log]:
        # A full disk must not close the record. Its scores are in the rows already.
        with suppress(*BAD_ROW), connect(write=True) as db:
            for row, log in read:
                store_log(db, row["key"], log, row["status"])
            summarise_visits(db, patient)


def settle_runs(patient: Patient, visit_key: str, status: str) -> None:
    """Score a visit's open runs from their recordings, the same way after a crash as without."""
    rows = [r for r in _run_rows(patient, "runs.status = 'running'") if r["visit"] == visit_key]
    logs = _with_logs(patient, rows)
    with connect(write=True) as db:
        for row, log in logs:
            if log:
                store_log(db, row["key"], log, status)
            else:  # a report will name the file; the other runs must still be listed
                update(db, "runs", row["key"], {"status": "interrupted"})
        summarise_visits(db, patient)


def close_visit(patient: Patient, visit_key: str, status: str = "complete") -> None:
    """Mark a visit as ended. It takes the status of its worst run, if that is worse."""
    with connect(write=True) as db:
        update(db, "visits", visit_key, {"status": status})
        summarise_visits(db, patient)


def recover_interrupted() -> None:
    """Settle the visits of a program that died, and tidy up its moves and drafts."""
    tidy_up()
    with connect() as db:
        rows = db.execute(
            "SELECT visits.key AS visit, patients.* FROM visits JOIN patients "
            "ON patients.key = visits.patient WHERE status = 'running'"
        ).fetchall()
    for row in rows:
        patient, lock = Patient.from_row(row), try_lock(row["key"])
        if lock is None:  # it really is in progress
            continue
        try:
            if _is_open(row["visit"]):  # it may have ended between the query and the lock
                settle_runs(patient, row["visit"], "interrupted")
                close_visit(patient, row["visit"], "interrupted")
        except BAD_ROW:
            pass  # neither that nor a full disk may hide the list, where a patient can be deleted
        finally:
            lock.release()


def _is_open(visit_key: str) -> bool:
    with connect() as db:
        query = "SELECT 1 FROM visits WHERE key = ? AND status = 'running'"
        return db.execute(query, (visit_key,)).fetchone() is not None


def _run_rows(patient: Patient, condition: str) -> list[sqlite3.Row]:
    with connect() as db:
        return db.execute(
            "SELECT runs.* FROM visits JOIN runs ON runs.visit = visits.key "
            f"WHERE patient = ? AND removed IS NULL AND {condition}",
            (patient.key,),
        ).fetchall()


def _with_logs(
    patient: Patient, rows: Sequence[sqlite3.Row]
) -> list[tuple[sqlite3.Row, "RunLog | None"]]:
    pairs: list[tuple[sqlite3.Row, RunLog | None]] = []
    for row in rows:
        from bci_online.records.recording.run_log import read_log

        try:
            pairs.append((row, read_log(patient.folder / row["file"])))
        except InputError:
            pairs.append((row, None))
    return pairs
