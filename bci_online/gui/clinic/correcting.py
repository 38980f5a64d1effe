"""The questions that put a run or a visit right: exclude, move, delete, and file."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtWidgets import QComboBox, QLineEdit, QRadioButton, QWidget

from bci_online.gui.clinic.dialogs import Question
from bci_online.gui.tasks import background
from bci_online.gui.widgets import choice, form, label
from bci_online.records.store import corrections
from bci_online.records.store.corrections import VisitPart
from bci_online.records.store.patients import Patient, all_patients
from calibration_free.errors import InputError

Corrected = Callable[..., object]  # gets the line that was logged, then each patient concerned
_EFFECTS = {
    "exclude": "For therapy that was given but badly recorded. It counts in no score, trend or "
    "model. Its dose stays: {}.",
    "include": "It counts in the scores, the trend and the model again. Its dose stays: {}.",
    "move": "For therapy that another patient had. It leaves this patient's scores and model, and "
    "enters the other's. Its dose goes with it: {}.",
    "delete": "For what was no therapy. It leaves the scores and the model, and the tab 'Deleted' "
    "can bring it back. Its dose is taken off: {}.",
}


class CorrectionDialog(Question):
    """Excludes, includes, moves or deletes a run or a visit. `options` are by those verbs."""

    def __init__(self, parent: QWidget, patient: Patient, part: VisitPart, then: Corrected) -> None:
        number = part.visit.number
        name = f"run {part.visit.runs.index(part.run) + 1} of " if part.run else ""
        super().__init__(parent, f"Correct {name}visit {number}")
        self._patient, self._part, self._then = patient, part, then
        self.reason, self.other = QLineEdit(), _patient_choice(but=patient)
        self.reason.setPlaceholderText("The reason, such as: loose cap")
        self.options = {
            "exclude": QRadioButton("E&xclude it"),
            "include": QRadioButton("&Include it again"),
            "move": QRadioButton("&Move it to"),
            "delete": QRadioButton("&Delete it"),
        }
        fields, self._effect = form(), label("", "muted")
        offered = {
            "exclude": not all(run.excluded for run in part.runs),
            "include": any(run.excluded for run in part.runs),
            "move": bool(self.other.count() > 1),
            "delete": True,
        }
        inputs: dict[str, QWidget] = {"exclude": self.reason, "move": self.other}
        for verb, option in self.options.items():
            option.toggled.connect(self._follow_option)
            if offered[verb]:
                fields.addRow(option, inputs.get(verb, label()))
        self.reason.setAccessibleName("Reason for excluding")
        self.other.setAccessibleName("Patient to move it to")
        self.reason.textEdited.connect(self.options["exclude"].click)
        self.other.activated.connect(self.options["move"].click)
        what = label(f"{patient.id}: {part}. The change is logged, and can be undone.")
        self.ask("Exclude", self._correct, what, fields, self._effect)
        first = next(verb for verb in offered if offered[verb])
        self.options[first].setChecked(True)
        inputs.get(first, self.options[first]).setFocus()

    @property
    def _verb(self) -> str:
        return next(verb for verb, option in self.options.items() if option.isChecked())

    def _follow_option(self, checked: bool) -> None:
        if checked:
            self.confirm.setText(self._verb.capitalize())
            self._effect.setText(_EFFECTS[self._verb].format(self._part.dose.in_words()))

    def _correct(self) -> None:
        patient, part = self._patient, self._part
        if self._verb == "move":
            other = _chosen_patient(self.other)
            self._then(corrections.move(patient, part, other), patient, other)
        elif self._verb == "exclude":
            self._then(corrections.exclude(patient, part, self.reason.text()), patient)
        elif self._verb == "include":
            self._then(corrections.include(patient, part), patient)
        else:
            self._then(corrections.delete(patient, part), patient)


class FileRunDialog(Question):
    """Files a run that had no patient: the `recording` given, or one that the user chooses."""

    def __init__(self, parent: QWidget, then: Corrected, recording: Path | None = None) -> None:
        super().__init__(parent, "File a run under a patient")
        self._then = then
        paths = [recording] if recording else corrections.unfiled_paths()
        self.run = choice((_when(path), path) for path in paths)
        self.patient, self._about = _patient_choice(), label("", "muted")
        self.run.currentIndexChanged.connect(self._describe)
        fields = form(("&Run", self.run), ("", self._about), ("&Patient", self.patient))
        effect = "It joins that patient's visit of the same day, or else becomes a visit."
        self.ask("File", self._file, fields, label(effect))
        self._describe()

    def _describe(self) -> None:
        path = self.run.currentData()

        def show(text: str) -> None:
            if path == self.run.currentData():
                self._about.setText(text)

        self._about.setText("Reading…")
        background(self, lambda: str(corrections.unfiled_run(path)), show, show)

    def _file(self) -> None:
        patient = _chosen_patient(self.patient)
        line = corrections.file_run(patient, self.run.currentData())
        self._then(f"{patient.id}: {line}", patient)


def _when(recording: Path) -> str:
    day, _, time = recording.stem.partition("_")
    return f"{day} {time.replace('-', ':')}"


def _patient_choice(but: Patient | None = None) -> QComboBox:
    """Offer the patients with none chosen, so that a hasty Enter files nothing wrongly."""
    patients = [patient for patient in all_patients() if not but or patient.key != but.key]
    return choice([("Choose a patient", None), *((patient.id, patient) for patient in patients)])


def _chosen_patient(box: QComboBox) -> Patient:
    patient: Patient | None = box.currentData()
    if patient is None:
        new = " Add one under Patients first." * (box.count() == 1)
        raise InputError(f"Choose the patient.{new}")
    return patient
