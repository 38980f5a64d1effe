"""The first page: a physician's four questions, answered in plain words."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from bci_online.records.dose import class_name, side_name
from bci_online.records.report import charts
from bci_online.records.report.facts import Facts, ReportedRun, numbered
from bci_online.records.report.pdf import MUTED, Document
from bci_online.records.score import Score
from bci_online.records.store.course import course_dose, progress, therapy_visits
from bci_online.records.store.scales import Scale, ScaleScore
from bci_online.records.store.stored_visit import StoredVisit, comparable, of_latest_task
from bci_online.records.text import counted
from bci_online.records.trend import MIN_VISITS, trend
from bci_online.records.trigger_rates import TriggerRates

_ANSWER_PT = 10
_OFTEN_AT_REST = 0.25
_ORIGIN_WARNINGS = {
    "simulated": "SIMULATED EEG. It comes from no person and says nothing about a patient.",
    "replayed": "Replayed EEG. It was read from a file, not recorded live from the patient.",
}
# What a reader must be told, with the test of a run to which it applies. {} is its place.
_CAUTIONS: dict[str, Callable[[ReportedRun], object]] = {
    "The effort detector was off in {}, so triggers could come with no effort.": (
        lambda run: run.log.detector is False
    ),
    "Left and right may have been swapped on the cap in {}.": lambda run: run.log.swapped,
    "Outputs were in test mode in {}. Test triggers are not therapy.": (
        lambda run: run.stored.test_mode
    ),
    "Ended by an error: {}.": lambda run: "failed" in (run.stored.status, run.stored.ending),
    "Still in progress, and not yet counted: {}.": lambda run: run.stored.status == "running",
}


def first_page(page: Document, facts: Facts, with_charts: bool) -> None:
    """Write who and when, what must not be missed, and the four answers. It names no model."""
    first, last = facts.visits[0].started, facts.visits[-1].started
    when = f"{first:%Y-%m-%d %H:%M}" if facts.visit else f"{first:%Y-%m-%d} to {last:%Y-%m-%d}"
    side = facts.patient.affected_side or "not given"
    page.text(f"Patient {facts.patient.id}", 11, bold=True)
    page.text(f"{when}  ·  Affected side: {side}", colour=MUTED)
    page.banner(_cautions(facts))
    _therapy(page, facts)
    _stimulation(page, facts)
    if with_charts:
        _rates_chart(page, facts)
    _control(page, facts)
    if with_charts:
        _accuracy_chart(page, facts)
    _clinical_scores(page, facts)


def displaced_charts(page: Document, facts: Facts) -> None:
    """Draw the charts for which the first page had no room, if it has any."""
    if len(_rated_visits(facts)) > 1 or len(_followed(facts)[0]) > 1:
        page.heading("Visit by visit")
        _rates_chart(page, facts)
        _accuracy_chart(page, facts)


def accuracy_verdict(score: Score) -> str:
    """Word a score against chance in one sentence."""
    if score.accuracy is None:
        return "No accuracy: it needs a scored trial of every class."
    side = "above" if score.above_chance else "not above"
    levels = f"level {score.chance:.0%}, limit {score.chance_limit:.0%}"
    return f"Accuracy {score.accuracy:.0%}: {side} chance ({levels})."


def task_words(score: Score, affected_side: str | None) -> str:
    """Word a score's task, as "affected hand (left) against rest"."""
    names = sorted((class_name(c, affected_side) for c in score.classes), key=lambda n: n == "rest")
    return " against ".join(names) if len(names) == 2 else ", ".join(names)


