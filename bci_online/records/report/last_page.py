"""The last page: methods, and the only place where models and protocols go by their own names."""

from collections.abc import Callable

from bci_online import __version__
from bci_online.records.report.details import names_a_model
from bci_online.records.report.facts import Facts, ReportedRun
from bci_online.records.report.pdf import Document
from bci_online.records.store.model_store import UPDATE

_METHODS = (
    "Therapy. Minutes are those of the runs, without pauses or lost signal. An effort is a cued "
    "task that was not skipped or cut off. A stimulated repetition is a trigger sent outside "
    "test mode. The program knows what it sent, not what the stimulator did.",
    "Stimulation and effort. Efforts and rests are told apart if Fisher's exact test, one-sided, "
    "gives p ≤ 0.025. Intervals are Clopper and Pearson's. Trials are taken as independent.",
    "Control. Accuracy is the mean of the classes' shares of right decisions, each made before "
    "the decoder learnt of its cue. The chance limit is the 95th percentile of its exact "
    "distribution under guessing. It describes the patient and the decoder together, so a change "
    "of model can change it. It is no measure of recovery.",
    "Trend. A line is fitted to the visits' accuracies, weighted by their trials, allowing for "
    "day-to-day variation and for being read after every visit. Of simulated patients who do "
    "not change, at most about 1 in 20 is ever called improving or declining. “No clear change” "
    "does not rule out a change, least of all over few visits.",
    "Rhythms. Morlet power, averaged over scored trials, as a percentage of its mean from 1.5 to "
    "0.25 s before the cue (Pfurtscheller and Lopes da Silva 1999). Stimulated time is left out.",
)


def last_page(page: Document, facts: Facts) -> None:
    """Begin a new page, and write how the figures were made and with which models."""
    page.new_page()
    page.heading("Methods")
    for paragraph in _METHODS:
        page.text(paragraph, 8)
    page.heading("Models and settings")
    for title, describe in (
        ("Protocol", _protocol),
        ("Model", _model),
        ("EEG", _eeg),
        ("Effort detector", _detector),
    ):
        page.text(f"{title}: {_by_place(facts, describe)}.", 8)
    page.text(f"Report made by bci-online {__version__}.", 8)
    updates = [entry for entry in reversed(facts.models) if entry.kind == UPDATE]
    if updates and not facts.visit:
        page.heading("Model updates")
        rows = [
            [f"{entry.created:%Y-%m-%d}", entry.name, entry.standing(facts.models), entry.verdict]
            for entry in updates
        ]
        page.table(("Date", "Model", "State", "Test"), rows, (1, 2, 1.1, 4))
    for change in facts.changes:
        if names_a_model(facts, change):
            page.text(f"{change.time:%Y-%m-%d %H:%M}  {change.text}", 8)


def _by_place(facts: Facts, describe: Callable[[ReportedRun], str]) -> str:
    runs: dict[str, list[ReportedRun]] = {}
    for run in facts.runs:
        runs.setdefault(describe(run), []).append(run)
    return "; ".join(f"{words} in {facts.places(alike)}" for words, alike in runs.items())


def _protocol(run: ReportedRun) -> str:
    name, title = run.stored.header.protocol or "not named", run.log.protocol_title
    return f"{title} ({name})" if title else name


def _model(run: ReportedRun) -> str:
    header = run.stored.header
    if not header.model:
        return "none"
    if header.model.startswith("own "):
        kind = "the patient's own"
    else:
        kind = "taught by earlier cues" if "+ cues" in header.model else "pretrained or chosen"
    return f"{kind} ({header.model}{', learning from cues' * (header.adapt == 'cues')})"


def _eeg(run: ReportedRun) -> str:
    header = run.stored.header
    return f"{header.origin}, {len(header.channels)} channels at {header.sfreq:g} Hz"


def _detector(run: ReportedRun) -> str:
    log = run.log
    if not log.detector:
        return "not recorded" if log.detector is None else "off"
    return f"on, set to pass {log.false_rate:.0%} of rests" if log.false_rate else "on"
