"""A stored visit and its runs as values, with the rules for what counts in a score."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property, reduce
from operator import add
from pathlib import Path
from typing import Any, Protocol, TypeVar

from bci_online.records.dose import Dose
from bci_online.records.recording.recorder import RunHeader
from bci_online.records.score import SCORE_COLUMNS, Score
from bci_online.records.trigger_rates import TriggerRates

ORIGINS = ("live", "replayed", "simulated")  # from the most real to the least
STATUS_WORDS = {
    "running": "in progress",
    "complete": "",
    "interrupted": "interrupted",  # the program died, or the disk was full
    "failed": "ended by an error",
}
VISIT_COLUMNS = ("Visit", "Date", *SCORE_COLUMNS, "Model", "")


def most_real(origins: Iterable[str]) -> str:
    """Return the first of ORIGINS that is among these. Raises ValueError if there is none."""
    return min(origins, key=ORIGINS.index)


def task_key(classes: Iterable[str]) -> str:
    """Spell a task one way, whatever the order of its classes: "left_hand,rest"."""
    return ",".join(sorted(classes))


@dataclass(frozen=True)
class RunSummary:
    """What the database keeps of a recording's log, so that a list need not open the file.

    Attributes:
        unarmed, armed: The scores of the trials of each kind. Armed ones are scored on a
            shorter time, so the two are never added.
        test_mode, armed_live: Whether outputs were ever armed in test mode, and outside it.
        ending: "finished", "stopped" or "failed"; None if the recording does not say.
    """

    unarmed: Score
    armed: Score
    dose: Dose = field(default_factory=Dose)
    rates: TriggerRates = field(default_factory=TriggerRates)
    rewards: int = 0
    test_mode: bool = False
    armed_live: bool = False
    ending: str | None = None

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> "RunSummary":
        """Undo `asdict` and JSON. Raises LookupError or TypeError if the fields are others."""
        parts: dict[str, Any] = {
            "unarmed": score_from_dict(fields["unarmed"]),
            "armed": score_from_dict(fields["armed"]),
            "dose": Dose.from_dict(fields["dose"]),
            "rates": TriggerRates(**fields["rates"]),
        }
        return cls(**fields | parts)


def score_from_dict(fields: dict[str, Any]) -> Score:
    """Undo `asdict` and JSON for a Score."""
    return Score(tuple(fields["classes"]), tuple(map(tuple, fields["counts"])), fields["rejected"])


@dataclass(frozen=True)
class StoredRun:
    """One recording in a patient's record.

    Attributes:
        status: A key of STATUS_WORDS.
        armed: Outputs were armed at some time, in test mode or not.
        excluded: The reason for which it counts in no score, trend or model; else None.
        teaches: Its cues go into the patient's own model.
        unread: It has ended, but its recording could not be read, so its dose is unknown.
    """

    key: str
    started: datetime
    path: Path
    header: RunHeader
    status: str
    duration_s: float
    summary: RunSummary
    armed: bool = False
    excluded: str | None = None
    teaches: bool = False
    unread: bool = False

    def score_when(self, armed: bool) -> Score:
        """Return the score of its armed trials, or of its unarmed ones."""
        return self.summary.armed if armed else self.summary.unarmed

    @property
    def score(self) -> Score:
        """The score of its armed or its unarmed trials, whichever are more."""
        return max(self.summary.unarmed, self.summary.armed, key=lambda s: (s.decided, s.done))

    @property
    def dose(self) -> Dose:
        """What was asked and delivered, by side."""
        return self.summary.dose

    @property
    def rates(self) -> TriggerRates:
        """How often efforts and rests met the trigger rule."""
        return self.summary.rates

    @property
    def rewards(self) -> int:
        """The number of rewarded trials."""
        return self.summary.rewards

    @property
    def test_mode(self) -> bool:
        """Whether outputs were armed in test mode at some time."""
        return self.summary.test_mode

    @property
    def ending(self) -> str | None:
        """How the recording says that it ended: "finished", "stopped", "failed", or None."""
        return self.summary.ending

    @property
    def marks(self) -> str:
        """What a reader must know before trusting the score, in words. Empty if nothing."""
        marks = _marks([self], self.header.origin, [self.status])
        if self.summary.armed.done and self.summary.unarmed.done:
            marks.append(_scored_on(armed=self.score is self.summary.armed))
        return ", ".join([f"excluded: {self.excluded}"] * bool(self.excluded) + marks)


@dataclass(frozen=True)
class StoredVisit:
    """The runs of one appointment.

    Attributes:
        number: Counted from 1 in order of time, so a move or a deletion can change it.
        status: A key of STATUS_WORDS.
        runs: In order of time, at least one. Excluded runs are among them; deleted ones are not.
    """

    key: str
    number: int
    started: datetime
    status: str
    runs: tuple[StoredRun, ...]

    @cached_property
    def counted_runs(self) -> tuple[StoredRun, ...]:
        """The runs that are not excluded."""
        return tuple(run for run in self.runs if not run.excluded)

    @property
    def excluded(self) -> str | None:
        """The reasons, if every run is excluded; else None."""
        if self.counted_runs:
            return None
        return "; ".join(dict.fromkeys(str(run.excluded) for run in self.runs))

    @property
    def origin(self) -> str:
        """The most real EEG of its counted runs, or of all if it is excluded."""
        return most_real(run.header.origin for run in self.counted_runs or self.runs)

    @cached_property
    def task_runs(self) -> tuple[StoredRun, ...]:
        """The counted runs on its most real EEG and its most practised task."""
        origin = self.origin
        tasks: dict[str, list[StoredRun]] = {}
        for run in self.counted_runs:
            if run.header.origin == origin:
                tasks.setdefault(task_key(run.header.classes), []).append(run)
        by_trials = sorted(tasks.values(), key=lambda runs: -sum(r.score.decided for r in runs))
        return tuple(by_trials[0]) if tasks else ()

    def score_when(self, armed: bool) -> Score:
        """Return the score of the armed trials of `task_runs`, or of the unarmed ones."""
        scores = [run.score_when(armed) for run in self.task_runs]
        return reduce(add, scores) if scores else Score.of(self.runs[0].header.classes, ())

    @cached_property
    def armed(self) -> bool:
        """Whether `score` is that of armed trials. It is if they are no fewer than the others."""
        armed, unarmed = self.score_when(True), self.score_when(False)
        if not armed.done and not unarmed.done:
            return any(run.armed for run in self.task_runs)
        return (armed.decided, armed.done) >= (unarmed.decided, unarmed.done)

    @cached_property
    def score(self) -> Score:
        """The score of one kind of trials, never both: see `armed`. Empty if it is excluded."""
        return self.score_when(self.armed)

    @cached_property
    def main_runs(self) -> tuple[StoredRun, ...]:
        """The runs whose trials make `score`; none if it is excluded."""
        scored = tuple(run for run in self.task_runs if run.score_when(self.armed).done)
        return scored or self.task_runs

    @property
    def rates(self) -> TriggerRates:
        """The trigger rates of its counted runs on its most real EEG, armed or not."""
        origin = self.origin
        runs = (run for run in self.counted_runs if run.header.origin == origin)
        return sum((run.rates for run in runs), TriggerRates())

    @property
    def dose(self) -> Dose:
        """The dose of its runs on its most real EEG. An excluded run was delivered all the same."""
        return sum((run.dose for run in of_most_real_runs(self.runs)), Dose())

    @property
    def models(self) -> str:
        """The names of the models that decided in it."""
        return "; ".join(dict.fromkeys(run.header.model for run in self.runs))

    @property
    def marks(self) -> str:
        """What a reader must know before trusting the score, in words. Empty if nothing."""
        failed = ["failed"] * any(run.status == "failed" for run in self.runs)
        marks = _marks(self.runs, self.origin, [self.status, *failed])
        if self.score_when(not self.armed).done:
            marks.append(_scored_on(self.armed))
        if self.excluded:
            marks.insert(0, f"excluded: {self.excluded}")
        elif left_out := len(self.runs) - len(self.counted_runs):
            marks.insert(0, f"{left_out} of {len(self.runs)} runs excluded")
        return ", ".join(marks)

    def cells(self) -> tuple[str, ...]:
        """Word the visit for a table with VISIT_COLUMNS."""
        when = f"{self.started:%Y-%m-%d %H:%M}"
        figures = ("",) * len(SCORE_COLUMNS) if self.excluded else self.score.cells()
        return (str(self.number), when, *figures, self.models, self.marks)


class Scored(Protocol):
    """As much of a visit as a trend needs."""

    @property
    def origin(self) -> str:
        """One of ORIGINS."""

    @property
    def armed(self) -> bool:
        """Whether `score` is that of armed trials."""

    @property
    def excluded(self) -> object:
        """True if none of its runs counts."""

    @property
    def score(self) -> Score:
        """Of one task, and of armed or of unarmed trials."""


_Visit = TypeVar("_Visit", bound=Scored)


def of_most_real_runs(runs: Sequence[StoredRun]) -> list[StoredRun]:
    """Keep the runs on the most real EEG that any of them has."""
    origins = {run.header.origin for run in runs}
    return [run for run in runs if run.header.origin == most_real(origins)]


def of_most_real_eeg(visits: Sequence[_Visit]) -> list[_Visit]:
    """Keep the visits on the most real EEG that any of them has."""
    origins = {visit.origin for visit in visits}
    origin = most_real(origins) if origins else None
    return [visit for visit in visits if visit.origin == origin]


def of_latest_task(visits: Sequence[_Visit]) -> list[_Visit]:
    """Keep the visits with an accuracy, on the most real EEG and on the latest one's task."""
    counted = of_most_real_eeg([visit for visit in visits if not visit.excluded])
    scored = [visit for visit in counted if visit.score.accuracy is not None]
    task = set(scored[-1].score.classes) if scored else None
    return [visit for visit in scored if set(visit.score.classes) == task]


def comparable(visits: Sequence[_Visit]) -> list[_Visit]:
    """Keep the visits that make a trend: `of_latest_task`, and armed or not as the latest is."""
    alike = of_latest_task(visits)
    return [visit for visit in alike if visit.armed == alike[-1].armed]


def _marks(runs: Sequence[StoredRun], origin: str, statuses: Sequence[str]) -> list[str]:
    marks = [STATUS_WORDS.get(status, status) for status in dict.fromkeys(statuses)]
    marks += [f"{origin} EEG"] * (origin != "live")
    marks += ["outputs armed"] * any(run.summary.armed_live for run in runs)
    marks += ["test mode"] * any(run.test_mode for run in runs)
    marks += ["dose unknown"] * any(run.unread for run in runs)
    return [mark for mark in marks if mark]


def _scored_on(armed: bool) -> str:
    return f"score of the {'armed' if armed else 'unarmed'} trials only"
