"""What a clinician can do straight from the result of a run, with a patient or without."""

from pathlib import Path
from typing import TYPE_CHECKING

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QWidget

from bci_online.gui.clinic.actions import Actions
from bci_online.gui.clinic.correcting import CorrectionDialog, FileRunDialog
from bci_online.gui.clinic.notes import NoteDialog
from bci_online.gui.widgets import button, column, row
from bci_online.records.store.corrections import VisitPart
from bci_online.records.store.patients import Patient
from bci_online.records.store.stored_visit import StoredVisit
from bci_online.records.store.visit_store import visits_of
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from bci_online.session.patient.visits import Visit


class AfterVisit(QWidget):
    """Notes, corrections, reports and the model's update, for the visit that is open."""

    failed = pyqtSignal(str, arguments=["line"])

    def __init__(self, visit: "Visit") -> None:
        super().__init__()
        self.setAccessibleName(f"Notes, reports and model of {visit.patient.id}")
        self._visit, self._run_key = visit, visit.latest_run
        self.work = work = Actions()
        work.failed.connect(self.failed)
        buttons = row(
            button("Add a note…", lambda: work.attempt(self._add_note)),
            button("Correct…", lambda: work.attempt(self._correct)),
            button("Visit report…", lambda: work.attempt(self._report)),
            button("Course report…", lambda: work.report(visit.patient, None)),
            button("Update model", lambda: work.update_model(visit.patient)),
            None,
        )
        self.setLayout(column(buttons, work))

    def _stored(self) -> StoredVisit:
        for visit in visits_of(self._visit.patient):
            if visit.key == self._visit.key:
                return visit
        raise InputError("This visit has no run any more. Run one first.")

    def _add_note(self) -> None:
        visit = self._stored()
        NoteDialog(self, self.work, self._visit.patient, [visit], visit).open()

    def _correct(self) -> None:
        visit = self._stored()
        run = next((run for run in visit.runs if run.key == self._run_key), None)
        if run is None:
            raise InputError("This run was moved or deleted. Undo that under Patients.")
        part = VisitPart(visit, run)
        CorrectionDialog(self, self._visit.patient, part, self.work.corrected).open()

    def _report(self) -> None:
        self.work.report(self._visit.patient, self._stored())


class AfterUnfiledRun(QWidget):
    """Offers to file a run that had no patient. `filed` gives its recording's new place."""

    failed = pyqtSignal(str, arguments=["line"])
    filed = pyqtSignal(object, arguments=["recording"])

    def __init__(self, recording: Path) -> None:
        super().__init__()
        self._recording, self.work = recording, Actions()
        self.work.failed.connect(self.failed)
        self._file = button("File under a patient…", lambda: self.work.attempt(self._ask))
        self.setLayout(column(row(self._file, None), self.work))

    def _ask(self) -> None:
        from bci_online.records.recording.run_log import read_header

        started, _ = read_header(self._recording)

        def done(line: str, patient: Patient) -> None:
            self._file.hide()
            self.work.corrected(line, patient)
            runs = (run for visit in visits_of(patient) for run in visit.runs)
            self.filed.emit(next(run.path for run in runs if run.started == started))

        FileRunDialog(self, done, self._recording).open()
