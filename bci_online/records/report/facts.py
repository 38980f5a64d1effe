"""All that a report says, gathered from the record and the recordings before a page is drawn."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from bci_online.records.recording.run_log import RunLog, read_log
from bci_online.records.report.analysis import Analysis, analyse
from bci_online.records.store.changes import Change, changes_of
from bci_online.records.store.model_store import ModelEntry, model_history
from bci_online.records.store.notes import Note, notes_of
from bci_online.records.store.patient_record import Patient
from bci_online.records.store.scales import ScaleScore, scores_of
from bci_online.records.store.stored_visit import StoredRun, StoredVisit, most_real
from bci_online.records.store.visit_store import require_visits
from calibration_free.errors import InputError

Progress = Callable[[str, float], None]  # what is being done, and the share done, 0 to 1


@dataclass(frozen=True)
class ReportedRun:
    """A run with its place. `log` is empty if its recording could not be read.

    `wrong_side` is (the record's side, the run's side) if the run trained another side than the
    record named then, unless the record that holds it now names the run's side.
    """

    visit: StoredVisit
    number: int
    stored: StoredRun
    log: RunLog
    wrong_side: tuple[str, str] | None = None


@dataclass
class Facts:
    """The contents of one report.

    Attributes:
        visit: the visit that it is about; None for the course.
        history: the patient's visits up to that one, or all.
        notes: of the visits that it is about.
        scores: clinical ones, up to the visit's day.
        changes: the corrections made since the first of its visits began.
        analyses: of the EEG, by visit number. An excluded or unreadable visit has none.
        unread: why a recording is left out, by visit number.
    """

    patient: Patient
    visit: StoredVisit | None
    history: Sequence[StoredVisit]
    notes: list[Note] = field(default_factory=list)
    scores: list[ScaleScore] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    models: list[ModelEntry] = field(default_factory=list)
    runs: list[ReportedRun] = field(default_factory=list)
    analyses: dict[int, Analysis] = field(default_factory=dict)
    unread: dict[int, str] = field(default_factory=dict)

    @property
    def visits(self) -> Sequence[StoredVisit]:
        """The visits that the report is about."""
        return [self.visit] if self.visit else self.history

    @property
    def origin(self) -> str:
        """The most real EEG among them. Runs on any other count in no figure of the first page."""
        return most_real(run.header.origin for visit in self.visits for run in visit.runs)

    @property
    def real_history(self) -> list[StoredVisit]:
        """The visits of `history` on its most real EEG, even if all of those are excluded."""
        origin = most_real(run.header.origin for visit in self.history for run in visit.runs)
        return [visit for visit in self.history if visit.origin == origin]

    def counted_runs(self) -> Iterator[ReportedRun]:
        """Yield the runs on the most real EEG that are not excluded."""
        origin = self.origin
        return (r for r in self.runs if not r.stored.excluded and r.stored.header.origin == origin)

    def places(self, runs: Sequence[ReportedRun]) -> str:
        """Word where some runs are: "run 2" in a visit's report, "visits 1-3, 5" in a course's."""
        if self.visit:
            return numbered("run", [run.number for run in runs])
        return numbered("visit", [run.visit.number for run in runs])


def gather(patient: Patient, visit: StoredVisit | None, progress: Progress) -> Facts:
    """Read the record and the recordings of one visit, or with None of the whole course.

    Raises:
        InputError: if the patient has no visit, or no longer has this one.
    """
    history = require_visits(patient)
    if visit:  # as it is now, since a correction may have changed it or its number
        visit = next((stored for stored in history if stored.key == visit.key), None)
        if visit is None:
            raise InputError("This visit has been moved or deleted. Choose another one.")
        history = history[: visit.number]
    facts = Facts(patient, visit, history, models=model_history(patient))
    keys = {covered.key for covered in facts.visits}
    facts.notes = [note for note in notes_of(patient) if note.visit in keys]
    facts.scores = [s for s in scores_of(patient) if not visit or s.day <= visit.started.date()]
    since = visit.started.replace(microsecond=0) if visit else None
    facts.changes = [change for change in changes_of(patient) if not since or change.time >= since]
    for done, covered in enumerate(facts.visits):
        progress(f"Reading visit {covered.number} of {len(history)}", done / len(facts.visits))
        _read_visit(facts, covered)
    return facts


def numbered(noun: str, numbers: Sequence[int]) -> str:
    """Word a set of numbers briefly, as "visit 2" or "visits 1-3, 5"."""
    present = set(numbers)
    firsts = sorted(number for number in present if number - 1 not in present)
    lasts = sorted(number for number in present if number + 1 not in present)
    spans = [f"{a}" if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True)]
    return f"{noun}{'s' * (len(present) > 1)} {', '.join(spans)}"


def _read_visit(facts: Facts, visit: StoredVisit) -> None:
    for number, run in enumerate(visit.runs, 1):
        try:
            log = read_log(run.path)
        except InputError as error:
            log, facts.unread[visit.number] = RunLog(), str(error)
        sides = log.side_against_record
        put_right = sides and sides[1] == facts.patient.affected_side
        facts.runs.append(ReportedRun(visit, number, run, log, None if put_right else sides))
    if visit.main_runs:
        try:
            facts.analyses[visit.number] = analyse(visit)
        except InputError as error:
            facts.unread.setdefault(visit.number, str(error))
