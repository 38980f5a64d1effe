"""Step 2: see that every electrode gives EEG."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QPlainTextEdit

from bci_online.gui.bridge import EngineBridge
from bci_online.gui.head_map import KEY, HeadMap
from bci_online.gui.page import Page, reworded
from bci_online.gui.readiness import TONES, readiness_of, start_checked
from bci_online.gui.stage.audience import audience_of
from bci_online.gui.tasks import background
from bci_online.gui.traces import Traces
from bci_online.gui.widgets import Notice, button, card, column, label, row, set_role
from bci_online.session.state import State
from bci_online.sources.base import BoardSettings, SourceInfo
from bci_online.sources.connect import describe_source
from bci_online.sources.cues import describe_cues
from bci_online.translations import tr

_TALL = 620  # pixels of window, from which the advice has six lines
_NEXT = "Next: start, once the hands lie still."


class SignalPage(Page):
    """Gives the verdict on the signal, beside the traces, the head map and the cues heard so far.

    Attributes:
        headline, summary: ready or not; and why, with the one thing to do next.
        advice: what is worth knowing, but holds no run up.
    """

    def __init__(self, bridge: EngineBridge) -> None:
        super().__init__(bridge)
        self.traces = Traces(bridge.traces, rows=16)
        self.head = HeadMap()
        self.headline, self.summary = label("", "title"), Notice()
        self._described: tuple[SourceInfo | None, list[str]] = (None, [])
        self.advice = QPlainTextEdit()
        self.advice.setReadOnly(True)
        self.advice.setAccessibleName("Further advice")
        self.key = key = label(KEY, "muted")
        key.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._map = button("&Name the electrodes…", self._map_channels)
        self._introduce = button("Introduction", lambda: self.leads_to.emit("intro"))
        self.next = button("Choose a pr&otocol", lambda: self.leads_to.emit("protocol"))
        self.start = button("", lambda: start_checked(self, bridge), "primary")
        self.try_it = button("", self._try_it, "primary")
        quality = card(self.head, key, self.advice, grow=self.head)
        body = row(card(self.traces), quality)
        body.setStretch(0, 3)
        body.setStretch(1, 2)
        actions = row(self._map, None, self._introduce, self.next, self.start, self.try_it)
        self.headline.setWordWrap(False)
        verdict = row(self.headline, self.summary, grow=self.summary)
        self.setLayout(column(verdict, body, actions, grow=body))

    def enter(self) -> None:
        """Name the run that Start would begin, and put the keyboard on the likeliest step."""
        plan = self.bridge.plan
        ready = bool(plan and self.bridge.visit)
        set_role(self.start, "primary" if ready else "")
        self.start.setText(
            f"&Start “{plan.protocol.title[:36].replace('&', '&&')}”" if plan else ""
        )
        audience_of(self.bridge)  # puts the language in use
        self.try_it.setText(tr("&Try it"))
        self.try_it.setVisible(not self.bridge.visit)
        self._introduce.setVisible(bool(self.bridge.visit))
        self._map.setVisible(
            bool(self.bridge.connection and self.bridge.connection.kind != "simulator")
        )
        (self.start if ready else self.try_it).setFocus()

    def show_state(self, state: State) -> None:
        """Judge the signal afresh."""
        verdict = readiness_of(self.bridge).verdict()
        self.traces.show_channels(state.source.channels)
        self.head.show_quality(state.source.channels, None if state.fault else state.quality)
        self.head.show_impedances(state.source.channels, state.source.impedances_kohm)
        self.key.setText(
            KEY + "\nNumbers: kΩ at the last impedance check" * bool(self.head.impedances)
        )
        self.headline.setText(f"Signal: {verdict.headline.lower()}")
        line = f"{verdict.line} {_NEXT}" if verdict.ready else verdict.line
        self.summary.say(reworded(line), TONES[verdict.ready])
        self.start.setVisible(not self.guided)
        for action in (self._map, self._introduce, self.next, self.start, self.try_it):
            action.setEnabled(not state.run and not self.bridge.busy)
        text = "\n".join((*verdict.advice, *state.source.warnings, *self._cue_lines(state.source)))
        if text != self.advice.toPlainText():
            self.advice.setPlainText(text)
        self.advice.setVisible(bool(text))
        self.advice.setFixedHeight(124 if (self.window() or self).height() >= _TALL else 56)

    def _try_it(self) -> None:
        readiness_of(self.bridge).confirm(self, lambda: self.leads_to.emit("try it"))

    def _cue_lines(self, info: SourceInfo) -> list[str]:
        if info is not self._described[0]:  # counting is too slow for every frame
            events = self.bridge.connection.events if self.bridge.connection else {}
            heard = info.recent_markers
            self._described = info, describe_cues((), heard, events)
        return self._described[1]

    def _map_channels(self) -> None:
        if (connection := self.bridge.connection) is None:
            return
        board = connection.options.get("board", BoardSettings())
        background(
            self,
            lambda: describe_source(connection.spec, board=board),
            lambda candidate: self.bridge.mapping_needed.emit(connection, candidate),
            self.bridge.failed.emit,
        )
