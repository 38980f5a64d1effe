"""Hosts the clinic's pages, and leads from a patient to their usual set-up."""

from bci_online.gui.bridge import EngineBridge
from bci_online.gui.clinic.notes import AdverseEventsDialog
from bci_online.gui.clinic.page import ClinicPage
from bci_online.gui.page import Page
from bci_online.gui.tasks import background
from bci_online.gui.widgets import column
from bci_online.records.store.notes import Note
from bci_online.records.store.patients import Patient


class PatientsPage(Page):
    """The tab "Patients". A visit starts here, with any adverse events of the last one."""

    def __init__(self, bridge: EngineBridge) -> None:
        super().__init__(bridge)
        self.clinic = ClinicPage()
        self.clinic.failed.connect(bridge.failed)
        self.clinic.visit_requested.connect(self._open_visit)
        self.clinic.record.appearance_requested.connect(self._edit_appearance)
        self.clinic.work.changed.connect(bridge.reread_patient)
        self.setLayout(column(self.clinic))

    def enter(self) -> None:
        self.clinic.refresh()
        self.clinic.setFocus()

    def busy(self) -> bool:
        return self.clinic.busy()

    def _edit_appearance(self, patient: Patient) -> None:
        from bci_online.gui.stage.appearance_dialog import edit_appearance

        edit_appearance(self, self.bridge, patient)

    def _open_visit(self, patient_id: str) -> None:
        if not self.bridge.busy:
            before = self.bridge.visit
            self.bridge.open_visit(patient_id, lambda: self._opened(before))

    def _opened(self, before: object) -> None:
        visit = self.bridge.visit
        if visit is None or visit is before:  # its adverse events have been shown
            self._connect()
        else:
            background(self, lambda: visit.adverse_events, self._warn, self.bridge.failed.emit)

    def _warn(self, events: list[Note]) -> None:
        if not events or not self.bridge.visit:
            self._connect()
            return
        dialog = AdverseEventsDialog(self, self.bridge.visit.patient, events)
        dialog.accepted.connect(self._connect)
        dialog.rejected.connect(lambda: self.bridge.end_visit())
        dialog.open()

    def _connect(self) -> None:
        usual = self.bridge.usual_connection()
        # The source page is where a headset that fails to connect is put right.
        self.leads_to.emit("source")
        if usual and usual.kind != "file":  # each visit has a file of its own
            self.bridge.connect_to(usual, lambda: self.leads_to.emit("signal"))
