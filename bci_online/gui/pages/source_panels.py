"""What the source page's panels share, and those for BrainFlow, Neuroscan and the simulator."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QComboBox, QLineEdit, QSpinBox, QWidget

from bci_online.gui.choices import recall, remember
from bci_online.gui.page import plain
from bci_online.gui.tasks import background
from bci_online.gui.widgets import choice, column, form, label, row, select
from bci_online.session.plan import Connection
from bci_online.sources.base import BoardSettings, Candidate
from calibration_free.classes import event_key
from calibration_free.errors import InputError


class Panel(QWidget):
    """Collects what it takes to connect to one kind of source."""

    title = ""  # in the list of kinds
    picked = pyqtSignal(arguments=[])  # `candidate` has changed
    chosen = pyqtSignal(arguments=[])  # the user asks to connect
    failed = pyqtSignal(str, arguments=["line"])
    candidate: Candidate | None = None  # the source that is picked, if its columns are known

    def connection(self) -> Connection:
        """Return what has been entered, without a profile. InputError if something is missing."""
        raise NotImplementedError

    def offer(self, usual: Connection | None) -> None:
        """Take the open patient's usual connection, of any kind; None if there is none."""

    def _pick(self, candidate: Candidate | None) -> None:
        if candidate != self.candidate:
            self.candidate = candidate
            self.picked.emit()


class MarkerFields(QWidget):
    """Asks which marker cues each class. `edits` has the field of each."""

    def __init__(self) -> None:
        super().__init__()
        self.edits = {name: QLineEdit() for name in ("left_hand", "right_hand", "rest")}
        about = label("Only if the source sends its own cues: which marker means what?", "muted")
        entries = row(*(form((plain(name), edit)) for name, edit in self.edits.items()))
        self.setLayout(column(about, entries))

    def events(self, strict: bool = True) -> dict[str, str]:
        """Return the class of each marker. If `strict`, InputError for one with two meanings."""
        given = [(event_key(edit.text()), name) for name, edit in self.edits.items()]
        events = {marker: name for marker, name in given if marker}
        if strict and len(events) < sum(bool(marker) for marker, _ in given):
            raise InputError("One marker is given two meanings. Give each cue its own.")
        return events

    def fill(self, events: Mapping[str, str]) -> None:
        """Show a mapping from marker to class in place of what was typed."""
        markers = {name: marker for marker, name in events.items()}
        for name, edit in self.edits.items():
            edit.setText(markers.get(name, ""))


def speeds() -> QComboBox:
    """Return a choice of speeds, whose values are times real time."""
    return choice([("Real time", 1.0), *((f"{x} times as fast", float(x)) for x in (2, 5, 10))])


def _boards_and_ports() -> tuple[list[Candidate], list[tuple[str, str]]]:
    from bci_online.sources.connect import boards, serial_ports

    return boards(), serial_ports()


class BoardPanel(Panel):
    """Lists BrainFlow's boards, with a field for each of `BoardSettings`."""

    title = "BrainFlow board\nUnicorn, OpenBCI, others"

    def __init__(self) -> None:
        super().__init__()
        self.boards = choice()
        self.boards.currentIndexChanged.connect(lambda: self._pick(self.boards.currentData()))
        self._ports = choice()
        self._ports.setEditable(True)
        self.settings: dict[str, QLineEdit | QSpinBox] = {}
        forms = form(), form()
        for index, item in enumerate(fields(BoardSettings)):
            editor = self._editor(item.name, item.type is int, item.metadata["help"])
            shown = self._ports if item.name == "serial_port" else editor
            forms[index > 4].addRow(item.metadata["label"], shown)
        about = label("Most boards need one of these settings, or none.", "muted")
        heading = label("Board and connection", "heading")
        self.setLayout(column(heading, form(("&Board", self.boards)), about, row(*forms), None))

    def _editor(self, name: str, number: bool, hint: str) -> QLineEdit | QSpinBox:
        editor: QLineEdit | QSpinBox
        if number:
            editor = QSpinBox()
            editor.setRange(0, 65535)
            editor.setSpecialValueText("default")
        else:
            editor = (self._ports.lineEdit() if name == "serial_port" else None) or QLineEdit()
            editor.setPlaceholderText(hint)
        editor.setToolTip(hint)
        self.settings[name] = editor
        return editor

    def connection(self) -> Connection:
        if self.candidate is None:
            raise InputError("No board is chosen. Choose one from the list.")
        values: dict[str, Any] = {
            name: editor.value() if isinstance(editor, QSpinBox) else editor.text().strip()
            for name, editor in self.settings.items()
        }
        return Connection(self.candidate.spec, options={"board": BoardSettings(**values)})

    def showEvent(self, event: QShowEvent | None) -> None:
        background(self, _boards_and_ports, self._list, self.failed.emit)

    def _list(self, found: tuple[list[Candidate], list[tuple[str, str]]]) -> None:
        boards, ports = found
        typed = self._ports.currentText()
        self._ports.clear()
        self._ports.addItems(device for device, _ in ports)
        self._ports.setCurrentText(typed)
        if not self.boards.count():
            self.boards.setPlaceholderText("Choose a board")
            for board in sorted(boards, key=lambda board: board.profile is None):
                self.boards.addItem(board.title, board)


