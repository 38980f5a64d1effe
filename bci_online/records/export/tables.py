"""Visits for other programs: the formats on offer, and the tables as CSV."""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from bci_online.records.recording.run_log import read_log
from bci_online.records.storage import staged
from bci_online.records.store.patients import Patient, fugl_meyer_scores
from bci_online.records.store.visit_store import StoredRun, StoredVisit, file_stem
from bci_online.records.text import cell
from calibration_free.errors import InputError

FORMATS = {
    "tables": "Scores, trials and notes (CSV)",
    "csv": "Scores, trials, notes and EEG (CSV)",
    "edf": "EEG with annotations (EDF+)",
    "bids": "EEG data set (EEG-BIDS)",
}
Selection = Sequence[tuple[Patient, Sequence[StoredVisit]]]


@dataclass(frozen=True)
class ExportedRun:
    patient: Patient
    visit: StoredVisit
    number: int
    run: StoredRun

    @property
    def stem(self) -> str:
        mark = "_simulated" * (self.run.header.origin == "simulated")
        return f"{file_stem(self.patient, self.visit)}_run-{self.number:02}{mark}"


def export(
    selection: Selection,
    form: str,
    target: Path,
    progress: Callable[[str, float], None] = lambda stage, share: None,
) -> str:
    """Fill a new or empty folder, wholly or not at all. Returns a summary."""
    from bci_online.records.export.eeg import WRITERS

    runs = [
        ExportedRun(patient, visit, number, run)
        for patient, visits in selection
        for visit in visits
        for number, run in enumerate(visit.runs, 1)
        if run.duration_s  # not one in progress, or one that ended before its first sample
    ]
    if not runs:
        raise InputError("These visits hold no finished recording. Choose another visit.")
    with staged(target) as folder:
        folder.mkdir()
        if form in ("tables", "csv"):
            _write_tables(folder, selection, runs)
        for done, run in enumerate(runs if form in WRITERS else ()):
            progress(f"Writing recording {done + 1} of {len(runs)}", done / len(runs))
            WRITERS[form](run, folder)
    return f"Exported {len(runs)} run{'s' * (len(runs) > 1)} to {target}."


def _write_tables(folder: Path, selection: Selection, runs: Sequence[ExportedRun]) -> None:
    patients = [patient for patient, _ in selection]
    _write_csv(
        folder / "patients.csv",
        ("patient", "affected_side", "notes"),
        ((p.id, p.affected_side, p.notes) for p in patients),
    )
    _write_csv(
        folder / "fugl_meyer.csv",
        ("patient", "date", "points"),
        ((p.id, score.day, score.points) for p in patients for score in fugl_meyer_scores(p)),
    )
    described = ("patient", "visit", "started", "status", "origin", "classes", "model", "armed")
    _write_csv(
        folder / "visits.csv",
        (*described, "scored", "rejected", "accuracy", "chance_level", "chance_limit"),
        (_visit_row(patient, visit) for patient, visits in selection for visit in visits),
    )
    classes = list(dict.fromkeys(name for item in runs for name in item.run.header.classes))
    place = ("patient", "visit", "run")
    outcome = ("onset_s", "cue", "decision", "reason", *(f"p_{name}" for name in classes))
    _write_csv(
        folder / "trials.csv",
        (*place, "origin", "protocol", "model", *outcome),
        (row for item in runs for row in _trial_rows(item, classes)),
    )
    _write_csv(
        folder / "notes.csv",
        (*place, "time_s", "note"),
        (
            (item.patient.id, item.visit.number, item.number, round(time, 3), text)
            for item in runs
            for time, text in read_log(item.run.path).notes
        ),
    )


def _visit_row(patient: Patient, visit: StoredVisit) -> tuple[object, ...]:
    score = visit.score
    shares = (score.accuracy, score.chance, None if score.accuracy is None else score.threshold)
    return (
        *(patient.id, visit.number, visit.started.isoformat(timespec="seconds"), visit.status),
        *(
            visit.origin,
            " ".join(score.classes),
            visit.models,
            int(visit.armed),
            score.decided,
            score.rejected,
        ),
        *(share and round(share, 4) for share in shares),
    )


def _trial_rows(item: ExportedRun, classes: Sequence[str]) -> Iterator[tuple[object, ...]]:
    header = item.run.header
    for trial in read_log(item.run.path).trials:
        shares = dict(zip(header.classes, trial.probabilities or (), strict=False))
        yield (
            *(item.patient.id, item.visit.number, item.number),
            *(header.origin, header.protocol, header.model),
            *(round(trial.onset_s, 4), trial.cue, trial.decision, trial.reason),
            *(round(shares[name], 4) if name in shares else None for name in classes),
        )


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    # Excel needs the BOM to read UTF-8.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerow(map(cell, header))
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerows([cell(v) if isinstance(v, str) else v for v in row] for row in rows)
