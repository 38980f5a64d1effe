"""What was delivered over a patient's course, and how that stands against the plan."""

from collections.abc import Sequence
from datetime import date, timedelta

from bci_online.records.dose import Dose, side_name
from bci_online.records.store.patient_record import Patient
from bci_online.records.store.stored_visit import StoredVisit, most_real, of_most_real_runs
from bci_online.records.store.visit_store import visits_of

DOSE_COLUMNS = ("", "Minutes", "Side", "Efforts", "Stimulated", "Seconds on", "Test triggers")


def therapy_visits(visits: Sequence[StoredVisit]) -> list[StoredVisit]:
    """Keep the visits that count towards the dose: those with the course's most real EEG.

    So a try on the simulator adds nothing to a live course. An excluded visit still counts.
    """
    therapy = {run.key for run in of_most_real_runs([run for v in visits for run in v.runs])}
    return [visit for visit in visits if any(run.key in therapy for run in visit.runs)]


def course_dose(visits: Sequence[StoredVisit]) -> Dose:
    """Return the dose of the `therapy_visits` together."""
    return sum((visit.dose for visit in therapy_visits(visits)), Dose())


def weekly_doses(visits: Sequence[StoredVisit]) -> dict[date, Dose]:
    """Return the dose of each week that has one of the `therapy_visits`, by its Monday."""
    weeks: dict[date, Dose] = {}
    for visit in therapy_visits(visits):
        monday = visit.started.date() - timedelta(days=visit.started.weekday())
        weeks[monday] = weeks.get(monday, Dose()) + visit.dose
    return weeks


def progress(patient: Patient, visits: Sequence[StoredVisit]) -> str:
    """Word the number of `therapy_visits` against the plan: "7 of 20 planned visits"."""
    done = len(therapy_visits(visits))
    planned = patient.planned_visits
    words = f"{done} of {planned} planned visits" if planned else f"{done} visit{'s' * (done != 1)}"
    origin = most_real(run.header.origin for v in visits for run in v.runs) if visits else "live"
    return words if origin == "live" else f"{words}, on {origin} EEG"


def dose_rows(patient: Patient, visits: Sequence[StoredVisit]) -> list[tuple[str, ...]]:
    """Word the course, each week and each visit for a table with DOSE_COLUMNS, a row a side."""
    doses = {"Whole course": course_dose(visits)} if visits else {}
    for monday, dose in weekly_doses(visits).items():
        doses[f"Week of {monday}"] = dose
    for visit in therapy_visits(visits):
        doses[f"Visit {visit.number}, {visit.started:%Y-%m-%d}"] = visit.dose
    rows = []
    for period, dose in doses.items():
        sides = {side_name(s, patient.affected_side): d for s, d in dose.sides.items() if d}
        opening = (period, f"{dose.therapy_s / 60:.1f}")
        for side, given in (sides or {"": dose.total}).items():
            counts = (given.efforts, given.repetitions, round(given.stimulated_s))
            rows.append((*opening, side, *map(str, (*counts, given.test_triggers))))
            opening = ("", "")  # the minutes are those of both sides together
    return rows


def total_rewards(patient: Patient, open_visit: str | None = None) -> int:
    """Return the rewarded trials of all `therapy_visits` but the one with the key `open_visit`."""
    runs = of_most_real_runs(
        [run for v in visits_of(patient) for run in v.runs if v.key != open_visit]
    )
    return sum(run.rewards for run in runs)
