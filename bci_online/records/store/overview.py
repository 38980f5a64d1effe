"""The patient list: each one's last visit and trend, from the database alone."""

import re
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from math import sqrt
from statistics import linear_regression

from bci_online.records.score import percent
from bci_online.records.store.database import connect
from bci_online.records.store.patients import Patient
from bci_online.records.store.visit_store import most_real, recover_interrupted

OVERVIEW_COLUMNS = ("Patient", "Side", "Visits", "Last visit", "Accuracy", "Trend", "")


@dataclass(frozen=True)
class Overview:
    patient: Patient
    visits: int = 0
    last_visit: datetime | None = None
    last_status: str = ""
    interrupted: int = 0
    accuracies: tuple[float, ...] = ()  # of the visits that can be compared, oldest first
    origin: str = "live"  # of those visits

    @property
    def trend(self) -> str:
        return trend(self.accuracies)

    @property
    def marks(self) -> str:
        marks = {
            "visit in progress": self.last_status == "running",
            "last visit interrupted": self.last_status == "interrupted",
            f"{self.interrupted} interrupted": self.interrupted and self.last_status == "complete",
            f"{self.origin} EEG": self.origin != "live",
        }
        return ", ".join(mark for mark, applies in marks.items() if applies)

    def cells(self) -> tuple[str, ...]:
        """Word the patient for a table with OVERVIEW_COLUMNS."""
        day = f"{self.last_visit:%Y-%m-%d}" if self.last_visit else ""
        latest = percent(self.accuracies[-1]) if self.accuracies else ""
        who = self.patient.id, self.patient.affected_side or ""
        return (*who, str(self.visits), day, latest, self.trend, self.marks)


def trend(accuracies: Sequence[float]) -> str:
    """Word the least-squares slope. One that the scatter could explain is not called a change."""
    from scipy.special import stdtrit

    n = len(accuracies)
    if n < 3:
        return "too few visits" if n else ""
    slope, start = linear_regression(range(n), accuracies)
    scatter = sum((value - start - slope * i) ** 2 for i, value in enumerate(accuracies)) / (n - 2)
    error = sqrt(scatter * 12 / (n**3 - n))
    if abs(slope) <= max(stdtrit(n - 2, 0.975) * error, 0.001):
        return "no clear change"
    return f"{'rising' if slope > 0 else 'falling'}, {100 * slope:+.1f} points a visit"


def overviews() -> list[Overview]:
    """Return every patient, in natural order of ID, after settling any interrupted visit."""
    recover_interrupted()
    with connect() as db:
        patients = [Patient.from_row(row) for row in db.execute("SELECT * FROM patients")]
        rows = db.execute(
            "SELECT patient, started, status, origin, classes, accuracy FROM visits "
            "ORDER BY patient, started_s"
        )
        visits = {key: list(group) for key, group in groupby(rows, lambda row: row["patient"])}
    patients.sort(key=lambda p: re.sub(r"\d+", lambda m: m[0].zfill(20), p.id.casefold()))
    return [_overview(p, visits[p.key]) if p.key in visits else Overview(p) for p in patients]


def _overview(patient: Patient, visits: list[sqlite3.Row]) -> Overview:
    # The rule of visit_store.comparable, on the summary columns.
    origin = most_real({visit["origin"] for visit in visits})
    scored = [v for v in visits if v["origin"] == origin and v["accuracy"] is not None]
    return Overview(
        patient,
        len(visits),
        datetime.fromisoformat(visits[-1]["started"]),
        visits[-1]["status"],
        sum(visit["status"] == "interrupted" for visit in visits),
        tuple(v["accuracy"] for v in scored if v["classes"] == scored[-1]["classes"]),
        origin,
    )
