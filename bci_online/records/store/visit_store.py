"""Stored visits and their runs. The recordings are the truth; the rows index them."""

import json
import sqlite3
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from functools import cached_property, reduce
from operator import add
from pathlib import Path

from bci_online.records.recording.recorder import RunHeader
from bci_online.records.score import SCORE_COLUMNS, Score
from bci_online.records.store.database import connect, insert, new_key, update
from bci_online.records.store.locks import try_lock
from bci_online.records.store.patients import Patient
from bci_online.records.text import file_name
from calibration_free.errors import InputError

ORIGINS = ("live", "replayed", "simulated")  # from the most real to the least
VISIT_COLUMNS = ("Visit", "Date", *SCORE_COLUMNS, "Model", "")


def most_real(origins: Iterable[str]) -> str:
    return min(origins, key=ORIGINS.index)


def task_key(classes: Iterable[str]) -> str:
    return ",".join(sorted(classes))


@dataclass(frozen=True)
class StoredRun:
    key: str
    started: datetime
    path: Path
    header: RunHeader
    status: str  # running, complete or interrupted
    duration_s: float
    score: Score
    armed: bool  # outputs were, so its trials were scored on a shorter time


@dataclass(frozen=True)
class StoredVisit:
    key: str
    number: int  # counted from 1, in order of time
    started: datetime
    status: str
    runs: tuple[StoredRun, ...]

    @property
    def origin(self) -> str:
        return most_real(run.header.origin for run in self.runs)

    @cached_property
    def main_runs(self) -> tuple[StoredRun, ...]:
        """The runs that make the visit's score: its most real EEG, on its most practised task."""
        tasks: dict[str, list[StoredRun]] = {}
        for run in self.runs:
            if run.header.origin == self.origin:
                tasks.setdefault(task_key(run.header.classes), []).append(run)
        return tuple(max(tasks.values(), key=lambda runs: sum(r.score.decided for r in runs)))

    @cached_property
    def score(self) -> Score:
        return reduce(add, (run.score for run in self.main_runs))

    @property
    def armed(self) -> bool:
        return any(run.armed for run in self.main_runs)

    @property
    def models(self) -> str:
        return "; ".join(dict.fromkeys(run.header.model for run in self.runs))

    @property
    def marks(self) -> str:
        """What a reader must know before trusting the score."""
        marks = [{"running": "in progress"}.get(self.status, self.status), f"{self.origin} EEG"]
        marks += ["outputs armed"] * self.armed
        return ", ".join(mark for mark in marks if mark not in ("complete", "live EEG"))

    def cells(self) -> tuple[str, ...]:
        """Word the visit for a table with VISIT_COLUMNS."""
        when = f"{self.started:%Y-%m-%d %H:%M}"
        return (str(self.number), when, *self.score.cells(), self.models, self.marks)


def file_stem(patient: Patient, visit: StoredVisit | None) -> str:
    """Name a report or an export of a visit, or of the course."""
    return f"{file_name(patient.id)}_{f'visit-{visit.number:02}' if visit else 'course'}"


def visits_of(patient: Patient) -> list[StoredVisit]:
    with connect() as db:
        return _visits(db, patient)


def get_visit(patient: Patient, number: int) -> StoredVisit:
    """Return a visit by its number; -1 is the latest."""
    visits = require_visits(patient)
    if number > len(visits):
        raise InputError(f"'{patient.id}' has no visit {number}. Choose 1 to {len(visits)}.")
    return visits[number - 1 if number > 0 else -1]


def require_visits(patient: Patient) -> list[StoredVisit]:
    visits = visits_of(patient)
    if not visits:
        raise InputError(f"'{patient.id}' has had no visit yet. Run one first.")
    return visits


def comparable(visits: Sequence[StoredVisit]) -> list[StoredVisit]:
    """Keep the visits that make a trend: the most real EEG, on the latest task that has a score."""
    origin = most_real(visit.origin for visit in visits) if visits else None
    scored = [v for v in visits if v.origin == origin and v.score.accuracy is not None]
    return [v for v in scored if set(v.score.classes) == set(scored[-1].score.classes)]


