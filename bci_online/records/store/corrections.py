"""Puts right what is in the wrong record or should not count: exclude, delete, move and file.

Each function logs what it did and returns that line. Each raises InputError, and changes
nothing, if a run is still in progress or has been changed meanwhile. Scores and trends follow at
once. Models that learnt from the runs are withdrawn at once, and `session.patient.relearning`
then learns again from what is left.
"""

import sqlite3
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from bci_online.home import data_folder
from bci_online.records.dose import Dose
from bci_online.records.recording.recorder import RunHeader
from bci_online.records.score import task_name
from bci_online.records.storage import storage_error
from bci_online.records.store.changes import ANOTHER_PATIENT, log_change
from bci_online.records.store.database import connect, new_key, update
from bci_online.records.store.model_store import UPDATE, load_models
from bci_online.records.store.moves import Move, moving
from bci_online.records.store.patient_record import Patient, typed_text
from bci_online.records.store.stored_visit import StoredRun, StoredVisit
from bci_online.records.store.visit_store import (
    insert_run,
    insert_visit,
    load_visits,
    store_log,
    summarise_visits,
)
from bci_online.records.text import clock, counted
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from bci_online.records.recording.run_log import RunLog

MAX_REASON_LENGTH = 200
DELETED, ERASED = "deleted", "erased"
_STILL_WRITTEN_S = 5.0  # a recording with no end that changed this lately is in progress
# With no figures: they may be another patient's, and the log goes into this one's exports.
_OUT_OF_DOSE = "It no longer counts in this record's dose."


@dataclass(frozen=True)
class VisitPart:
    """What a correction acts on: a whole visit, or one run of it."""

    visit: StoredVisit
    run: StoredRun | None = None

    @property
    def runs(self) -> tuple[StoredRun, ...]:
        """The one run, or all of the visit's."""
        return (self.run,) if self.run else self.visit.runs

    @property
    def dose(self) -> Dose:
        """What the run or the visit delivered."""
        return (self.run or self.visit).dose

    def __str__(self) -> str:
        # By time and not by number, since numbers shift when a visit comes or goes.
        started = self.runs[0].started
        return f"the {'run' if self.run else 'visit'} of {started:%Y-%m-%d %H:%M}"


@dataclass(frozen=True)
class UnfiledRun:
    """A recording that was made with no patient."""

    path: Path
    started: datetime
    header: RunHeader
    log: "RunLog"

    def __str__(self) -> str:
        task = task_name(self.header.classes)
        length = f"{counted(len(self.log.trials), 'trial')} in {clock(self.log.duration_s)}"
        return f"{length}; {task}; {self.header.origin} EEG"


def exclude(patient: Patient, part: VisitPart, reason: str) -> str:
    """Keep runs out of every score, trend and model. They stay listed, and count in the dose."""
    reason = typed_text(reason, "The reason").strip()
    if not 0 < len(reason) <= MAX_REASON_LENGTH or set(reason) & {"\n", "\t"}:
        raise InputError(
            f"Give the reason in one line of up to {MAX_REASON_LENGTH} characters, "
            "such as 'loose cap'."
        )
    runs = [run for run in part.runs if not run.excluded]
    if not runs:
        raise InputError(f"{str(part).capitalize()} is excluded already.")
    line = f"Excluded {part} ({reason}). It still counts in the dose."
    return _mark(patient, runs, {"excluded": reason}, line)


def include(patient: Patient, part: VisitPart) -> str:
    """Undo `exclude`."""
    runs = [run for run in part.runs if run.excluded]
    if not runs:
        raise InputError(f"{str(part).capitalize()} is not excluded.")
    return _mark(patient, runs, {"excluded": None}, f"Included {part} again.")


def delete(patient: Patient, part: VisitPart) -> str:
    """Take runs out of the record and the dose. Their recordings stay until they are erased."""
    return _mark(patient, part.runs, {"removed": DELETED}, f"Deleted {part}. {_OUT_OF_DOSE}")


def deleted_parts(patient: Patient) -> list[VisitPart]:
    """Return each deleted run that has not been erased, oldest first."""
    with connect() as db:
        visits = load_visits(db, patient, deleted=True)
    return [VisitPart(visit, run) for visit in visits for run in visit.runs]


