"""What the clinic's buttons do, and the line that shows how it went."""

from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QUrl, pyqtSignal, pyqtSlot
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QProgressBar, QWidget

from bci_online.gui.clinic import work
from bci_online.gui.clinic.dialogs import ExportDialog, ask_path
from bci_online.gui.clinic.jobs import jobs
from bci_online.gui.widgets import Notice, column
from bci_online.records.model_names import with_plain_names
from bci_online.records.storage import unused
from bci_online.records.store.backup import back_up, restore
from bci_online.records.store.patients import Patient, delete_patient
from bci_online.records.store.stored_visit import StoredVisit
from bci_online.records.store.visit_store import file_stem, visits_of
from bci_online.records.text import file_name
from calibration_free.errors import InputError, describe


class Actions(QWidget):
    """The line and the progress bar of a page, and the actions that report to them."""

    changed = pyqtSignal(arguments=[])  # the records may be different now
    failed = pyqtSignal(str, arguments=["line"])

    def __init__(self) -> None:
        super().__init__()
        self.notice, self._bar = Notice(), QProgressBar()
        self._bar.setTextVisible(False)
        self._bar.hide()
        self.setLayout(column(self.notice, self._bar))
        jobs().progressed.connect(self._show_progress)
        jobs().finished.connect(self._finish)

    def attempt(self, action: Callable[[], object]) -> None:
        """Do something quick. Its error goes to the banner."""
        try:
            action()
        except (InputError, OSError) as error:
            self.failed.emit(with_plain_names(describe(error)))

    def change(self, action: Callable[[], str | None]) -> None:
        """Make a quick change to the records, and show the line that it returns."""
        self.attempt(lambda: self.notice.say(with_plain_names(action() or ""), "good"))
        self.changed.emit()

    def corrected(self, line: str, *patients: Patient) -> None:
        """Show what a correction did, and start any relearning that these patients need."""
        self.change(lambda: line)
        taught = [p for p in patients if any(r.teaches for v in visits_of(p) for r in v.runs)]
        if taught:
            job = partial(work.in_process, partial(work.relearn, taught, line))
            jobs().start(f"{line} Bringing the model in line", job)

    def report(self, patient: Patient, visit: StoredVisit | None) -> None:
        """Ask where, then make and open the report of a visit, or with None of the course."""

        def make(target: Path) -> None:
            job = partial(work.in_process, partial(work.report, patient, visit, target))
            url: QUrl = QUrl.fromLocalFile(str(target))
            jobs().start(f"Making {target.name}", job, lambda: QDesktopServices.openUrl(url))

        ask_path(self, "Save the report", make, "pdf", f"{file_stem(patient, visit)}.pdf")

    def export(self, patient: Patient, selected: StoredVisit | None) -> None:
        """Ask what and where, then export. `selected` is offered as the one visit to take."""

        def write(form: str, visit: StoredVisit | None, folder: Path) -> None:
            target = unused(folder / f"{file_stem(patient, visit)}_{form}")
            job = partial(work.export, patient, visit, form, target)
            jobs().start(f"Exporting {target.name}", partial(work.in_process, job))

        def chosen(form: str | None, visit: StoredVisit | None) -> None:
            if form:
                ask_path(self, "Export into this folder", partial(write, form, visit))
            else:
                self.back_up(patient)

        ExportDialog(self, selected, chosen).open()

    def update_model(self, patient: Patient) -> None:
        """Start an update of the patient's model, which takes minutes."""
        job = partial(work.in_process, partial(work.update, patient))
        jobs().start(f"Updating the model of '{patient.id}'", job)

    def back_up(self, patient: Patient | None = None) -> None:
        """Ask where, then back up one patient, or with None all."""

        def write(target: Path) -> None:
            jobs().start("Backing up", lambda _: back_up(target, patient, replace=True))

        name = f"{file_name(patient.id) if patient else 'bci-online'}_backup_{date.today()}.zip"
        ask_path(self, "Save the backup", write, "zip", name)

    def restore(self) -> None:
        """Ask for a backup, then restore it."""

        def read(source: Path) -> None:
            jobs().start("Restoring", lambda _: restore(source))

        ask_path(self, "Choose the backup to restore", read, "zip")

    def delete(self, patient: Patient) -> None:
        """Delete a patient for good, without asking. It is refused while a job is under way."""

        def erase(_: work.Progress) -> str:
            delete_patient(patient)
            return f"Deleted '{patient.id}'."

        if jobs().under_way:  # it could be writing into this patient's folder
            self.failed.emit(f"{min(jobs().under_way)} is under way. Delete when it has finished.")
        else:
            jobs().start("Deleting", erase)

    @pyqtSlot(str, float)
    def _show_progress(self, line: str, share: float) -> None:
        self.notice.say(with_plain_names(line), "info")
        self._bar.setRange(0, 100 if share else 0)
        self._bar.setValue(round(100 * share))
        self._bar.show()

    @pyqtSlot(str, bool)
    def _finish(self, line: str, succeeded: bool) -> None:
        self._bar.hide()
        line = with_plain_names(line)
        self.notice.say(line if succeeded else "", "good")
        self.changed.emit()
        if not succeeded:
            self.failed.emit(line)