def _visits(db: sqlite3.Connection, patient: Patient) -> list[StoredVisit]:
    folder = patient.folder
    rows = db.execute("SELECT * FROM visits WHERE patient = ? ORDER BY started_s", (patient.key,))
    visits = []
    for number, row in enumerate(rows.fetchall(), 1):
        found = db.execute("SELECT * FROM runs WHERE visit = ? ORDER BY rowid", (row["key"],))
        runs = tuple(_run(run, folder) for run in found)
        started = datetime.fromisoformat(row["started"])
        visits.append(StoredVisit(row["key"], number, started, row["status"], runs))
    return visits


def _run(row: sqlite3.Row, folder: Path) -> StoredRun:
    header = RunHeader.from_json(row["header"])
    score = Score.of(header.classes, ())
    if row["counts"]:
        score = Score(header.classes, tuple(map(tuple, json.loads(row["counts"]))), row["rejected"])
    started, path = datetime.fromisoformat(row["started"]), folder / row["file"]
    outcome = row["status"], row["duration_s"], score, bool(row["armed"])
    return StoredRun(row["key"], started, path, header, *outcome)


def add_run(patient: Patient, visit: str, started: datetime, path: Path, header: RunHeader) -> str:
    """Enter a run as it starts, and its visit if it is the first. Returns the run's key."""
    key = new_key()
    opening = {"started": started.isoformat(), "status": "running"}
    with connect(write=True) as db:
        if not db.execute("SELECT 1 FROM visits WHERE key = ?", (visit,)).fetchone():
            row = {"key": visit, "patient": patient.key, "started_s": started.timestamp()}
            insert(db, "visits", row | opening | {"origin": header.origin})
        row = {"key": key, "visit": visit, "file": path.name, "header": json.dumps(asdict(header))}
        insert(db, "runs", row | opening | {"duration_s": 0.0, "rejected": 0, "armed": False})
    return key


def settle_runs(patient: Patient, visit_key: str, status: str) -> None:
    """Score a visit's open runs from their recordings, the same way after a crash as without."""
    from bci_online.records.recording.run_log import read_log

    visit = next(visit for visit in visits_of(patient) if visit.key == visit_key)
    settled = {}
    for run in visit.runs:
        if run.status == "running":
            try:
                log = read_log(run.path)
            except InputError:  # a report will name the file; the other runs must still be listed
                settled[run.key] = replace(run, status="interrupted")
                continue
            score = Score.of(run.header.classes, ((t.cue, t.decision) for t in log.trials))
            settled[run.key] = replace(
                run, status=status, duration_s=log.duration_s, score=score, armed=log.armed
            )
    visit = replace(visit, runs=tuple(settled.get(run.key, run) for run in visit.runs))
    with connect(write=True) as db:
        for run in settled.values():
            row = {"counts": json.dumps(run.score.counts), "rejected": run.score.rejected}
            update(
                db,
                "runs",
                run.key,
                row | {"status": run.status, "duration_s": run.duration_s, "armed": run.armed},
            )
        summary = {"classes": task_key(visit.score.classes), "accuracy": visit.score.accuracy}
        update(db, "visits", visit.key, summary | {"origin": visit.origin})


def close_visit(visit_key: str) -> None:
    with connect(write=True) as db:
        unfinished = db.execute(
            "SELECT 1 FROM runs WHERE visit = ? AND status != 'complete'", (visit_key,)
        ).fetchone()
        update(db, "visits", visit_key, {"status": "interrupted" if unfinished else "complete"})


def recover_interrupted() -> None:
    """Settle the visits whose program died."""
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
            # It may have ended properly between the query and the lock.
            if any(v.key == row["visit"] and v.status == "running" for v in visits_of(patient)):
                settle_runs(patient, row["visit"], "interrupted")
                with connect(write=True) as db:
                    update(db, "visits", row["visit"], {"status": "interrupted"})
        except InputError:
            pass  # a full disk must not hide the list, from which a patient can be deleted
        finally:
            lock.release()
