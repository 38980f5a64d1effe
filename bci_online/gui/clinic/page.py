"""The page that the main window hosts: the patient list, or one record."""

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QStackedWidget, QWidget

from bci_online.gui.clinic.actions import Actions
from bci_online.gui.clinic.jobs import jobs
from bci_online.gui.clinic.patient_list import PatientList
from bci_online.gui.clinic.record import Record
from bci_online.gui.widgets import column
from bci_online.records.store.notes import Note
from bci_online.records.store.patients import Patient, as_stored
from bci_online.records.store.visit_store import lacks_summaries, read_summaries


class ClinicPage(QWidget):
    """Shows `list` or `record`, above `work`, the line that tells how an action went."""

    visit_requested = pyqtSignal(str, arguments=["patient_id"])
    failed = pyqtSignal(str, arguments=["line"])

    def __init__(self) -> None:
        super().__init__()
        self.work = Actions()
        self.list, self.record = PatientList(self.work), Record(self.work)
        self._views = QStackedWidget()
        for view in (self.list, self.record):
            self._views.addWidget(view)
            view.visit_requested.connect(self.visit_requested)
        self.visit_requested.connect(lambda: self._forget_last_job())
        self.list.opened.connect(self._open)
        self.list.note_chosen.connect(self._open)
        self.record.closed.connect(self._close_record)
        self.work.changed.connect(self._reload)
        self.work.failed.connect(self.failed)
        self.setLayout(column(self._views, self.work, grow=self._views))

    @staticmethod
    def busy() -> bool:
        """Tell whether a report, export, backup or update is under way."""
        return bool(jobs().under_way)

    def refresh(self) -> None:
        """Show the list as it is now."""
        self._views.setCurrentWidget(self.list)
        self._reload()
        self.list.table.setFocus()

    def _reload(self) -> None:
        self.work.attempt(self._load)

    def _load(self) -> None:
        if self._views.currentWidget() is self.record:
            if patient := as_stored(self.record.patient):
                self.record.show_patient(patient)
                return
            self._views.setCurrentWidget(self.list)  # it has been deleted
        self.list.refresh()

    def _open(self, patient: Patient, note: Note | None = None) -> None:
        def show() -> None:
            self._views.setCurrentWidget(self.record)
            self.work.attempt(lambda: self.record.show_patient(patient))
            self.record.go_to(note)

        def read(_: object) -> str:
            read_summaries(patient)
            return ""

        def open_record() -> None:
            if lacks_summaries(patient):  # once, for a record of database version 1
                jobs().start(f"Reading the recordings of '{patient.id}'", read, show)
            else:
                show()

        self._forget_last_job()
        self.work.attempt(open_record)

    def _close_record(self) -> None:
        self._views.setCurrentWidget(self.list)
        self._forget_last_job()
        self.work.attempt(lambda: self.list.refresh(self.record.patient))
        self.list.table.setFocus()

    def _forget_last_job(self) -> None:
        if not self.busy():  # its line would seem to be about the next patient
            self.work.notice.say("")
