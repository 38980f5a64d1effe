"""Works the real main window with clicks, as a clinician would. For tools and tests."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QDialog, QFileDialog, QLineEdit, QPushButton, QWidget

from bci_online.gui.clinic.dialogs import PatientDialog
from bci_online.gui.clinic.page import ClinicPage
from bci_online.gui.clinic.patient_list import START
from bci_online.gui.display import application
from bci_online.gui.main_window import MainWindow
from bci_online.gui.widgets import select

D = TypeVar("D", bound=QDialog)
_MOUSE: Any = QTest  # its stubs take the static methods for bound ones


class Clinician:
    """Opens the main window, and counts in `clicks` the buttons that it presses."""

    def __init__(self) -> None:
        self.window = MainWindow()
        self.window.resize(1366, 700)  # what a title bar and a task bar leave of 1366 x 768
        self.window.show()
        self.bridge = self.window.bridge
        self.clicks = 0
        self.bridge.prepare()
        self.until(lambda: self.bridge.plan)

    def quit(self) -> None:
        """Close the window, and finish any run and visit."""
        self.window.close()
        self.bridge.close()

    def page(self, name: str) -> Any:
        """Return a page of the main window by its name, such as "source"."""
        return self.window.page(name)

    @property
    def clinic(self) -> ClinicPage:
        """The patient list and the record."""
        return self.page("patients").clinic

    def until(self, done: Callable[[], object], seconds: float = 240) -> None:
        """Let the application work. An error in its banner ends the wait."""
        deadline = time.monotonic() + seconds
        while True:
            QApplication.processEvents()
            QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            banner = self.window.banner
            if banner.text() and banner.property("role") == "error":
                raise RuntimeError(banner.text())
            if done() and not self.bridge.busy:
                return
            if time.monotonic() > deadline:
                raise TimeoutError(f"Still waiting on the page '{self.window.current}'.")
            time.sleep(0.01)

    def press(self, start: str, inside: QWidget | None = None) -> None:
        """Click the button whose text starts so, once it can be seen and used."""

        def found() -> list[QPushButton]:
            buttons = (inside or self.window).findChildren(QPushButton)
            usable = (b for b in buttons if b.isVisible() and b.isEnabled())
            return [b for b in usable if b.text().replace("&", "").startswith(start)]

        self.until(found)
        _MOUSE.mouseClick(found()[0], Qt.MouseButton.LeftButton)
        self.clicks += 1

    def dialog(self, kind: type[D]) -> D:
        """Wait for a dialog of this class to be seen, and return it."""

        def found() -> list[D]:
            return [dialog for dialog in self.window.findChildren(kind) if dialog.isVisible()]

        self.until(found)
        return found()[0]

    def choose_path(self, path: Path) -> None:
        """Answer the file dialog that is open."""
        dialog = self.dialog(QFileDialog)
        name = dialog.findChild(QLineEdit, "fileNameEdit")
        assert name
        name.setText(str(path))
        dialog.accept()

    def finish_job(self) -> str:
        """Wait for a report, export, backup or update, and return what it says."""
        self.until(lambda: not self.clinic.busy(), 3600)
        return self.clinic.work.notice.text()

    def add_patient(self, name: str, side: str, protocol: str, notes: str = "") -> None:
        """Fill in the form for a new patient, and go back to the list."""
        self.press("Patients")
        self.press("New patient")
        dialog = self.dialog(PatientDialog)
        dialog.id.setText(name)
        select(dialog.side, side)
        select(dialog.protocol, protocol)
        dialog.notes.setPlainText(notes)
        self.press("Save", dialog)
        self.press("All patients")

    def start_visit(self, name: str, wait: bool = True) -> None:
        """Click "Start visit" in the patient's row, and `wait` for the next page."""
        table = self.clinic.list.table
        model = table.model()
        assert model
        cell = model.index([row[0] for row in table.rows].index(name), START)
        place = table.visualRect(cell).center()
        _MOUSE.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=place)
        self.clicks += 1
        self.until(lambda: not wait or self.window.current != "patients")

    def connect(self, file: Path | None, speed: float) -> None:
        """Choose a recording, or else the simulator."""
        self.press("1 Source")
        source = self.page("source")
        source.kinds.setCurrentRow(2 if file else 3)
        if file:
            source.file.path.setText(str(file))
            source.file.inspect()
            self.until(
                lambda: source.file.candidate and "Reading" not in source.file.summary.text()
            )
        select(source.panel.speed, speed)
        self.press("Connect")
        self.until(lambda: self.window.current == "signal")

    def run(self) -> None:
        """Start a run, and wait for its result."""
        self.press("Start")
        self.until(lambda: self.window.current == "result", 3600)

    def end_visit(self) -> None:
        """End the visit from its result, and wait for the list."""
        self.press("End the visit")
        self.until(lambda: self.window.current == "patients")


@contextmanager
def at_work(home: Path) -> Iterator[Clinician]:
    """Open the application on a data folder of its own, never on the user's patients."""
    os.environ["BCI_ONLINE_HOME"] = str(home)
    app = application()
    clinician = Clinician()
    try:
        yield clinician
    finally:
        clinician.quit()
        app.processEvents()
