"""The source page's panel for LSL streams."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from PyQt6.QtCore import QTimer
from PyQt6.QtGui import QHideEvent
from PyQt6.QtWidgets import QListWidget

from bci_online.gui.pages.source_panels import MarkerFields, Panel
from bci_online.gui.tasks import background
from bci_online.gui.widgets import choice, column, form, label, select
from bci_online.session.plan import Connection
from bci_online.sources.base import Candidate, CueRoute, Marker
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from bci_online.sources.lsl.survey import Survey

_NONE_CHOSEN = "No stream chosen: bci-online gives the cues"


class LslPanel(Panel):
    """Lists the EEG streams in view, and listens to the marker streams of the one picked."""

    title = "Headset over LSL\ng.tec, Unicorn, OpenBCI, others"

    def __init__(self) -> None:
        super().__init__()
        self._found: list[Candidate] = []
        self._searching = False
        self._survey: Survey | None = None
        self._usual: Connection | None = None
        self._routes: tuple[CueRoute, ...] = ()
        self.streams = QListWidget()
        self.streams.setAccessibleName("Streams found")
        self.streams.setMinimumHeight(70)
        self.streams.setSizeAdjustPolicy(QListWidget.SizeAdjustPolicy.AdjustToContents)
        self.streams.currentRowChanged.connect(self._choose)
        self.streams.itemActivated.connect(self.chosen)
        self.hint = label("Looking for streams…", "muted")
        self.cues_from = choice([(_NONE_CHOSEN, None)])
        self._fields = MarkerFields()
        self.markers = self._fields.edits
        self.heard = label("", "muted")
        parts = label("Streams on this network", "heading"), self.hint, self.streams
        cues = form(("C&ues from", self.cues_from)), self._fields, self.heard
        self.setLayout(column(*parts, *cues, grow=self.streams))
        timer = QTimer(self)
        timer.timeout.connect(self._search)
        timer.start(500)

    def connection(self) -> Connection:
        if self.candidate is None and self._found:
            raise InputError("No stream is chosen. Choose your headset from the list.")
        if self.candidate is None:
            raise InputError("No LSL stream was found. Start the headset's LSL program first.")
        cues_from = self.cues_from.currentData()
        options = {"cues_from": cues_from} if cues_from else {}
        return Connection(self.candidate.spec, events=self._fields.events(), options=options)

    def offer(self, usual: Connection | None) -> None:
        if usual != self._usual:
            if self._is_usual:  # the last patient's must go
                self._fill(None)
            self._usual = usual
            if self._is_usual:
                self._fill(usual)

    def hideEvent(self, event: QHideEvent | None) -> None:
        self._survey = None  # and its inlets with it

    @property
    def _is_usual(self) -> bool:
        return bool(self._usual and self.candidate and self._usual.spec == self.candidate.spec)

    def _fill(self, usual: Connection | None) -> None:
        self._fields.fill(usual.events if usual else {})
        select(self.cues_from, usual.options.get("cues_from") if usual else None)

    def _search(self) -> None:
        if self.isVisible() and not self._searching:
            self._searching = True
            spec = self.candidate.spec if self.candidate else ""
            look = partial(_look, self._survey, spec)
            background(self, look, partial(self._show, spec), self._give_up)

    def _give_up(self, line: str) -> None:
        self._searching = False
        self.hint.setText(line)

    def _show(self, spec: str, seen: "tuple[Survey, list[Candidate], list[Marker]]") -> None:
        from bci_online.sources.cues import describe_cues

        survey, found, markers = seen
        self._searching, self._survey = False, survey if self.isVisible() else None
        self._list(found)
        picked = self.candidate
        heard = markers if picked and picked.spec == spec else []
        # Listening to a trigger line or to a replay takes a connection, so they are only named.
        played = bool(picked and picked.origin != "live")
        unheard = [r for r in self._routes if r.kind == "line" or (played and r.own)]
        streams = [route for route in self._routes if route not in unheard]
        lines = describe_cues(streams, heard, self._fields.events(strict=False))
        later = set(unheard) - {marker.route for marker in heard}
        lines += [f"From {route}: counted once connected." for route in unheard if route in later]
        self.heard.setText("\n".join(lines[:4]))

    def _list(self, found: list[Candidate]) -> None:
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
        before, was_usual = self.candidate, self._is_usual
        picked = self._found[index] if index >= 0 else None
        same = bool(before and picked and before.spec == picked.spec)
        if same and before and picked and replace(picked, cue_routes=before.cue_routes) == before:
            self.candidate = picked  # a marker stream that comes or goes must not reset the profile
        self._pick(picked)
        self._list_routes(picked.cue_routes if picked else (), keep=same)
        if not same and (was_usual or self._is_usual):
            self._fill(self._usual if self._is_usual else None)

    def _list_routes(self, routes: tuple[CueRoute, ...], keep: bool) -> None:
        if routes == self._routes and keep:
            return
        self._routes, chosen = routes, self.cues_from.currentData() if keep else None
        self.cues_from.clear()
        own = any(route.own for route in routes)
        self.cues_from.addItem("The headset's own, if it sends any" if own else _NONE_CHOSEN, None)
        for route in routes:
            spelt = f"{route.name}@{route.host}" if route.host else route.name
            self.cues_from.addItem(str(route).removeprefix("the "), spelt)
        select(self.cues_from, chosen)


def _look(survey: "Survey | None", spec: str) -> "tuple[Survey, list[Candidate], list[Marker]]":
    from bci_online.sources.lsl.survey import Survey

    survey = survey or Survey()
    return survey, *survey.look(spec)
