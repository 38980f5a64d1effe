"""One run as an export sees it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from bci_online.records.recording.run_log import RunLog, read_log
from bci_online.records.store.notes import Note
from bci_online.records.store.patient_record import Patient
from bci_online.records.store.stored_visit import StoredRun, StoredVisit
from bci_online.records.store.visit_store import file_stem

Selection = Sequence[tuple[Patient, Sequence[StoredVisit]]]


@dataclass(frozen=True)
class ExportedRun:
    """A stored run with its place in the record.

    Attributes:
        number: within its visit, from 1.
        notes: those typed during it, as the record has them now: edited, and none removed.
    """

    patient: Patient
    visit: StoredVisit
    number: int
    run: StoredRun
    notes: tuple[Note, ...]

    @property
    def stem(self) -> str:
        """The start of its files' names, which says so if it is simulated or excluded."""
        marks = "_simulated" * (self.run.header.origin == "simulated")
        marks += "_excluded" * bool(self.run.excluded)
        return f"{file_stem(self.patient, self.visit)}_run-{self.number:02}{marks}"

    @cached_property
    def log(self) -> RunLog:
        """What its recording says. Raises InputError if that is missing or damaged."""
        return read_log(self.run.path)
