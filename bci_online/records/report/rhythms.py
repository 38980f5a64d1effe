"""The sections on the EEG itself: rhythms during the task, laterality and signal quality."""

import math

from bci_online.records.dose import class_name
from bci_online.records.report import charts, maps
from bci_online.records.report.analysis import STATUSES, Analysis
from bci_online.records.report.erd import MIN_FOR_AVERAGE_REFERENCE, MIN_TRIALS
from bci_online.records.report.facts import Facts
from bci_online.records.report.pdf import MUTED, Document
from bci_online.records.store.stored_visit import of_latest_task
from bci_online.records.text import counted

_GOOD_ENOUGH = 0.95
_ABOUT_LATERALITY = (
    "Laterality is how much more 8-30 Hz power falls over the hemisphere opposite the imagined "
    "hand than over the other: +0.30 is 30 percentage points more. There is none without a clear "
    "fall over either."
)


def of_visit(page: Document, facts: Facts, analysis: Analysis) -> None:
    """Show one visit's maps, its table of changes in power, and its channels' faults."""
    _maps(page, facts, {"": analysis})
    _changes(page, facts, analysis)
    _quality(page, analysis)


def of_course(page: Document, facts: Facts) -> None:
    """Show laterality over the visits of the latest task, and the maps of the first and last."""
    real = facts.real_history
    numbers = [visit.number for visit in of_latest_task(real) or real[-1:]]
    analyses = {number: facts.analyses[number] for number in numbers if number in facts.analyses}
    if not analyses:
        return
    page.heading("Laterality", keep=140)
    if any(math.isfinite(a.laterality(cue)) for a in analyses.values() for cue in a.classes):
        page.figure(charts.laterality(analyses, facts.patient.affected_side))
    else:
        page.text("No visit had a clear fall in power during the imagined movement of a hand.")
    page.small(_ABOUT_LATERALITY)
    _maps(page, facts, {f"Visit {n}: ": analyses[n] for n in (min(analyses), max(analyses))})


def _hemisphere(channel: str, affected_side: str | None) -> str:
    """The hemisphere opposite the affected side of the body is called the affected one."""
    side = {"C3": "left", "C4": "right"}[channel]
    if affected_side is None:
        return f"{channel}, {side} hemisphere"
    return f"{channel}, {'unaffected' if side == affected_side else 'affected'} hemisphere"


def _maps(page: Document, facts: Facts, analyses: dict[str, Analysis]) -> None:
    affected = facts.patient.affected_side
    page.heading("Brain rhythms during the task (ERD/ERS)", keep=190)
    page.small(
        "Blue is a fall in power from its level before the cue (ERD), which imagined movement "
        "brings about; red is a rise (ERS). Grey is stimulated time, so the later part of a map "
        "shows the trials with no trigger. The head is seen from above, nose up. With "
        f"{MIN_FOR_AVERAGE_REFERENCE} or more good channels, the reference is their average."
        + " The affected hemisphere is taken to be opposite the affected side."
        * bool(affected)
    )
    titles = (_hemisphere("C3", affected), _hemisphere("C4", affected), "Scalp, 8-30 Hz")
    for prefix, analysis in analyses.items():
        for cue, trials in zip(analysis.classes, analysis.trials.tolist(), strict=True):
            page.need(150 if analysis.changes(cue) else 30)
            title = f"{prefix}{class_name(cue, affected)}, {counted(trials, 'trial')}"
            page.text(title[0].upper() + title[1:], bold=True)
            if analysis.changes(cue):
                page.captions([(*at, text) for at, text in zip(maps.COLUMNS, titles, strict=True)])
                page.figure(maps.rhythms(analysis, cue))
            else:
                why = f"No maps: they need {MIN_TRIALS} clean trials without stimulation."
                page.text(why, colour=MUTED)


def _changes(page: Document, facts: Facts, analysis: Analysis) -> None:
    affected = facts.patient.affected_side
    places = [(band, channel) for channel in ("C3", "C4") for band in ("mu", "beta")]
    rows = []
    for cue in analysis.classes:
        changes = (analysis.changes(cue, band).get(channel, math.nan) for band, channel in places)
        cells = [_number(change / 100, "+z.0%") for change in changes]
        index = _number(analysis.laterality(cue), "+z.2f")
        rows.append([class_name(cue, affected).capitalize(), *cells, index])
    page.heading("Laterality", keep=90)
    columns = [f"{band.capitalize()} at {_hemisphere(c, affected)}" for band, c in places]
    page.table(("Cue", *columns, "Laterality index"), rows, (1.5, 1, 1, 1, 1, 1))
    start, stop = analysis.interval
    span = f"Change of mu (8-13 Hz) and beta (14-30 Hz) power, {start:g}-{stop:g} s after the cue."
    page.small(f"{span} {_ABOUT_LATERALITY}")


def _quality(page: Document, analysis: Analysis) -> None:
    page.heading("Signal quality", keep=30)
    if not analysis.seconds.any():
        page.text("No EEG was recorded.")
        return
    faults: dict[str, list[str]] = {}
    for name, share, seconds in zip(
        analysis.channels, analysis.good_share, analysis.seconds, strict=True
    ):
        if share < _GOOD_ENOUGH:
            fault = STATUSES[1 + int(seconds[1:].argmax())].value
            faults.setdefault(fault, []).append(f"{name}\u00a0({1 - share:.0%})")
    total = len(analysis.channels)
    good = total - sum(map(len, faults.values()))
    page.text(f"{good} of {total} channels were good for at least {_GOOD_ENOUGH:.0%} of the time.")
    for fault, names in faults.items():
        page.text(f"{fault.capitalize()}: {', '.join(names)}.", 8)
    if faults:
        page.small("Each channel is under its main fault, with its share of time not good.")


def _number(value: float, style: str) -> str:
    return f"{value:{style}}" if math.isfinite(value) else "none"
