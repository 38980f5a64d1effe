"""The patient list: each one's last visit and trend, from the database alone."""

import json
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from typing import Any, NamedTuple

from bci_online.records.score import Score, percent
from bci_online.records.store.database import connect, update
from bci_online.records.store.patients import Patient, all_patients
from bci_online.records.store.stored_visit import (
    STATUS_WORDS,
    comparable,
    most_real,
    of_most_real_eeg,
    score_from_dict,
)
from bci_online.records.store.visit_store import (
    BAD_ROW,
    load_visits,
    recover_interrupted,
    visit_columns,
)
from bci_online.records.trend import trend
from calibration_free.errors import InputError

OVERVIEW_COLUMNS = ("Patient", "Side", "Visits", "Last visit", "Accuracy", "Trend", "")
_Row = sqlite3.Row | Mapping[str, Any]


@dataclass(frozen=True)
class Overview:
    """One line of the patient list.

    Attributes:
        last_status: That of the last visit, a key of STATUS_WORDS; empty with no visit.
        interrupted: How many visits were.
        scores: Of the `comparable` visits, oldest first.
        origin, armed: Of those visits.
        test_mode: Outputs were armed in test mode in the last visit.
        therapy_visits: How many count against the plan: those on the most real EEG.
        damaged: The patient's visits could not be read.
    """

    patient: Patient
    visits: int = 0
    last_visit: datetime | None = None
    last_status: str = ""
    interrupted: int = 0
    scores: tuple[Score, ...] = ()
    origin: str = "live"
    armed: bool = False
    test_mode: bool = False
    therapy_visits: int = 0
    damaged: bool = False

    @property
    def accuracies(self) -> tuple[float, ...]:
        """The accuracy of each of `scores`, 0 to 1."""
        return tuple(score.accuracy or 0.0 for score in self.scores)

    @property
    def trend(self) -> str:
        """The trend of `scores`, in words."""
        return str(trend(self.scores))

    @property
    def marks(self) -> str:
        """What a reader must know before trusting the line, in words."""
        cut_short = self.last_status in ("interrupted", "failed")
        marks = {
            "record damaged": self.damaged,
            "visit in progress": self.last_status == "running",
            f"last visit {STATUS_WORDS.get(self.last_status)}": cut_short,
            f"{self.interrupted} interrupted": self.interrupted and self.last_status == "complete",
            f"{self.origin} EEG": self.origin != "live",
            "scored while armed": self.armed,
            "test mode": self.test_mode,
        }
        return ", ".join(mark for mark, applies in marks.items() if applies)

    def cells(self) -> tuple[str, ...]:
        """Word the patient for a table with OVERVIEW_COLUMNS."""
        planned = self.patient.planned_visits
        visits = f"{self.therapy_visits} of {planned}" if planned else str(self.visits)
        day = f"{self.last_visit:%Y-%m-%d}" if self.last_visit else ""
        latest = percent(self.scores[-1].accuracy) if self.scores else ""
        who = str(self.patient.id), str(self.patient.affected_side or "")
        return (*who, visits, day, latest, self.trend, self.marks)


class _ListedVisit(NamedTuple):
    origin: str
    status: str
    started: str
    score: Score
    armed: bool
    excluded: bool
    test_mode: bool


def overviews() -> list[Overview]:
    """Return every patient, in natural order of ID, after settling any interrupted visit.

    A patient with a damaged row is listed as such, and hides nobody else.
    """
    recover_interrupted()
    patients = all_patients()
    renewed: dict[str, dict[str, Any]] = {}
    with connect() as db:
        rows = db.execute(
            "SELECT patient, started, status, origin, summary FROM visits "
            "WHERE summary IS NOT '{}' ORDER BY patient, started_s"
        )
        visits = {key: list(group) for key, group in groupby(rows, lambda row: row["patient"])}
        listed = []
        for patient in patients:
            try:
                listed.append(_overview(patient, visits.get(patient.key, ())))
            except BAD_ROW:  # no summary yet, or a bad one: the runs decide
                try:
                    columns = {v.key: visit_columns(v) for v in load_visits(db, patient)}
                    listed.append(_overview(patient, list(columns.values())))
                    renewed |= columns
                except BAD_ROW:
                    listed.append(Overview(patient, damaged=True))
    if renewed:
        _keep(renewed)
    return listed


def _keep(renewed: Mapping[str, Mapping[str, Any]]) -> None:
    with suppress(InputError), connect(write=True) as db:  # a full disk must not hide the list
        for (key,) in db.execute("SELECT key FROM visits WHERE summary IS NULL").fetchall():
            update(db, "visits", key, renewed.get(key, {"summary": None}))


def _overview(patient: Patient, rows: Sequence[_Row]) -> Overview:
    if not rows:
        return Overview(patient)
    visits = [_listed(row) for row in rows]
    compared, last = comparable(visits), visits[-1]
    return Overview(
        patient,
        len(visits),
        datetime.fromisoformat(last.started),
        last.status,
        sum(visit.status == "interrupted" for visit in visits),
        tuple(visit.score for visit in compared),
        most_real({visit.origin for visit in compared or visits}),
        bool(compared) and compared[-1].armed,
        last.test_mode,
        len(of_most_real_eeg(visits)),
    )


def _listed(row: _Row) -> _ListedVisit:
    summary = json.loads(row["summary"])
    summary["score"] = score_from_dict(summary["score"])
    return _ListedVisit(row["origin"], row["status"], row["started"], **summary)
