"""A patient's visit plan, and how far one visit has come through it."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass

from bci_online.records.store.patient_record import Patient
from bci_online.records.store.settings import get_setting, set_setting
from bci_online.session.protocol.definition import Protocol
from calibration_free.errors import InputError

MAX_RUNS, MAX_REPETITIONS, MAX_BREAK_MIN = 12, 500, 60
_NAME, _VERSION = "visit_plan", 1


@dataclass(frozen=True)
class PlannedRun:
    """One run and the break after it. InputError for a value outside the limits above."""

    protocol: str  # its name
    repetitions: int  # efforts; rests and catch trials come on top
    break_min: int = 2  # 0: until the therapist goes on

    def __post_init__(self) -> None:
        whole = type(self.repetitions) is type(self.break_min) is int
        if not (whole and isinstance(self.protocol, str) and self.protocol):
            raise InputError("A planned run needs a protocol, and whole numbers.")
        if not (1 <= self.repetitions <= MAX_REPETITIONS and 0 <= self.break_min <= MAX_BREAK_MIN):
            raise InputError(
                f"A planned run has 1 to {MAX_REPETITIONS} repetitions, "
                f"and a break of up to {MAX_BREAK_MIN} minutes."
            )


@dataclass(frozen=True)
class VisitPlan:
    """The runs of each visit, in order; none if the patient has no plan."""

    runs: tuple[PlannedRun, ...] = ()
    outputs: bool = False  # whether each run asks to be armed. The plan itself never arms.

    def __post_init__(self) -> None:
        if len(self.runs) > MAX_RUNS:
            raise InputError(f"A visit plan has at most {MAX_RUNS} runs. Remove some.")

    @property
    def repetitions(self) -> int:
        """The visit's target."""
        return sum(run.repetitions for run in self.runs)


def load_plan(patient: Patient) -> VisitPlan:
    """Return the patient's plan, which is empty if they have none.

    Raises:
        InputError: if it is damaged or of a newer version, or the database cannot be read.
    """
    stored = get_setting(patient, _NAME)
    if stored is None:
        return VisitPlan()
    try:
        if stored["version"] == _VERSION:
            runs = tuple(PlannedRun(**run) for run in stored["runs"])
            return VisitPlan(runs, stored["outputs"] is True)
    except (TypeError, KeyError, InputError):
        pass
    raise InputError(
        f"The visit plan of '{patient.id}' is damaged, or from a newer version. Plan it anew."
    )


def save_plan(patient: Patient, plan: VisitPlan) -> None:
    """Keep the plan with the patient's record; one with no runs removes it. Raises InputError."""
    set_setting(patient, _NAME, {"version": _VERSION, **asdict(plan)} if plan.runs else None)


def trials_for(protocol: Protocol, repetitions: int) -> int:
    """Return the cued trials in which a protocol asks for so many efforts."""
    return math.ceil(repetitions * _cued_classes(protocol) / max(1, len(protocol.tasks)))


def usual_repetitions(protocol: Protocol) -> int:
    """Return the efforts in a whole run of a cued protocol, within a plan's limits."""
    return max(1, min(MAX_REPETITIONS, protocol.trials * len(protocol.tasks)))


def run_seconds(protocol: Protocol, repetitions: int) -> float:
    """Return the expected length of a run of so many efforts, its catch trials included."""
    if protocol.self_paced:
        return 0.0
    share = trials_for(protocol, repetitions) / (protocol.trials * _cued_classes(protocol))
    return protocol.baseline_s + share * (protocol.duration_s - protocol.baseline_s)


def _cued_classes(protocol: Protocol) -> int:
    return len(protocol.classes) - bool(protocol.relax_s)


@dataclass
class Progress:
    """How far a visit has come. Times are seconds on any one steady clock.

    Attributes:
        place: the index of the run that is under way, or else due.
        done_of_run: the repetitions of that run which earlier, stopped runs have done.
        repetitions: of all the visit's ended runs, planned or not.
        break_ends: when the break before that run is over; None if none is timed.
    """

    plan: VisitPlan
    place: int = 0
    done_of_run: int = 0
    repetitions: int = 0
    break_ends: float | None = None

    @property
    def due(self) -> PlannedRun | None:
        """The run that is under way or comes next; None once the plan is done."""
        return self.plan.runs[self.place] if self.place < len(self.plan.runs) else None

    @property
    def repetitions_due(self) -> int:
        """What is left of that run."""
        return max(1, self.due.repetitions - self.done_of_run) if self.due else 0

    def count(self, protocol: str, efforts: int, finished: bool, now: float) -> bool:
        """Count a run that has ended. Return whether it completed the one that was due."""
        self.repetitions += efforts
        due, self.break_ends = self.due, None
        if due is None or due.protocol != protocol:
            return False
        self.done_of_run += efforts
        if not finished and self.done_of_run < due.repetitions:
            return False
        self.skip()
        if self.due and due.break_min:
            self.break_ends = now + 60 * due.break_min
        return True

    def skip(self) -> None:
        """Leave out what is left of the run that is due."""
        self.place, self.done_of_run = self.place + 1, 0

    def break_left_s(self, now: float) -> float:
        """Return what is left of a timed break; 0 outside one."""
        return max(0.0, self.break_ends - now) if self.break_ends else 0.0

    def seconds_left(self, lengths_s: Sequence[float], now: float, efforts: int = 0) -> float:
        """Return the expected time to the end of the plan.

        Args:
            lengths_s: of each planned run.
            efforts: those done so far in the due run, if that is under way.
        """
        if (due := self.due) is None:
            return 0.0
        share_left = max(0, self.repetitions_due - efforts) / due.repetitions
        later = sum(lengths_s[self.place + 1 :])
        breaks = 60 * sum(run.break_min for run in self.plan.runs[self.place : -1])
        return self.break_left_s(now) + share_left * lengths_s[self.place] + later + breaks