def _cautions(facts: Facts) -> Iterator[str]:
    if facts.origin in _ORIGIN_WARNINGS:
        yield _ORIGIN_WARNINGS[facts.origin]
    if adverse := [note for note in facts.notes if note.adverse]:
        kinds = ", ".join(f"{k} ({n})" for k, n in Counter(n.kind for n in adverse).items())
        numbers = [v.number for v in facts.visits if any(n.visit == v.key for n in adverse)]
        where = "" if facts.visit else f" in {numbered('visit', numbers)}"
        yield f"Adverse events{where}: {kinds}. They are described further on."
    for record, trained in dict.fromkeys(filter(None, (r.wrong_side for r in facts.runs))):
        runs = [run for run in facts.runs if run.wrong_side == (record, trained)]
        where = facts.places(runs)
        yield f"The {trained} side was trained in {where}, against the record, which said {record}."
    for caution, applies in _CAUTIONS.items():
        if runs := [run for run in facts.runs if applies(run)]:
            yield caution.format(facts.places(runs))
    if cut := [visit.number for visit in facts.visits if visit.status == "interrupted"]:
        which = "This visit was interrupted" if facts.visit else "Interrupted: {}"
        yield f"{which.format(numbered('visit', cut))}. The report covers what was recorded."
    if runs := [run for run in facts.runs if run.stored.excluded]:
        yield (
            f"Excluded from the results: {counted(len(runs), 'run')} ({facts.places(runs)}). "
            "The therapy given there is still counted."
        )
    if runs := [run for run in facts.runs if run.stored.header.origin != facts.origin]:
        origins = " or ".join(sorted({run.stored.header.origin for run in runs}))
        yield f"Runs on {origins} EEG are not counted ({facts.places(runs)})."
    if facts.unread:
        yield f"A recording of {numbered('visit', list(facts.unread))} is missing or damaged."


def _therapy(page: Document, facts: Facts) -> None:
    page.heading("How much therapy?")
    dose = course_dose(facts.visits)
    planned = progress(facts.patient, facts.history)
    opening = "This visit" if facts.visit else planned
    page.text(f"{opening}: {dose.in_words()}.", _ANSWER_PT, bold=True)
    affected = facts.patient.affected_side
    sides = sorted(dose.sides.items(), key=lambda item: item[0] != affected)
    rows = [
        (
            side_name(side, affected).capitalize(),
            *map(str, (given.efforts, given.repetitions, round(given.stimulated_s))),
        )
        for side, given in sides
        if given
    ]
    header = ("Side", "Efforts", "Stimulated repetitions", "Seconds of stimulation")
    page.table(header, rows, (3, 2, 3, 3))
    remarks = []
    if dose.total.test_triggers:
        remarks.append(f"Not counted: {counted(dose.total.test_triggers, 'test trigger')}.")
    if facts.visit in therapy_visits(facts.history) and len(facts.history) > 1:
        remarks.append(f"So far, {planned}: {course_dose(facts.history).in_words()}.")
    elif facts.visit and facts.patient.planned_visits:
        remarks.append(f"So far: {planned}.")
    if not any(note.adverse for note in facts.notes):
        remarks.append("No adverse event was recorded.")
    if remarks:
        page.text(" ".join(remarks))


def _stimulation(page: Document, facts: Facts) -> None:
    page.heading("Did the stimulation follow the effort?")
    runs = list(facts.counted_runs())
    # Runs with no rests are kept apart: their efforts could be under another rule than the rests.
    groups: dict[tuple[bool, bool], list[ReportedRun]] = {}
    for run in runs:
        if run.stored.rates:
            key = (run.stored.summary.armed_live, bool(run.stored.rates.rests))
            groups.setdefault(key, []).append(run)
    rates = {key: sum((r.stored.rates for r in g), TriggerRates()) for key, g in groups.items()}
    stimulated = bool(course_dose(facts.visits).total.repetitions)
    page.text(_stimulation_answer(stimulated, rates.get((True, True))), _ANSWER_PT, bold=True)
    for key in sorted(groups, reverse=True):
        kind = "With stimulation" if key[0] else "In practice, with no stimulation"
        where = f" ({facts.places(groups[key])})" * (len(groups) > 1)
        opening = f"{kind}{where}: " * (len(groups) > 1 or not key[0])
        page.text(f"{opening}{rates[key].sentence()}")
    if unjudged := [r for r in runs if r.stored.dose.total.repetitions and not r.stored.rates]:
        page.text(f"Efforts and rests were not compared in {facts.places(unjudged)}.")
    if groups:
        page.small(
            "In a rest the patient does nothing, and the trigger rule is checked but nothing is "
            "sent. “Likely” is the 95% interval."
        )


def _rated_visits(facts: Facts) -> list[StoredVisit]:
    return [visit for visit in facts.visits if visit.rates and visit.origin == facts.origin]


def _rates_chart(page: Document, facts: Facts) -> None:
    if len(visits := _rated_visits(facts)) > 1:
        page.figure(charts.trigger_rates(visits))


def _accuracy_chart(page: Document, facts: Facts) -> None:
    if len(visits := _followed(facts)[0]) > 1:
        page.figure(charts.accuracy(visits))