def bring_back(patient: Patient, part: VisitPart) -> str:
    """Undo `delete` for one of the `deleted_parts`."""
    line = f"Brought back {part}, with its dose."
    return _mark(patient, part.runs, {"removed": None}, line, DELETED)


def erasing_warning(part: VisitPart) -> str:
    """Word what `erase` does, for the question that comes before it."""
    return (
        f"This erases the recording of {part}, its notes and the models that learnt from it. "
        "It cannot be undone, and restoring a backup here does not bring it back."
    )


def erase(patient: Patient, part: VisitPart) -> str:
    """Remove one of the `deleted_parts` for good: its recording, notes and the models it taught."""
    keys = {run.key for run in part.runs}
    with connect(write=True) as db:
        _require_unchanged(db, patient, part.runs, DELETED)
        for key in keys:  # the row stays, so that no restore brings the run back
            update(db, "runs", key, {"removed": ERASED, "summary": None, "counts": None})
            db.execute("DELETE FROM notes WHERE run = ?", (key,))
        kept = "SELECT 1 FROM runs WHERE visit = ? AND removed IS NOT 'erased'"
        if not db.execute(kept, (part.visit.key,)).fetchone():
            db.execute("DELETE FROM notes WHERE visit = ?", (part.visit.key,))
        taught = [entry.path(patient) for entry in load_models(db, patient) if entry.runs & keys]
        line = log_change(db, patient, f"Erased the recording of {part} for good.")
        for path in (*taught, *(run.path for run in part.runs)):
            try:
                path.unlink(missing_ok=True)
            except OSError as error:
                raise storage_error(error, path) from error
    _drop_analysis(patient, part.visit)
    return line


def move(patient: Patient, part: VisitPart, to: Patient) -> str:
    """Give a visit with its notes, or one run, to another patient. Both records log it.

    A run joins that patient's visit of the same day, or else becomes a visit.
    """
    if to.key == patient.key:
        raise InputError(f"{str(part).capitalize()} is in this record already. Choose another.")
    whole = part.runs == part.visit.runs
    if whole and part.visit.status == "running":
        raise InputError("This visit is still open. End the visit, then move it in the record.")
    with connect() as db:
        rows = db.execute("SELECT key, file FROM runs WHERE visit = ?", (part.visit.key,))
        names = {key: name for key, name in rows if whole or key == part.runs[0].key}
        new_names = dict(zip(names, free_names(db, to, list(names.values())), strict=True))
    moves = [(patient.folder / names[key], to.folder / new_names[key]) for key in names]
    with moving([move for move in moves if move[0].exists()]) as db:
        _require_unchanged(db, patient, part.runs, None)
        before = _updates_in_force(db, patient)
        if whole:
            update(db, "visits", part.visit.key, {"patient": to.key})
        else:
            run = part.runs[0]
            visit = _visit_of_day(db, to, run.started)
            update(db, "runs", run.key, {"visit": visit})
            db.execute("UPDATE notes SET visit = ? WHERE run = ?", (visit, run.key))
        for key, name in new_names.items():
            update(db, "runs", key, {"file": name})
        _follow_up(
            db, to, f"Moved {part} here from {ANOTHER_PATIENT}, with its dose.", other=patient
        )
        line = f"Moved {part} to {ANOTHER_PATIENT}. {_OUT_OF_DOSE}"
        line += " What was excluded stays excluded there." * any(r.excluded for r in part.runs)
        line = _follow_up(db, patient, line, before, to)
    _drop_analysis(patient, part.visit)
    return line.replace(ANOTHER_PATIENT, f"'{to.id}'", 1)


def unfiled_paths() -> list[Path]:
    """Return the recordings that were made with no patient, newest first, without opening them."""
    return sorted(data_folder("recordings").glob("*.xdf"), reverse=True)


def unfiled_run(path: Path) -> UnfiledRun:
    """Read one of the `unfiled_paths`. Raises InputError if it is not a recording of ours."""
    from bci_online.records.recording.run_log import read_header, read_log

    return UnfiledRun(path, *read_header(path), read_log(path))


