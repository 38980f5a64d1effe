"""What a clinician can do straight from the result of a patient's run."""

from typing import TYPE_CHECKING

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QWidget

from bci_online.gui.clinic.actions import Actions
from bci_online.gui.widgets import button, column, row
from bci_online.records.store.visit_store import get_visit

if TYPE_CHECKING:
    from bci_online.session.patient.visits import Visit


class AfterVisit(QWidget):
    failed = pyqtSignal(str, arguments=["line"])

    def __init__(self, visit: "Visit") -> None:
        super().__init__()
        self.setAccessibleName(f"Reports and model of {visit.patient.id}")
        self.work = work = Actions()
        work.failed.connect(self.failed)

        def report_visit() -> None:
            work.report(visit.patient, get_visit(visit.patient, -1))

        buttons = row(
            button("Visit report…", lambda: work.attempt(report_visit)),
            button("Course report…", lambda: work.report(visit.patient, None)),
            button("Update model", lambda: work.update_model(visit.patient)),
            None,
        )
        self.setLayout(column(buttons, work))