_NEUROSCAN_STEPS = {
    "curry": "In Curry, open Acquisition, then Amplifier Control. Set it up as a NetStreaming "
    "server, switch “Use Compressed Format” off, and start the amplifier. The usual port is 4455.",
    "acquire": "In Acquire, click the S symbol at the top right and start the server. Then start "
    "the acquisition. The usual port is 4000.",
}


class NeuroscanPanel(Panel):
    """Asks for the address of Curry's or Acquire's server, and remembers it."""

    title = "Neuroscan\nCurry or Acquire, directly"

    def __init__(self) -> None:
        super().__init__()
        self.program = choice([("Curry", "curry"), ("Acquire (Scan 4)", "acquire")])
        self.address = QLineEdit()
        self.address.setPlaceholderText("localhost, or such as 192.168.1.20:4455")
        self.address.returnPressed.connect(self.chosen)
        self.steps = label(_NEUROSCAN_STEPS["curry"])
        self.program.currentIndexChanged.connect(
            lambda: self.steps.setText(_NEUROSCAN_STEPS[self.program.currentData()])
        )
        self.fields = MarkerFields()
        self._usual: Connection | None = None
        self._enter(recall("neuroscan"))
        about = label("bci-online only reads. It never starts or changes the amplifier.", "muted")
        where = row(form(("Pro&gram", self.program)), form(("C&omputer", self.address)))
        heading = label("Neuroscan server", "heading")
        self.setLayout(column(heading, where, self.steps, about, self.fields, None))

    def connection(self) -> Connection:
        spec = f"{self.program.currentData()}:{self.address.text().strip() or 'localhost'}"
        remember("neuroscan", spec)
        return Connection(spec, events=self.fields.events())

    def offer(self, usual: Connection | None) -> None:
        usual = usual if usual and usual.kind in _NEUROSCAN_STEPS else None
        if usual != self._usual:
            self._usual = usual
            self._enter(usual.spec if usual else "")
            self.fields.fill(usual.events if usual else {})

    def _enter(self, spec: str) -> None:
        kind, _, address = spec.partition(":")
        if kind in _NEUROSCAN_STEPS:
            select(self.program, kind)
            self.address.setText(address)


class SimulatorPanel(Panel):
    """Offers a simulated person who follows the cues, or one who does nothing."""

    title = "Simulator\nTry it with no headset"

    def __init__(self) -> None:
        super().__init__()
        self.speed = speeds()
        self.person = choice(
            [("Follows every cue", "simulator"), ("Does nothing", "simulator:idle")]
        )
        about = label(
            "A simulated person follows every cue. Hold the left or the right arrow key during a "
            "run to make them imagine that hand instead. One who does nothing shows how often "
            "a trial succeeds by chance.\n\nEvery screen says that the EEG is "
            "simulated. Its scores say nothing about a real person."
        )
        heading = label("Simulated EEG", "heading")
        self.setLayout(
            column(heading, about, form(("P&erson", self.person), ("Speed", self.speed)), None)
        )

    def connection(self) -> Connection:
        return Connection(self.person.currentData(), options={"speed": self.speed.currentData()})
