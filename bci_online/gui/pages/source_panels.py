"""One panel for each kind of source."""

from collections import Counter
from dataclasses import fields
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PyQt6.QtCore import Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QFileDialog,
    QGridLayout,
    QLineEdit,
    QListWidget,
    QScrollArea,
    QSpinBox,
    QWidget,
)

from bci_online.gui.choices import Connection, recall, remember
from bci_online.gui.pages.base import clock, plain
from bci_online.gui.tasks import background
from bci_online.gui.widgets import button, choice, column, form, label, row, select
from bci_online.sources.base import BoardSettings, Candidate
from calibration_free.classes import CLASSES, class_of, event_key
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from calibration_free.recordings.recording import Recording

_MOST_EVENTS = 40


class Panel(QWidget):
    title = ""
    picked = pyqtSignal(arguments=[])  # `candidate` has changed
    chosen = pyqtSignal(arguments=[])  # the user asks to connect
    failed = pyqtSignal(str, arguments=["line"])
    candidate: Candidate | None = None

    def connection(self) -> Connection:
        raise NotImplementedError

    def _pick(self, candidate: Candidate | None) -> None:
        if candidate != self.candidate:
            self.candidate = candidate
            self.picked.emit()


def _speeds() -> QComboBox:
    return choice([("Real time", 1.0), *((f"{x} times as fast", float(x)) for x in (2, 5, 10))])


def _discover() -> list[Candidate]:
    from bci_online.sources.connect import discover

    return discover()


class LslPanel(Panel):
    title = "Headset over LSL\ng.tec, Unicorn, Neuroscan, others"

    def __init__(self) -> None:
        super().__init__()
        self._found: list[Candidate] = []
        self._searching = False
        self.streams = QListWidget()
        self.streams.setAccessibleName("Streams found")
        self.streams.currentRowChanged.connect(self._choose)
        self.streams.itemActivated.connect(self.chosen)
        self.hint = label("Looking for streams…", "muted")
        self.markers = {name: QLineEdit() for name in ("left_hand", "right_hand", "rest")}
        marker_row = row(*(form((plain(name), edit)) for name, edit in self.markers.items()))
        about = label("Only if the stream sends its own cues: which marker means what?", "muted")
        parts = label("Streams on this network", "heading"), self.hint, self.streams
        self.setLayout(column(*parts, about, marker_row, grow=self.streams))
        timer = QTimer(self)
        timer.timeout.connect(self._search)
        timer.start(500)

    def connection(self) -> Connection:
        if self.candidate is None and self._found:
            raise InputError("No stream is chosen. Choose your headset from the list.")
        if self.candidate is None:
            raise InputError("No LSL stream was found. Start the headset's LSL program first.")
        given = [(event_key(edit.text()), name) for name, edit in self.markers.items()]
        events = {marker: name for marker, name in given if marker}
        if len(events) < sum(bool(marker) for marker, _ in given):
            raise InputError("One marker is given two meanings. Give each cue its own.")
        return Connection(self.candidate.spec, events=events)

    def _search(self) -> None:
        if self.isVisible() and not self._searching:
            self._searching = True
            background(self, _discover, self._list, self._give_up)

    def _give_up(self, line: str) -> None:
        self._searching = False
        self.hint.setText(line)

    def _list(self, found: list[Candidate]) -> None:
        self._searching = False
        self.hint.setText(
            "Choose your headset. The list updates by itself."
            if found
            else "None yet. Start the headset's LSL program, and its stream will appear here."
        )
        if found == self._found:
            return
        specs, before = [c.spec for c in found], self.candidate
        self._found = found
        self.streams.blockSignals(True)
        self.streams.clear()
        self.streams.addItems(c.title for c in found)
        # Among several streams, none is the default: it could be the next room's patient.
        only = 0 if len(found) == 1 and before is None else -1
        self.streams.setCurrentRow(
            specs.index(before.spec) if before and before.spec in specs else only
        )
        self.streams.blockSignals(False)
        self._choose(self.streams.currentRow())

    def _choose(self, index: int) -> None:
        self._pick(self._found[index] if index >= 0 else None)


def _boards_and_ports() -> tuple[list[Candidate], list[tuple[str, str]]]:
    from bci_online.sources.connect import boards, serial_ports

    return boards(), serial_ports()


class BoardPanel(Panel):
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


def _read(path: str, sfreq: float | None) -> tuple[Candidate, "Recording | None"]:
    from bci_online.sources.connect import describe_source
    from bci_online.sources.files import open_recording

    candidate = describe_source(f"file:{path}")
    if not (sfreq or candidate.sfreq or candidate.profile):
        return candidate, None
    profile = None if sfreq or candidate.sfreq else candidate.profile
    return candidate, open_recording(path, profile, sfreq=sfreq)


