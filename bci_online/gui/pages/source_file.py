"""The source page's panel for a recording."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QFileDialog,
    QGridLayout,
    QLineEdit,
    QScrollArea,
    QWidget,
)

from bci_online.gui.choices import recall, remember
from bci_online.gui.page import plain
from bci_online.gui.pages.source_panels import Panel, speeds
from bci_online.gui.tasks import background
from bci_online.gui.widgets import button, choice, column, form, label, row, select
from bci_online.records.text import clock
from bci_online.session.plan import Connection
from bci_online.sources.base import Candidate
from calibration_free.classes import CLASSES, class_of, event_key
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from calibration_free.recordings.recording import Recording

_MOST_EVENTS = 40


def _read(
    path: str, sfreq: float | None, cues_from: str | None
) -> tuple[Candidate, "Recording | None"]:
    from bci_online.sources.connect import describe_source
    from bci_online.sources.files import open_recording

    candidate = describe_source(f"file:{path}")
    if not (sfreq or candidate.sfreq or candidate.profile):
        return candidate, None
    profile = None if sfreq or candidate.sfreq else candidate.profile
    return candidate, open_recording(path, profile, sfreq=sfreq, cues_from=cues_from)


class FilePanel(Panel):
    """Reads a file in the background, and asks what each of its events cues.

    The answers are kept, and offered again for a file with the same labels.
    """

    title = "Recording\nReplay a file as if it were live"

    def __init__(self) -> None:
        super().__init__()
        self.path = QLineEdit()
        self.path.setPlaceholderText("EDF, BDF, GDF, XDF, FIF, BrainVision, CSV, MAT and others")
        self.rate = QDoubleSpinBox()
        self.rate.setRange(0, 100_000)
        self.rate.setSpecialValueText("as the file says")
        self.rate.setSuffix(" Hz")
        self.speed = speeds()
        self.summary = label("", "muted")
        self.cues_from = QComboBox()
        self.cues_from.setEditable(True)
        self.cues_from.activated.connect(lambda: self.inspect())
        if typed := self.cues_from.lineEdit():
            typed.setPlaceholderText("all its events")
            typed.editingFinished.connect(self.inspect)
        self.counts = label("", "muted")
        self._recording: Recording | None = None
        self.events: dict[str, QComboBox] = {}
        self._event_area = QScrollArea()
        self._event_area.setWidgetResizable(True)
        self._event_area.setMinimumHeight(90)
        self._event_area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._event_area.setStyleSheet("QScrollArea, #events { background: transparent; }")
        self._asked: tuple[str, float | None, str | None] = ("", None, None)
        self.path.editingFinished.connect(self.inspect)
        self.rate.editingFinished.connect(self.inspect)
        where = row(form(("&File", self.path)), button("&Browse…", self._browse))
        pace = row(form(("Sampling rate", self.rate)), form(("Speed", self.speed)))
        route = form(("Cues from", self.cues_from))
        parts = label("Recording to replay", "heading"), where, pace, route, self.summary
        self.setLayout(column(*parts, self.counts, self._event_area, grow=self._event_area))

    def connection(self) -> Connection:
        path, sfreq, cues_from = self._typed()
        if not path:
            raise InputError("No file is chosen. Press Browse to choose a recording.")
        events = self._meanings()
        if events:
            remember(_memory_key(events), json.dumps(events))
        options: dict[str, Any] = {"speed": self.speed.currentData()}
        options |= {"cues_from": cues_from} if cues_from else {}
        return Connection(f"file:{path}", sfreq=sfreq, events=events, options=options)

    def inspect(self) -> None:
        """Read the file that is typed, unless that has been done, and list its events."""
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

    def _meanings(self) -> dict[str, str]:
        return {name: box.currentData() for name, box in self.events.items()}

    def _typed(self) -> tuple[str, float | None, str | None]:
        # Windows' "Copy as path" adds quotes.
        path = self.path.text().strip().strip('"')
        return path, self.rate.value() or None, self.cues_from.currentText().strip() or None

    def _browse(self) -> None:
        from calibration_free.recordings.read import FILE_SUFFIXES

        kinds = f"Recordings ({' '.join(f'*{suffix}' for suffix in FILE_SUFFIXES)});;All files (*)"
        path, _ = QFileDialog.getOpenFileName(self, "Open a recording", recall("folder"), kinds)
        if path:
            remember("folder", str(Path(path).parent))
            self.path.setText(path)
            self.cues_from.clear()
            self.inspect()

    def _show(self, asked: object, read: "tuple[Candidate, Recording | None] | None") -> None:
        if asked != self._asked:
            return
        candidate, recording = read or (None, None)
        counts = Counter(event.label for event in (recording.events if recording else ()))
        labels = [name for name, _ in counts.most_common(_MOST_EVENTS)]
        earlier = _earlier_meanings(labels)
        self._list_events({name: counts[name] for name in labels}, earlier)
        again = " These are the meanings that you last gave these labels." * bool(earlier)
        self.summary.setText(_summary(recording) + again if candidate else "")
        self._recording = recording
        if recording and not self._asked[2]:
            self._list_routes(recording)
        self._count()
        self._pick(candidate)

    def _list_routes(self, recording: "Recording") -> None:
        routes = {event.route: None for event in recording.events}
        columns = {name: None for event in recording.events for name, _ in event.details}
        self.cues_from.clear()
        self.cues_from.addItems(["", *filter(None, routes | columns)])

    def _count(self) -> None:
        recording, meanings = self._recording, self._meanings()

        def show(text: str) -> None:
            if recording is self._recording and meanings == self._meanings():
                self.counts.setText(text)

        self.counts.setText("")
        if recording and recording.events:
            background(self, lambda: _count_cues(recording, meanings), show, self.failed.emit)

    def _list_events(self, counts: dict[str, int], earlier: dict[str, str]) -> None:
        self.events, grid = {}, QGridLayout()
        for index, name in enumerate(sorted(counts, key=lambda n: (len(_short(n)), n))):
            box = self.events[name] = choice([("Not a cue", ""), *((plain(c), c) for c in CLASSES)])
            box.setAccessibleName(f"Meaning of event {name}")
            select(box, earlier.get(name, class_of(name) or ""))
            box.currentIndexChanged.connect(lambda: self._count())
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
        for first, second in pairwise([self.cues_from, *self.events.values()]):
            self.setTabOrder(first, second)


def _count_cues(recording: "Recording", meanings: dict[str, str]) -> str:
    from calibration_free.recordings.cued import find_cues

    found = find_cues(recording, meanings)
    counts = [f"Cues from {line}." for line in found.tracker.summary] or ["No event is a cue yet."]
    return " ".join((*counts, *found.notes, found.question or "")).strip()


def _short(event: str) -> str:
    key = event_key(event)
    return key if key.isdecimal() else event[:24]  # OpenViBE writes 1.000000000000000


def _summary(recording: "Recording | None") -> str:
    if recording is None:
        return "The file does not state its sampling rate. Type it above, or choose a profile."
    shape = f"{len(recording.channels)} channels, {recording.sfreq:g} Hz"
    cues = "Say what each event cues:" if recording.events else "It has no events."
    return " ".join((f"{shape}, {clock(recording.duration_s)} long.", *recording.warnings, cues))


def _memory_key(labels: Iterable[str]) -> str:
    digest = hashlib.sha256(json.dumps(sorted(labels)).encode()).hexdigest()
    return f"meanings/{digest[:16]}"


def _earlier_meanings(labels: Iterable[str]) -> dict[str, str]:
    """Return what the user chose for a file with these very labels; nothing if it is damaged."""
    with suppress(ValueError, AttributeError):
        kept = json.loads(recall(_memory_key(labels)))
        return {name: cue for name, cue in kept.items() if cue in ("", *CLASSES)}
    return {}
