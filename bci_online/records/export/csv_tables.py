"""The record as CSV tables. docs/reports.md lists the columns.

Scripts read these by name and by place, so a new column goes at the end.
"""

import csv
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, fields
from pathlib import Path

from bci_online.records.dose import SIDE_NAMES, Dose, SideDose
from bci_online.records.export.exported_run import ExportedRun, Selection
from bci_online.records.score import Score
from bci_online.records.store.changes import changes_of
from bci_online.records.store.notes import notes_of
from bci_online.records.store.patient_record import Patient
from bci_online.records.store.scales import FUGL_MEYER, scores_of
from bci_online.records.store.stored_visit import StoredVisit
from bci_online.records.text import cell
from bci_online.records.trigger_rates import TriggerRates

Row = tuple[object, ...]
_PLACE = ("patient", "visit", "run")
_SCORE = ("scored", "rejected", "accuracy", "chance_level", "chance_limit")
_RATES = (
    *("effort_trials", "efforts_triggered", "effort_rate", "effort_rate_low", "effort_rate_high"),
    *("rest_trials", "rests_triggered", "rest_rate", "rest_rate_low", "rest_rate_high"),
    *("told_apart", "told_apart_p", "trigger_rates"),
)
_DOSE = (
    "therapy_s",
    *(field.name for field in fields(SideDose)),
    *(f"{side}_{field.name}" for side in SIDE_NAMES for field in fields(SideDose)),
)
_STANDING = ("test_mode", "detector_off", "excluded", "excluded_reason")
_VISIT = (
    *("patient", "visit", "started", "status", "origin", "classes", "model", "armed", *_SCORE),
    *(*_STANDING, "remarks", *_RATES, *_DOSE),
)
_RUN = (
    *(*_PLACE, "started", "status", "origin", "classes", "protocol", "model", "armed", *_SCORE),
    *(*_STANDING, "remarks", *_RATES, *_DOSE),
    *("ending", "false_rate", "side_against_record", "swapped", "lost_samples", "rewards"),
)


def write_tables(folder: Path, selection: Selection, runs: Sequence[ExportedRun]) -> None:
    """Write every table into a folder, for the selected visits and their finished `runs`."""
    patients = [patient for patient, _ in selection]
    scores = [(patient.id, score) for patient in patients for score in scores_of(patient)]
    classes = list(dict.fromkeys(name for item in runs for name in item.run.header.classes))
    outcome = ("onset_s", "cue", "decision", "reason", *(f"p_{name}" for name in classes))
    tables: dict[str, tuple[Sequence[str], Iterable[Row]]] = {
        "patients": (
            ("patient", "affected_side", "notes", "planned_visits"),
            ((p.id, p.affected_side, p.notes, p.planned_visits) for p in patients),
        ),
        "fugl_meyer": (
            ("patient", "date", "points"),
            ((who, s.day, s.points) for who, s in scores if s.scale.key == FUGL_MEYER.key),
        ),
        "scores": (
            ("patient", "date", "points", "scale", "lowest", "highest", "higher_is_better"),
            ((who, s.day, s.points, *astuple(s.scale)[:4]) for who, s in scores),
        ),
        "visits": (_VISIT, (_visit(p, v, runs) for p, visits in selection for v in visits)),
        "runs": (_RUN, map(_run, runs)),
        "trials": (
            (*_PLACE, "origin", "protocol", "model", *outcome, "armed", "excluded"),
            (row for item in runs for row in _trials(item, classes)),
        ),
        "efforts": (
            (*_PLACE, "onset_s", "cue", "rest", "met", "latency_s", "sent", "excluded"),
            (
                (*_place(item), *astuple(effort), bool(item.run.excluded))
                for item in runs
                for effort in item.log.efforts
            ),
        ),
        "triggers": (
            (*_PLACE, "time_s", "duration_s", "cue", "test_mode"),
            ((*_place(item), *astuple(sent)) for item in runs for sent in item.log.sent),
        ),
        "notes": (
            (*_PLACE, "time_s", "note", "kind", "written"),
            (row for patient, visits in selection for row in _notes(patient, visits)),
        ),
        "corrections": (
            ("patient", "time", "change"),
            (
                (patient.id, change.time.isoformat(timespec="seconds"), change.text)
                for patient in patients
                for change in changes_of(patient)
            ),
        ),
    }
    for name, (header, rows) in tables.items():
        _write_csv(folder / f"{name}.csv", header, rows)