class FilePanel(Panel):
    title = "Recording\nReplay a file as if it were live"

    def __init__(self) -> None:
        super().__init__()
        self.path = QLineEdit()
        self.path.setPlaceholderText("EDF, BDF, GDF, XDF, FIF, BrainVision, CSV, MAT and others")
        self.rate = QDoubleSpinBox()
        self.rate.setRange(0, 100_000)
        self.rate.setSpecialValueText("as the file says")
        self.rate.setSuffix(" Hz")
        self.speed = _speeds()
        self.summary = label("", "muted")
        self.events: dict[str, QComboBox] = {}
        self._event_area = QScrollArea()
        self._event_area.setWidgetResizable(True)
        self._event_area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._event_area.setStyleSheet("QScrollArea, #events { background: transparent; }")
        self._asked: tuple[str, float | None] = ("", None)
        self.path.editingFinished.connect(self.inspect)
        self.rate.editingFinished.connect(self.inspect)
        where = row(form(("&File", self.path)), button("&Browse…", self._browse))
        pace = row(form(("Sampling rate", self.rate)), form(("Speed", self.speed)))
        parts = label("Recording to replay", "heading"), where, pace, self.summary
        self.setLayout(column(*parts, self._event_area, grow=self._event_area))

    def connection(self) -> Connection:
        path, sfreq = self._typed()
        if not path:
            raise InputError("No file is chosen. Press Browse to choose a recording.")
        events = {name: box.currentData() for name, box in self.events.items()}
        options = {"speed": self.speed.currentData()}
        return Connection(f"file:{path}", sfreq=sfreq, events=events, options=options)

    def inspect(self) -> None:
        asked = self._typed()
        if not asked[0] or (asked == self._asked and self.candidate):
            return
        self._asked = asked
        self._show(asked, None)
        self.summary.setText("Reading…")

        def fail(line: str) -> None:
            self._show(asked, None)
            self.failed.emit(line)

        background(self, lambda: _read(*asked), lambda read: self._show(asked, read), fail)

    def _typed(self) -> tuple[str, float | None]:
        # Windows' "Copy as path" adds quotes.
        return self.path.text().strip().strip('"'), self.rate.value() or None

    def _browse(self) -> None:
        from calibration_free.recordings.read import FILE_SUFFIXES

        kinds = f"Recordings ({' '.join(f'*{suffix}' for suffix in FILE_SUFFIXES)});;All files (*)"
        path, _ = QFileDialog.getOpenFileName(self, "Open a recording", recall("folder"), kinds)
        if path:
            remember("folder", str(Path(path).parent))
            self.path.setText(path)
            self.inspect()

    def _show(self, asked: object, read: "tuple[Candidate, Recording | None] | None") -> None:
        if asked != self._asked:
            return
        candidate, recording = read or (None, None)
        self._list_events(Counter(event.label for event in (recording.events if recording else ())))
        self.summary.setText(_summary(recording) if candidate else "")
        self._pick(candidate)

    def _list_events(self, counts: Counter[str]) -> None:
        before = {name: box.currentData() for name, box in self.events.items()}
        self.events, grid = {}, QGridLayout()
        commonest = [name for name, _ in counts.most_common(_MOST_EVENTS)]
        for index, name in enumerate(sorted(commonest, key=lambda n: (len(_short(n)), n))):
            box = self.events[name] = choice([("Not a cue", ""), *((plain(c), c) for c in CLASSES)])
            box.setAccessibleName(f"Meaning of event {name}")
            select(box, before.get(name, class_of(name) or ""))
            line, side = divmod(index, 2)
            named = label(f"“{_short(name)}” \N{MULTIPLICATION SIGN} {counts[name]}", wrap=False)
            grid.addWidget(named, line, 2 * side, Qt.AlignmentFlag.AlignRight)
            grid.addWidget(box, line, 2 * side + 1)
        grid.setRowStretch(grid.rowCount(), 1)
        grid.setContentsMargins(0, 0, 0, 0)
        holder = QWidget()
        holder.setLayout(grid)
        holder.setObjectName("events")
        self._event_area.setWidget(holder)
        holder.setAutoFillBackground(False)
        for first, second in pairwise([self.speed, *self.events.values()]):
            self.setTabOrder(first, second)


def _short(event: str) -> str:
    key = event_key(event)
    return key if key.isdecimal() else event[:24]  # OpenViBE writes 1.000000000000000


def _summary(recording: "Recording | None") -> str:
    if recording is None:
        return "The file does not state its sampling rate. Type it above, or choose a profile."
    shape = f"{len(recording.channels)} channels, {recording.sfreq:g} Hz"
    cues = "Say what each event cues:" if recording.events else "It has no events."
    return " ".join((f"{shape}, {clock(recording.duration_s)} long.", *recording.warnings, cues))


class SimulatorPanel(Panel):
    title = "Simulator\nTry it with no headset"

    def __init__(self) -> None:
        super().__init__()
        self.speed = _speeds()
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