def file_run(patient: Patient, path: Path) -> str:
    """Move one of the `unfiled_paths` into a patient's record, as `move` does with a run."""
    from calibration_free.model.file import DEFAULT_MODEL

    source = data_folder("recordings") / path.name
    if not source.is_file() or (path.name != str(path) and path.resolve() != source.resolve()):
        raise InputError(
            f"{path} is not among the runs with no patient; it may be filed already. "
            "'bci-online patients unfiled' lists them."
        )
    run = unfiled_run(source)
    started, header, log = run.started, run.header, run.log
    if not log.ending and abs(time.time() - source.stat().st_mtime) < _STILL_WRITTEN_S:
        raise InputError("This run is still in progress. File it when it has ended.")
    with connect() as db:
        (name,) = free_names(db, patient, [f"{started:%Y-%m-%d_%H-%M-%S}.xdf"])
    filing: Move = (source, patient.folder / name)
    with moving([filing]) as db:
        key = insert_run(db, _visit_of_day(db, patient, started), started, filing[1], header)
        store_log(db, key, log, "complete" if log.ending else "interrupted")
        teaches = (header.adapt, header.model) == ("cues", DEFAULT_MODEL) and log.ending != "failed"
        update(db, "runs", key, {"teaches": teaches})
        line = f"Filed the run of {started:%Y-%m-%d %H:%M}, which had no patient."
        return _follow_up(db, patient, line)


def free_names(db: sqlite3.Connection, patient: Patient, wanted: Sequence[str]) -> list[str]:
    """Return these file names, each numbered if a run or a file of the patient has it."""
    query = "SELECT file FROM visits JOIN runs ON runs.visit = visits.key WHERE patient = ?"
    taken = {name for (name,) in db.execute(query, (patient.key,))}
    taken |= {path.name for path in patient.folder.iterdir()}
    names = []
    for name in wanted:
        stem, number = Path(name).stem, 1
        while name in taken:
            number += 1
            name = f"{stem}_{number}.xdf"
        taken.add(name)
        names.append(name)
    return names


def _mark(
    patient: Patient,
    runs: Sequence[StoredRun],
    columns: dict[str, str | None],
    line: str,
    removed: str | None = None,
) -> str:
    with connect(write=True) as db:
        _require_unchanged(db, patient, runs, removed)
        before = _updates_in_force(db, patient)
        for run in runs:
            update(db, "runs", run.key, columns)
        return _follow_up(db, patient, line, before)


def _require_unchanged(
    db: sqlite3.Connection, patient: Patient, runs: Sequence[StoredRun], removed: str | None
) -> None:
    for run in runs:
        row = db.execute(
            "SELECT runs.status FROM runs JOIN visits ON visits.key = runs.visit "
            "WHERE runs.key = ? AND patient = ? AND removed IS ?",
            (run.key, patient.key, removed),
        ).fetchone()
        if row is None:
            raise InputError("The record was changed meanwhile. Open it again.")
        if row["status"] == "running":
            raise InputError("This run is still in progress. Stop it first.")


def _updates_in_force(db: sqlite3.Connection, patient: Patient) -> list[str]:
    return [e.name for e in load_models(db, patient) if e.active and e.kind == UPDATE]


def _follow_up(
    db: sqlite3.Connection,
    patient: Patient,
    line: str,
    updates_before: Sequence[str] = (),
    other: Patient | None = None,
) -> str:
    """Renew the list's figures, ask for relearning, and log the change."""
    summarise_visits(db, patient)
    db.execute("UPDATE patients SET relearn = relearn + 1 WHERE key = ?", (patient.key,))
    updates = _updates_in_force(db, patient)
    for name in updates_before:
        if name not in updates:
            line += f" The model '{name}' rested on it and is withdrawn; update the model again."
    return log_change(db, patient, line, other)


def _visit_of_day(db: sqlite3.Connection, patient: Patient, started: datetime) -> str:
    """Return the key of the patient's nearest visit on that day, or of a new one."""
    visits = [v for v in load_visits(db, patient) if v.started.date() == started.date()]
    if visits:
        return min(visits, key=lambda visit: abs(visit.started - started)).key
    insert_visit(db, patient, key := new_key(), started, "complete")
    return key


def _drop_analysis(patient: Patient, visit: StoredVisit) -> None:
    with suppress(OSError):  # a report's cache, made from EEG that is no longer here
        for path in patient.folder.glob(f"analysis-{visit.key}*"):
            path.unlink()
