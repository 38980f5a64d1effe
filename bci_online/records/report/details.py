"""The pages behind the first: each run or visit, the dose, notes, exclusions and corrections."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from bci_online.records.dose import class_name
from bci_online.records.report import charts
from bci_online.records.report.facts import Facts, ReportedRun
from bci_online.records.report.first_page import task_words
from bci_online.records.report.pdf import MUTED, Document
from bci_online.records.score import SCORE_COLUMNS, percent
from bci_online.records.store.changes import Change
from bci_online.records.store.course import DOSE_COLUMNS, dose_rows
from bci_online.records.store.notes import Note
from bci_online.records.store.stored_visit import StoredVisit
from bci_online.records.text import clock, counted
from bci_online.records.trigger_rates import TriggerRates

_RATE_COLUMNS = ("Efforts triggered", "Rests triggered")
_ABOUT_CHANCE = (
    "Accuracy is balanced: each class counts equally. The chance limit is what guessing exceeds "
    "at most one time in twenty with this many trials. Rejected trials are not scored."
)


def runs(page: Document, facts: Facts, visit: StoredVisit) -> None:
    """List a visit's runs with their scores and trigger rates, and how its trials were decided."""
    page.heading("Runs")
    rows = [
        (
            str(run.number),
            run.log.protocol_title or run.stored.header.protocol,
            clock(run.stored.duration_s),
            *run.stored.score.cells(),
            *_rate_cells(run.stored.rates),
            ", ".join(filter(None, (run.stored.marks, *_log_marks([run])))),
        )
        for run in facts.runs
    ]
    header = ("Run", "Protocol", "Length", *SCORE_COLUMNS, *_RATE_COLUMNS, "Remarks")
    page.table(header, rows, (24, 88, 36, 30, 43, 45, 38, 47, 47, 101))
    score, affected = visit.score, facts.patient.affected_side
    if score.done:
        counted_in = facts.places([run for run in facts.runs if run.stored in visit.main_runs])
        page.text(
            f"The visit's result, {task_words(score, affected)}, comes from {counted_in}: "
            f"{counted(score.done, 'trial')} done, {score.rejected} rejected."
        )
    if score.decided:
        names = [class_name(name, affected) for name in score.classes]
        counts = [(n.capitalize(), *map(str, r)) for n, r in zip(names, score.counts, strict=True)]
        page.table(("Cue", *(f"Decided {name}" for name in names)), counts, [1] * (len(names) + 1))
    reasons = Counter(t.reason for run in facts.runs for t in run.log.trials if not t.decision)
    if reasons:
        listed = "; ".join(f"{why} ({count})" for why, count in reasons.items())
        page.text(f"Rejected in all runs: {listed}.")
    for run in facts.runs:
        for time, reason in run.log.disarmed:
            why = f": {reason.rstrip('.')}" if reason else ""
            page.text(f"Run {run.number}, {clock(time)}: the outputs were disarmed{why}.")
    page.small(_ABOUT_CHANCE)


def visits(page: Document, facts: Facts) -> None:
    """List a course's visits with their scores, trigger rates and signal quality."""
    page.heading("Visits")
    rows = []
    for visit in facts.visits:
        analysis = facts.analyses.get(visit.number)
        good = float(analysis.good_share.mean()) if analysis and analysis.seconds.any() else None
        marks = _log_marks([run for run in facts.runs if run.visit is visit])
        rows.append(
            (
                *(str(visit.number), f"{visit.started:%Y-%m-%d}"),
                *visit.score.cells(),
                *_rate_cells(visit.rates),
                percent(good),
                ", ".join(filter(None, (visit.marks, *marks))),
            )
        )
    header = ("Visit", "Date", *SCORE_COLUMNS, *_RATE_COLUMNS, "Signal quality", "Remarks")
    page.table(header, rows, (25, 56, 29, 43, 44, 38, 46, 46, 35, 137))
    quality = "Signal quality is the share of time without a fault, averaged over channels."
    page.small(f"{_ABOUT_CHANCE} {quality}")


