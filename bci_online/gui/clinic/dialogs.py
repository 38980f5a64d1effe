"""The clinic's questions. None blocks the event loop, so the stop key always works."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from PyQt6.QtCore import QStandardPaths, Qt
from PyQt6.QtWidgets import (
    QComboBox,
    QFileDialog,
    QLineEdit,
    QPlainTextEdit,
    QWidget,
)

from bci_online.gui.choices import recall, remember
from bci_online.gui.page import Dialog
from bci_online.gui.widgets import Part, button, choice, column, form, label, select
from bci_online.records.storage import unused
from bci_online.records.store import patients
from bci_online.records.store.patients import Patient
from bci_online.records.store.stored_visit import StoredVisit
from calibration_free.errors import InputError


def ask_path(
    parent: QWidget, title: str, then: Callable[[Path], None], suffix: str = "", name: str = ""
) -> None:
    """Ask for a folder; with `suffix`, for a file to open; with `name` too, for one to save."""
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    folder = recall("clinic_folder") or documents
    dialog = QFileDialog(parent, title, folder, f"*.{suffix}" if suffix else "")
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    if name:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)  # it asks before replacing
        dialog.setDefaultSuffix(suffix)
        dialog.selectFile(unused(Path(folder) / name).name)
    else:
        modes = QFileDialog.FileMode
        dialog.setFileMode(modes.ExistingFile if suffix else modes.Directory)

    def chosen(text: str) -> None:
        path = Path(text)
        if name and path.suffix.casefold() != f".{suffix}":  # never replace another kind of file
            path = unused(path.with_name(f"{path.name}.{suffix}"))
        remember("clinic_folder", str(path.parent if suffix else path))
        then(path)

    dialog.fileSelected.connect(chosen)
    dialog.open()


class Question(Dialog):
    """A small form with one button that acts. An InputError keeps it open, as it was typed."""

    def ask(
        self, verb: str, action: Callable[[], object], *parts: Part, role: str = "primary"
    ) -> None:
        """Show `parts` above the button `verb`. Enter presses it, unless its role is "danger"."""

        def confirm() -> None:
            action()
            self.accept()

        def press() -> None:
            self.attempt(confirm)
            needed = self.heightForWidth(self.width())  # an error must not squeeze the fields
            self.resize(self.width(), max(self.height(), needed))

        self.confirm = button(verb, press, role)
        self.arrange(column(*parts), self.confirm)
        self.setMinimumWidth(620)
        self.confirm.setDefault(role != "danger")


def confirm(
    parent: QWidget, title: str, text: str, verb: str, action: Callable[[], object], role: str
) -> None:
    """Open a `Question` that has only a text."""
    question = Question(parent, title)
    question.ask(verb, action, label(text), role=role)
    question.open()


def typed(box: QPlainTextEdit) -> str:
    """Return a box's text as it is. `toPlainText` would change its no-break spaces."""
    document = box.document()
    return re.sub("[\u2028\u2029]", "\n", document.toRawText()) if document else ""


def _choice(options: Mapping[str | None, str], current: str | None) -> QComboBox:
    box = choice((title, value) for value, title in options.items())
    select(box, current)
    return box


def _protocols() -> dict[str | None, str]:
    from bci_online.session.protocol.definition import load_protocol, protocol_names

    titles: dict[str | None, str] = {None: "The one used at the next visit"}
    for name in protocol_names():
        try:
            titles[name] = f"{load_protocol(name).title} ({name})"
        except InputError:
            titles[name] = f"{name} (damaged)"
    return titles


