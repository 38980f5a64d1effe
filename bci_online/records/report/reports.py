"""The PDF reports of a visit and of a course."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from bci_online import __version__
from bci_online.records.recording.run_log import RunLog, read_log
from bci_online.records.report import plots
from bci_online.records.report.analysis import STATUSES, Analysis, analyse
from bci_online.records.report.erd import MIN_FOR_AVERAGE_REFERENCE
from bci_online.records.report.pdf import MUTED, Document, document
from bci_online.records.score import SCORE_COLUMNS, Score, task_name
from bci_online.records.storage import staged
from bci_online.records.store.model_store import UPDATE, model_history
from bci_online.records.store.overview import trend
from bci_online.records.store.patients import Patient, fugl_meyer_scores
from bci_online.records.store.visit_store import StoredVisit, comparable, require_visits, visits_of
from calibration_free.errors import InputError

_ORIGIN_WARNINGS = {
    "simulated": "SIMULATED EEG. It comes from no person and says nothing about a patient.",
    "replayed": "Replayed EEG. It was read from a file, not recorded live from the patient.",
}
_ABOUT_CHANCE = (
    "Accuracy is balanced: each class counts equally. The chance limit is what guessing exceeds "
    "at most one time in twenty with this many trials. Rejected trials are not scored."
)
_ABOUT_LATERALITY = (
    "Laterality runs from -1 to +1. It is positive when 8-30 Hz power falls more over the "
    "hemisphere opposite the imagined hand. It is unsteady when both changes are small."
)


def visit_report(patient: Patient, visit: StoredVisit, target: Path, replace: bool = False) -> None:
    with _report(patient, f"Visit {visit.number} report", visit.origin, target, replace) as page:
        if visit.status == "interrupted":
            page.banner("This visit was interrupted. The report covers what was recorded.")
        ran = [("Date", _moment(visit.started)), ("Decided by", visit.models)]
        page.table((), [*_identity(patient), *ran], (1, 5))
        logs = _logs(page, visit)
        _result(page, visit, logs)
        if analysis := _analysis(page, visit):
            _rhythms(page, {"": analysis})
            _changes(page, analysis)
            _quality(page, analysis)
        _trend(page, visits_of(patient)[: visit.number])
        _notes(page, logs)


def course_report(
    patient: Patient,
    target: Path,
    replace: bool = False,
    progress: Callable[[str, float], None] = lambda stage, share: None,
) -> None:
    visits = require_visits(patient)
    compared = comparable(visits) or visits[-1:]
    with _report(patient, "Course report", compared[0].origin, target, replace) as page:
        span = f"{len(visits)}, from {visits[0].started:%Y-%m-%d} to {visits[-1].started:%Y-%m-%d}"
        page.table((), [*_identity(patient), ("Visits", span)], (1, 5))
        analyses = {}
        for done, visit in enumerate(visits):
            progress(f"Reading visit {visit.number} of {len(visits)}", done / len(visits))
            if analysis := _analysis(page, visit):
                analyses[visit.number] = analysis
        _trend(page, visits)
        _visits(page, visits, analyses)
        _fugl_meyer(page, patient)
        if shown := {v.number: analyses[v.number] for v in compared if v.number in analyses}:
            _laterality_trend(page, shown)
            _rhythms(page, {f"Visit {n}: ": shown[n] for n in (min(shown), max(shown))})
        _model_updates(page, patient)
        if patient.notes.strip():
            page.heading("Notes on the patient", keep=20)
            page.text(patient.notes)


@contextmanager
def _report(
    patient: Patient, title: str, origin: str, target: Path, replace: bool
) -> Iterator[Document]:
    footer = (
        f"{'SIMULATED EEG. ' * (origin == 'simulated')}bci-online {__version__} is research "
        f"software, not a certified medical device. Patient {patient.id}."
    )
    with staged(target, replace) as draft, document(draft, title, footer) as page:
        if origin in _ORIGIN_WARNINGS:
            page.banner(_ORIGIN_WARNINGS[origin])
        yield page


def _identity(patient: Patient) -> list[tuple[str, str]]:
    return [("Patient", patient.id), ("Affected side", patient.affected_side or "not given")]


def _logs(page: Document, visit: StoredVisit) -> dict[int, RunLog]:
    logs = {}
    for number, run in enumerate(visit.runs, 1):
        try:
            logs[number] = read_log(run.path)
        except InputError as error:
            page.banner(f"Run {number}: {error}")
    return logs


def _analysis(page: Document, visit: StoredVisit) -> Analysis | None:
    try:
        return analyse(visit)
    except InputError as error:
        page.banner(f"The EEG of visit {visit.number} is left out. {error}")
        return None


def _verdict(score: Score) -> str:
    if score.accuracy is None:
        return "No accuracy: it needs a scored trial of every class."
    side = "above" if score.above_chance else "not above"
    levels = f"level {score.chance:.0%}, limit {score.threshold:.0%}"
    return f"Accuracy {score.accuracy:.0%}: {side} chance ({levels})."


def _result(page: Document, visit: StoredVisit, logs: Mapping[int, RunLog]) -> None:
    score = visit.score
    page.heading(f"Result: {task_name(score.classes)}")
    page.text(_verdict(score), 11, bold=True)
    page.text(f"{score.decided + score.rejected} trials done, {score.rejected} rejected.")
    rows = []
    for number, run in enumerate(visit.runs, 1):
        marks = [f"{run.header.origin} EEG"] * (run.header.origin != "live")
        marks += ["outputs armed"] * run.armed
        marks += [run.status] * (run.status != "complete")
        marks += ["not in the visit's result"] * (run not in visit.main_runs)
        ran = (str(number), run.header.protocol, run.header.model, _clock(run.duration_s))
        rows.append([*ran, *run.score.cells(), ", ".join(marks)])
    header = ("Run", "Protocol", "Model", "Length", *SCORE_COLUMNS, "")
    page.table(header, rows, (3, 7, 9, 4.5, 4, 5.5, 5.5, 5, 9))
    names = [task_name([name]) for name in score.classes]
    rows = [[name, *map(str, row)] for name, row in zip(names, score.counts, strict=True)]
    if score.decided:
        page.table(("Cue", *(f"Decided {n}" for n in names)), rows, [1] * (len(names) + 1))
    reasons = Counter(t.reason for log in logs.values() for t in log.trials if not t.decision)
    if reasons:
        page.text("Rejected: " + "; ".join(f"{why} ({n})" for why, n in reasons.items()) + ".")
    triggers = sum(log.triggers for log in logs.values())
    if triggers or visit.armed:
        page.text(
            f"Output triggers sent: {triggers}. While outputs were armed, a trial was scored only "
            "up to the earliest moment at which a trigger could come, which lowers accuracy. The "
            "maps leave stimulated time out, so their later part shows trials with no trigger."
        )
    page.text(_ABOUT_CHANCE, 8, MUTED)


def _rhythms(page: Document, analyses: Mapping[str, Analysis]) -> None:
    page.heading("Brain rhythms during the task (ERD/ERS)", keep=200)
    page.text(
        "Blue is a fall in power from its level before the cue (ERD), which imagined movement "
        "brings about; red is a rise (ERS). Grey is stimulated time. The head is seen from above, "
        f"nose up. With {MIN_FOR_AVERAGE_REFERENCE} or more good channels, the reference is "
        "their average.",
        8,
        MUTED,
    )
    for prefix, analysis in analyses.items():
        for cue in analysis.classes:
            plots.rhythms(page, analysis, cue, f"{prefix}{task_name([cue])}".capitalize())


def _changes(page: Document, analysis: Analysis) -> None:
    rows = []
    for cue in analysis.classes:
        bands = [analysis.changes(cue, band) for band in ("mu", "beta")]
        cells = [
            _number(band.get(c, math.nan), "+z.0f", "%") for band in bands for c in ("C3", "C4")
        ]
        rows.append([task_name([cue]), *cells, _number(analysis.laterality(cue), "+z.2f")])
    page.heading("Laterality")
    header = ("Cue", "Mu at C3", "Mu at C4", "Beta at C3", "Beta at C4", "Laterality index")
    page.table(header, rows, (1, 1, 1, 1, 1, 1.2))
    start, stop = analysis.interval
    span = f"Change of mu (8-13 Hz) and beta (14-30 Hz) power, {start:g}-{stop:g} s after the cue."
    page.text(f"{span} {_ABOUT_LATERALITY}", 8, MUTED)


def _quality(page: Document, analysis: Analysis) -> None:
    page.heading("Signal quality", keep=30)
    if not analysis.seconds.any():
        page.text("No EEG was recorded.")
        return
    faults: dict[str, list[str]] = {}
    for name, share, seconds in zip(
        analysis.channels, analysis.good_share, analysis.seconds, strict=True
    ):
        if share < 0.95:
            fault = STATUSES[1 + int(seconds[1:].argmax())].value
            faults.setdefault(fault, []).append(f"{name}\u00a0({1 - share:.0%})")
    total = len(analysis.channels)
    good = total - sum(map(len, faults.values()))
    page.text(f"{good} of {total} channels were good for at least 95% of the time.")
    rows = [(fault, ", ".join(names)) for fault, names in faults.items()]
    page.table(("Main fault", "Channels, with their share of time not good"), rows, (1, 5))


def _trend(page: Document, visits: Sequence[StoredVisit]) -> None:
    compared = comparable(visits)
    page.heading("Trend over visits", keep=200 if compared else 20)
    if not compared:
        page.text("No visit has an accuracy yet.")
        return
    change = trend([visit.score.accuracy or 0.0 for visit in compared])
    above = sum(visit.score.above_chance for visit in compared)
    page.text(
        f"{task_name(compared[0].score.classes).capitalize()}, {compared[0].origin} EEG. "
        f"Above chance in {above} of {len(compared)} visits. Trend: {change}."
    )
    plots.accuracy_trend(page, compared)
    if armed := [str(visit.number) for visit in compared if visit.armed]:
        why = "Its trials were scored on a shorter time, which lowers accuracy."
        page.text(f"Outputs were armed in visit {', '.join(armed)}. {why}", 8, MUTED)
    if others := [str(visit.number) for visit in visits if visit not in compared]:
        why = "no accuracy, another task, or simulated or replayed EEG"
        page.text(f"Not in the trend: visit {', '.join(others)} ({why}).", 8, MUTED)


def _visits(
    page: Document, visits: Sequence[StoredVisit], analyses: Mapping[int, Analysis]
) -> None:
    page.heading("Visits")
    rows = []
    for visit in visits:
        good = analyses[visit.number].good_share.mean() if visit.number in analyses else math.nan
        figures = (*visit.score.cells(), _number(good, ".0%"))
        when = f"{visit.started:%Y-%m-%d}"
        rows.append([str(visit.number), when, *figures, visit.models, visit.marks])
    header = ("", "Date", *SCORE_COLUMNS, "Signal quality", "Model", "")
    page.table(header, rows, (2, 6.5, 3.6, 5, 5.2, 4.6, 4.2, 13, 8))
    quality = "Signal quality is the share of time without a fault, averaged over channels."
    page.text(f"{_ABOUT_CHANCE} {quality}", 8, MUTED)


def _laterality_trend(page: Document, analyses: Mapping[int, Analysis]) -> None:
    if any(math.isfinite(a.laterality(cue)) for a in analyses.values() for cue in a.classes):
        page.heading("Laterality", keep=170)
        plots.laterality_trend(page, analyses)
        page.text(_ABOUT_LATERALITY, 8, MUTED)


def _fugl_meyer(page: Document, patient: Patient) -> None:
    if scores := fugl_meyer_scores(patient):
        page.heading("Fugl-Meyer score, upper extremity", keep=150 if scores[1:] else 20)
        page.text("; ".join(f"{score.day}: {score.points} points" for score in scores) + ".")
        if scores[0].day != scores[-1].day:
            plots.fugl_meyer_trend(page, scores)


def _model_updates(page: Document, patient: Patient) -> None:
    updates = [entry for entry in reversed(model_history(patient)) if entry.kind == UPDATE]
    if updates:
        page.heading("Model updates")
        rows = [[f"{e.created:%Y-%m-%d}", e.name, e.state, e.verdict] for e in updates]
        page.table(("Date", "Model", "State", "Test"), rows, (1, 2, 1.1, 4))


def _notes(page: Document, logs: Mapping[int, RunLog]) -> None:
    rows = [
        (f"Run {number}, {_clock(time)}", text)
        for number, log in logs.items()
        for time, text in log.notes
    ]
    if rows:
        page.heading("Notes", keep=30)
        page.table((), rows, (1, 5))


def _moment(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M}"


def _clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(max(0, round(seconds)), 60))


def _number(value: float, style: str, unit: str = "") -> str:
    return f"{value:{style}}{unit}" if math.isfinite(value) else "none"