def _place(item: ExportedRun) -> Row:
    return item.patient.id, item.visit.number, item.number


def _visit(patient: Patient, visit: StoredVisit, runs: Sequence[ExportedRun]) -> Row:
    detector_off = any(item.log.detector is False for item in runs if item.visit is visit)
    return (
        *(patient.id, visit.number, visit.started.isoformat(timespec="seconds"), visit.status),
        *(visit.origin, " ".join(visit.score.classes), visit.models, visit.armed),
        *_score(visit.score),
        *(any(run.test_mode for run in visit.runs), detector_off),
        *(bool(visit.excluded), visit.excluded, visit.marks),
        *_rates(visit.rates),
        *_dose(visit.dose),
    )


def _run(item: ExportedRun) -> Row:
    run, header, log = item.run, item.run.header, item.log
    return (
        *(*_place(item), run.started.isoformat(timespec="seconds"), run.status, header.origin),
        *(" ".join(header.classes), header.protocol, header.model, run.armed),
        *_score(run.score),
        *(run.test_mode, log.detector is False, bool(run.excluded), run.excluded, run.marks),
        *_rates(run.rates),
        *_dose(run.dose),
        *(run.ending, log.false_rate, bool(log.side_against_record), log.swapped),
        *(log.lost_samples, run.rewards),
    )


def _score(score: Score) -> Row:
    limit = None if score.accuracy is None else score.chance_limit
    return score.decided, score.rejected, score.accuracy, score.chance, limit


def _rates(rates: TriggerRates) -> Row:
    unknown = (None, None)
    return (
        *(rates.efforts, rates.efforts_met, rates.effort_rate),
        *(rates.effort_interval if rates.efforts else unknown),
        *(rates.rests, rates.rests_met, rates.rest_rate),
        *(rates.rest_interval if rates.rests else unknown),
        *((rates.told_apart, rates.p_value) if rates.efforts and rates.rests else unknown),
        rates.sentence(),
    )


def _dose(dose: Dose) -> Row:
    sides = (dose.total, *dose.sides.values())
    return dose.therapy_s, *(value for side in sides for value in astuple(side))


def _trials(item: ExportedRun, classes: Sequence[str]) -> Iterator[Row]:
    header = item.run.header
    for trial in item.log.trials:
        shares = dict(zip(header.classes, trial.probabilities or (), strict=False))
        yield (
            *(*_place(item), header.origin, header.protocol, header.model),
            *(trial.onset_s, trial.cue, trial.decision, trial.reason),
            *(shares.get(name) for name in classes),
            *(trial.armed, bool(item.run.excluded)),
        )


def _notes(patient: Patient, visits: Sequence[StoredVisit]) -> Iterator[Row]:
    numbers = {visit.key: visit.number for visit in visits}
    runs = {run.key: number for visit in visits for number, run in enumerate(visit.runs, 1)}
    for note in notes_of(patient):
        if note.visit in numbers:
            time_s = None if note.time_s is None else round(note.time_s, 3)
            place = (patient.id, numbers[note.visit], runs.get(note.run or ""), time_s)
            yield *place, note.text, note.kind, note.written.isoformat(timespec="seconds")


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Row]) -> None:
    # Excel needs the BOM to read UTF-8.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerow(map(cell, header))
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_value, row) for row in rows)


def _value(value: object) -> object:
    """Every cell passes here: text is guarded, a truth is 0 or 1, and a fraction has 4 decimals."""
    if isinstance(value, str):
        return cell(value)
    if isinstance(value, bool):
        return int(value)
    return round(value, 4) if isinstance(value, float) else value