class PatientDialog(Question):
    """Adds a record, or edits `patient`'s. `then` gets it once it is saved."""

    def __init__(
        self, parent: QWidget, patient: Patient | None, then: Callable[[Patient], None]
    ) -> None:
        from bci_online.sources.profiles import list_profiles

        super().__init__(parent, "Edit the record" if patient else "New patient")
        self._patient = patient = patient or Patient("", protocol="stroke")
        self.id = QLineEdit(patient.id)
        self.id.setPlaceholderText("A code such as P017, not a name")
        self.side = _choice(
            {None: "Not given", "left": "Left", "right": "Right"}, patient.affected_side
        )
        later: dict[str | None, str] = {None: "The one used at the next visit"}
        self.profile = _choice(later | {p.name: p.title for p in list_profiles()}, patient.profile)
        self.source = _choice(later, patient.source)
        self.protocol = _choice(_protocols(), patient.protocol)
        self.planned = QLineEdit(str(patient.planned_visits or ""))
        self.planned.setPlaceholderText("How many visits the course is to have, if that is known")
        self.notes = QPlainTextEdit(patient.notes)
        self.notes.setTabChangesFocus(True)
        self.notes.setMaximumHeight(80)
        fields = form(
            ("&ID", self.id),
            ("Affected &side", self.side),
            ("Planned &visits", self.planned),
            ("Usual &protocol", self.protocol),
            ("Usual &headset", self.profile),
            ("Usual &connection", self.source),
            ("&Notes", self.notes),
        )
        self.ask("Save", lambda: then(self._save()), fields)

    def _save(self) -> Patient:
        from bci_online.session.protocol.definition import load_protocol

        before, protocol = self._patient, self.protocol.currentData()
        if protocol and not self.side.currentData() and load_protocol(protocol).needs_side:
            raise InputError("This protocol trains the affected hand. Choose the affected side.")
        source, profile = self.source.currentData(), self.profile.currentData()
        same_headset = source == before.source and profile == before.profile
        edited = replace(
            before,
            id=self.id.text(),
            affected_side=self.side.currentData(),
            notes=typed(self.notes),
            planned_visits=patients.parse_planned_visits(self.planned.text()),
            protocol=protocol,
            source=source,
            profile=profile,
            channels=before.channels if same_headset else None,
            connection=before.connection if source else {},
        )
        return patients.save_patient(edited)


class DeleteDialog(Question):
    """Calls `then` only once the patient's ID has been typed."""

    def __init__(self, parent: QWidget, patient: Patient, then: Callable[[], None]) -> None:
        super().__init__(parent, "Delete this patient?")
        self.id = QLineEdit()
        warning = label(patients.deletion_warning(patient))
        self.ask(
            "Delete for good",
            then,
            warning,
            form(("Type the &ID to confirm", self.id)),
            role="danger",
        )
        self.confirm.setEnabled(False)
        self.confirm.setDefault(True)  # typing the ID is deliberate enough
        self.id.textChanged.connect(
            lambda text: self.confirm.setEnabled(
                patients.folded(text) == patients.folded(patient.id)
            )
        )


class ExportDialog(Question):
    """Asks for the format of an export, and for all visits or only the selected one."""

    def __init__(
        self,
        parent: QWidget,
        selected: StoredVisit | None,
        then: Callable[[str | None, StoredVisit | None], None],
    ) -> None:
        """`then` gets a key of FORMATS, or None for a backup, and the one visit wanted."""
        from bci_online.records.export.formats import FORMATS  # slow, and the list must not wait

        super().__init__(parent, "Export")
        moving = "The whole record, to restore on another computer (ZIP)"
        options: dict[str | None, str] = {key: title for key, title in FORMATS.items()}  # noqa: C416
        self.format = _choice(options | {None: moving}, "tables")
        self.visits = QComboBox()
        self.visits.addItems(
            ["All visits", *([f"Visit {selected.number} only"] if selected else [])]
        )
        self.format.currentIndexChanged.connect(
            lambda: self.visits.setEnabled(bool(self.format.currentData()))
        )

        def choose() -> None:
            then(self.format.currentData(), selected if self.visits.currentIndex() else None)

        warning = "Exports hold the ID, dates and EEG, and all but EEG-BIDS hold your notes."
        fields = form(("&Format", self.format), ("&Visits", self.visits))
        self.ask("Choose where…", choose, fields, label(warning, "muted"))
