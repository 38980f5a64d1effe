"""The page that the main window hosts: the patient list, or one record."""

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QStackedWidget, QWidget

from bci_online.gui.clinic.actions import Actions
from bci_online.gui.clinic.jobs import jobs
from bci_online.gui.clinic.patient_list import PatientList
from bci_online.gui.clinic.record import Record
from bci_online.gui.widgets import column
from bci_online.records.store.patients import Patient, find_patient


class ClinicPage(QWidget):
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
            if patient := find_patient(self.record.patient.id):
                self.record.show_patient(patient)
                return
            self._views.setCurrentWidget(self.list)  # it has been deleted
        self.list.refresh()

    def _open(self, patient: Patient) -> None:
        self._views.setCurrentWidget(self.record)
        self._forget_last_job()
        self.work.attempt(lambda: self.record.show_patient(patient))
        self.record.visits.setFocus()

    def _close_record(self) -> None:
        self._views.setCurrentWidget(self.list)
        self._forget_last_job()
        self.work.attempt(lambda: self.list.refresh(self.record.patient))
        self.list.table.setFocus()

    def _forget_last_job(self) -> None:
        if not self.busy():  # its line would seem to be about the next patient
            self.work.notice.say("")
