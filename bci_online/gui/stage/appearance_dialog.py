"""Where the therapist chooses how the stage looks and speaks for a patient."""

import time
from dataclasses import asdict
from typing import TYPE_CHECKING

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QDialog, QPushButton, QWidget

from bci_online.gui.bridge import EngineBridge
from bci_online.gui.stage.appearance import CHOICES, Appearance, load_appearance, save_appearance
from bci_online.gui.stage.audience import audience_of
from bci_online.gui.stage.demonstration import TRIAL_S, Rehearsal
from bci_online.gui.stage.garden import Garden
from bci_online.gui.stage.introduction import instruction
from bci_online.gui.stage.sound import Sound
from bci_online.gui.widgets import Notice, button, choice, column, form, label, row, select
from bci_online.translations import NOTICE, language_problems, languages, use_language
from calibration_free.errors import InputError, describe

if TYPE_CHECKING:
    from bci_online.records.store.patient_record import Patient

_FIELDS = {
    "language": "&Language",
    "skin": "S&kin tone",
    "scene": "Sce&ne",
    "half": "Sho&w it in",
    "instruction": "&Ask them to",
}


class AppearanceDialog(QDialog):
    """Edits the appearance of a patient, or with None that for runs with no patient.

    Raises:
        InputError: if the database cannot be read.
    """

    def __init__(self, parent: QWidget, bridge: EngineBridge, patient: "Patient | None") -> None:
        stored = load_appearance(patient)
        super().__init__(parent)
        self._audience, self._patient = audience_of(bridge), patient
        window = parent.window()
        self._sound = window.findChild(Sound) if window else None
        self._side = "left" if patient and patient.affected_side == "left" else "right"
        self.setWindowTitle("Language and picture")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        offered = {"language": languages(), **CHOICES}
        self.fields = {
            name: choice((words, value) for value, words in offered[name].items())
            for name in _FIELDS
        }
        for name, value in asdict(stored).items():
            select(self.fields[name], value)
            self.fields[name].setMinimumContentsLength(18)
            self.fields[name].currentIndexChanged.connect(self._show)
        self.preview = Rehearsal(stored, f"{self._side}_hand", Garden(200, 9))
        self.preview.setAccessibleName("Preview")
        self.preview.setMinimumSize(400, 225)
        self.notice, self._began = Notice(), time.monotonic()
        frames = QTimer(self)
        frames.timeout.connect(self._frame)
        frames.start(33)
        self._lay_out()
        self.finished.connect(self._leave)
        self._show()

    @property
    def appearance(self) -> Appearance:
        """What the fields now say."""
        return Appearance(**{name: box.currentData() for name, box in self.fields.items()})

    def _lay_out(self) -> None:
        whom = f"patient {self._patient.id}" if self._patient else "runs with no patient"
        fields = form(*((words, self.fields[name]) for name, words in _FIELDS.items()))
        about = label(f"{NOTICE} The scene is for protocols that show the hand.", "muted")
        listen = row(button("&Hear the voice", self._listen), None)
        body = row(column(fields, listen, about, None), self.preview, grow=self.preview)
        save = button("&Save", self._save, "primary")
        save.setDefault(True)
        buttons = row(None, button("Cancel", self.reject), save)
        whole = column(label(f"For {whom}", "heading"), body, self.notice, buttons, grow=body)
        whole.setContentsMargins(16, 12, 16, 12)
        self.setLayout(whole)
        self.resize(920, 480)

    def _show(self) -> None:
        self.preview.appearance, self.preview.half = self.appearance, self.appearance.half
        use_language(self.appearance.language)
        voice = self._sound.problem(spoken=True) if self._sound else ""
        font = "" if self._can_write() else "This computer has no font for that language."
        self.notice.say(" ".join(filter(None, (*language_problems()[:1], font, voice))), "warning")

    def _can_write(self) -> bool:
        letters = instruction(self._side, attempt=True)
        return all(self.fontMetrics().inFontUcs4(ord(letter)) for letter in letters)

    def _frame(self) -> None:
        self.preview.seconds = (time.monotonic() - self._began) % TRIAL_S
        self.preview.update()

    def _listen(self) -> None:
        if self._sound:
            attempt = self.appearance.instruction == "attempt"
            self._sound.announce(instruction(self._side, attempt), "task")

    def _save(self) -> None:
        try:
            save_appearance(self._patient, self.appearance)
        except InputError as error:
            self.notice.say(describe(error))
        else:
            self.accept()

    def _leave(self) -> None:
        if self._sound:
            self._sound.hush()
        self._audience.reload()  # the preview has put its own language in use


def edit_appearance(parent: QWidget, bridge: EngineBridge, patient: "Patient | None") -> None:
    """Open the dialog, unless a run is under way. A failure goes to the bridge's `failed`."""
    try:
        if not bridge.running:
            AppearanceDialog(parent, bridge, patient).open()
    except InputError as error:
        bridge.failed.emit(describe(error))


def appearance_button(parent: QWidget, bridge: EngineBridge) -> QPushButton:
    """Return a button that edits the appearance of whoever the next run is for."""
    return button(
        "&Language and picture…",
        lambda: edit_appearance(parent, bridge, audience_of(bridge).patient),
    )
