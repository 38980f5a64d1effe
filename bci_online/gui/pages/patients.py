"""Hosts the clinic's pages, and leads from a patient to their usual set-up."""

from bci_online.gui.bridge import EngineBridge
from bci_online.gui.clinic.page import ClinicPage
from bci_online.gui.pages.base import Page
from bci_online.gui.widgets import column


class PatientsPage(Page):
    def __init__(self, bridge: EngineBridge) -> None:
        super().__init__(bridge)
        self.clinic = ClinicPage()
        self.clinic.failed.connect(bridge.failed)
        self.clinic.visit_requested.connect(self._open_visit)
        self.clinic.work.changed.connect(bridge.reread_patient)
        self.setLayout(column(self.clinic))

    def enter(self) -> None:
        self.clinic.refresh()
        self.clinic.setFocus()

    def busy(self) -> bool:
        return self.clinic.busy()

    def _open_visit(self, patient_id: str) -> None:
        if not self.bridge.busy:
            self.bridge.open_visit(patient_id, self._connect)

    def _connect(self) -> None:
        usual = self.bridge.usual_connection()
        # The source page is where a headset that fails to connect is put right.
        self.leads_to.emit("source")
        if usual and usual.kind != "file":  # each visit has a file of its own
            self.bridge.connect_to(usual, lambda: self.leads_to.emit("signal"))