def doses(page: Document, facts: Facts) -> None:
    """Tabulate the dose of the course, of each week and of each visit, by side."""
    page.heading("Therapy by week and visit")
    page.table(DOSE_COLUMNS, dose_rows(facts.patient, facts.visits), (5, 2, 4, 2, 2.5, 2.6, 2.8))


def clinical_scores(page: Document, facts: Facts) -> None:
    """List every score of each scale, with a chart if they span several days."""
    scores = sorted(facts.scores, key=lambda score: score.scale.name)
    for scale, group in groupby(scores, lambda score: score.scale):
        dated = list(group)
        charted = dated[0].day != dated[-1].day
        page.heading(scale.name, keep=130 if charted else 20)
        listed = "; ".join(f"{s.day}: {s.points:.10g} point{'s' * (s.points != 1)}" for s in dated)
        better = "higher" if scale.higher_is_better else "lower"
        page.text(f"{listed}. The range is {scale.span}, and {better} is better.")
        if charted:
            page.figure(charts.clinical_scores(dated))


def notes(page: Document, facts: Facts) -> None:
    """Give the adverse events and then the other notes, each in full as it was typed."""
    for title, adverse in (("Adverse events", True), ("Notes", False)):
        if chosen := [note for note in facts.notes if note.adverse == adverse]:
            page.heading(title, keep=30)
        for note in chosen:
            kind = f" ({note.kind})" * adverse
            page.text(f"{_place(facts, note)}{kind}", 8, MUTED)
            if note.text.strip():
                page.text(note.text)
    if not facts.visit and facts.patient.notes.strip():
        page.heading("Notes on the patient", keep=20)
        page.text(facts.patient.notes)


def corrections(page: Document, facts: Facts) -> None:
    """Give each excluded run with its reason, each unread recording, and the log of changes."""
    excluded = [run for run in facts.runs if run.stored.excluded]
    changes = [change for change in facts.changes if not names_a_model(facts, change)]
    if not (excluded or changes or facts.unread):
        return
    page.heading("Exclusions and changes", keep=30)
    for run in excluded:
        page.text(f"Visit {run.visit.number}, run {run.number} is excluded, because:", 8, MUTED)
        page.text(str(run.stored.excluded))
    for number, why in facts.unread.items():
        part = "Some" if number in facts.analyses else "The"
        page.text(f"{part} EEG of visit {number} is left out. {why}")
    if changes:
        page.text(f"Changes to the record{' since this visit' * bool(facts.visit)}:", 8, MUTED)
    for change in changes:
        page.text(f"{change.time:%Y-%m-%d %H:%M}  {change.text}", 8)


def names_a_model(facts: Facts, change: Change) -> bool:
    """Tell whether a correction names a model, and so belongs on the last page."""
    return any(entry.name in change.text for entry in facts.models)


def _place(facts: Facts, note: Note) -> str:
    visit = next(visit for visit in facts.visits if visit.key == note.visit)
    run = next((run for run in facts.runs if run.stored.key == note.run), None)
    parts = [] if facts.visit else [f"visit {visit.number}"]
    if run and note.time_s is not None:
        parts.append(f"run {run.number}, {clock(note.time_s)}")
    else:
        parts.append(f"written {note.written:%Y-%m-%d %H:%M}")
    return ", ".join(parts).capitalize()


def _rate_cells(rates: TriggerRates) -> tuple[str, str]:
    efforts = f"{rates.efforts_met} of {rates.efforts}" if rates.efforts else ""
    return efforts, f"{rates.rests_met} of {rates.rests}" if rates.rests else ""


def _log_marks(runs: Sequence[ReportedRun]) -> list[str]:
    logs = [run.log for run in runs]
    lost = sum(log.lost_samples for log in logs)
    marks = {
        "effort detector off": any(log.detector is False for log in logs),
        "side against the record": any(run.wrong_side for run in runs),
        "sides may be swapped": any(log.swapped for log in logs),
        "signal lost and regained": any(log.reconnections for log in logs),
        f"{counted(lost, 'sample')} lost": lost,
    }
    return [mark for mark, applies in marks.items() if applies]