def _stimulation_answer(stimulated: bool, rates: TriggerRates | None) -> str:
    if not stimulated:
        return "No stimulation was given."
    if rates is None:
        return "Not known: there is no comparison of efforts with rests under stimulation."
    if not rates.told_apart:
        return "Not shown: the stimulation may have come whether or not the patient tried."
    if (rates.rest_rate or 0) > _OFTEN_AT_REST:
        return "In part: it came more with effort, but would often have come at rest too."
    return "Yes: it came mainly when the patient tried."


def _followed(facts: Facts) -> tuple[list[StoredVisit], list[StoredVisit]]:
    """Return the visits of the task whose control is told, and those of them that give the answer.

    They are like the latest visit. But in a course's report, a last visit or two of another kind
    do not hide the trend of the many before.
    """
    history = facts.real_history
    ends = () if facts.visit else range(len(history), 0, -1)
    series = (comparable(history[:end]) for end in ends)
    compared = next((s for s in series if len(s) >= MIN_VISITS), comparable(history))
    task = set(compared[-1].score.classes) if compared else None
    return of_latest_task([v for v in history if set(v.score.classes) == task]), compared


def _control(page: Document, facts: Facts) -> None:
    page.heading("Is control changing?")
    alike, compared = _followed(facts)
    affected = facts.patient.affected_side
    page.text(_control_answer(compared), _ANSWER_PT, bold=True)
    if facts.visit and not facts.visit.excluded:
        score = facts.visit.score
        page.text(f"This visit, {task_words(score, affected)}. {accuracy_verdict(score)}")
    if not compared:
        return
    other_kind = [visit for visit in alike if visit not in compared]
    said_above = alike == [facts.visit]
    for visits in () if said_above else filter(None, (compared, other_kind)):
        kind = f", outputs {'armed' if visits[0].armed else 'not armed'}" * bool(other_kind)
        origin = f", {visits[0].origin} EEG" * (visits[0].origin != "live")
        above = sum(visit.score.above_chance for visit in visits)
        page.text(
            f"{task_words(visits[0].score, affected).capitalize()}{origin}{kind}. "
            f"Above chance in {above} of {counted(len(visits), 'visit')}. "
            f"Trend: {trend([visit.score for visit in visits])}."
        )
    remarks = ["Control is how often the EEG alone shows the cued task."]
    if any(visit.armed for visit in alike):
        remarks.append(
            "“Armed” means that triggers could go out. Less time is then scored, which lowers it."
        )
    if others := [visit.number for visit in facts.history if visit not in alike]:
        why = "excluded, no accuracy, another task, or simulated or replayed EEG"
        remarks.append(f"Not in the trend: {numbered('visit', others)} ({why}).")
    page.small(" ".join(remarks))


def _control_answer(visits: Sequence[StoredVisit]) -> str:
    if not visits:
        return "Not known: no visit has an accuracy yet."
    change = trend([visit.score for visit in visits])
    if change.visits < MIN_VISITS:
        return f"Too early to say: it takes at least {MIN_VISITS} comparable visits."
    over = f"over {counted(change.visits, 'visit')}"
    if change.direction is None:
        return f"No clear change {over}."
    return f"Yes: it is {'improving' if change.direction == 'rising' else 'declining'} {over}."


def _clinical_scores(page: Document, facts: Facts) -> None:
    page.heading("How are the clinical scores?", keep=20)
    by_scale: dict[Scale, list[ScaleScore]] = {}
    for score in facts.scores:
        by_scale.setdefault(score.scale, []).append(score)
    if not by_scale:
        none = "None had been recorded by this visit." if facts.visit else "None has been recorded."
        page.text(none, _ANSWER_PT, bold=True)
    rows = []
    for scale, (first, *later) in by_scale.items():
        latest = (_dated(later[-1]), _change(first, later[-1])) if later else ("", "")
        rows.append((f"{scale.name} ({scale.span})", _dated(first), *latest))
    page.table(("Scale", "First", "Latest", "Change"), rows, (5, 2.6, 2.6, 2))


def _dated(score: ScaleScore) -> str:
    return f"{score.points:.10g} on {score.day}"


def _change(first: ScaleScore, last: ScaleScore) -> str:
    difference = round(last.points - first.points, 2)
    if not difference:
        return "none"
    better = (difference > 0) == first.scale.higher_is_better
    return f"{difference:+.10g}, {'better' if better else 'worse'}"
