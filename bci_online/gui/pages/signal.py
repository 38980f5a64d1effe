"""Step 2: see that every electrode gives EEG."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QPlainTextEdit

from bci_online.gui.bridge import EngineBridge
from bci_online.gui.head_map import KEY, HeadMap
from bci_online.gui.pages.base import Page
from bci_online.gui.stage.audience import audience_of
from bci_online.gui.tasks import background
from bci_online.gui.traces import Traces
from bci_online.gui.widgets import Notice, Tone, button, card, column, label, row, set_role
from bci_online.session.state import State
from bci_online.sources.base import BoardSettings, SourceInfo
from bci_online.sources.connect import describe_source
from bci_online.sources.cues import describe_cues
from bci_online.translations import tr
from calibration_free.signal.quality import Status


def signal_summary(state: State) -> tuple[str, Tone]:
    """Return one line on the state of the signal, and the tone in which to show it."""
    if state.fault:
        return state.fault, "error"
    if state.quality is None:
        return "Waiting for the first samples…", "info"
    statuses = zip(state.quality.channels, state.quality.status, strict=True)
    bad = [f"{name} {status.value}" for name, status in statuses if status is not Status.GOOD]
    if len(bad) > 3:
        return f"{len(bad)} of {len(state.quality.channels)} channels need attention.", "warning"
    if bad:
        return f"Check: {', '.join(bad)}.", "warning"
    if state.quality.warning:
        return state.quality.warning, "warning"
    return f"All {len(state.quality.channels)} channels look good.", "good"


class SignalPage(Page):
    """Shows the traces, each electrode's quality and impedance, and the cues heard so far."""

    def __init__(self, bridge: EngineBridge) -> None:
        super().__init__(bridge)
        self.traces = Traces(bridge.traces, rows=16)
        self.head = HeadMap()
        self.summary = Notice()
        self._described: tuple[SourceInfo | None, list[str]] = (None, [])
        self.advice = QPlainTextEdit()
        self.advice.setReadOnly(True)
        self.advice.setAccessibleName("What to do")
        self.advice.setFixedHeight(116)
        self.key = key = label(KEY, "muted")
        key.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._map = button("&Name the electrodes…", self._map_channels)
        self.next = button("Choose a pr&otocol", lambda: self.leads_to.emit("protocol"))
        self.start = button("", bridge.start, "primary")
        self.try_it = button("", lambda: self.leads_to.emit("try it"), "primary")
        quality = card(self.summary, self.head, key, self.advice, grow=self.head)
        body = row(card(self.traces), quality)
        body.setStretch(0, 3)
        body.setStretch(1, 2)
        actions = row(self._map, None, self.next, self.start, self.try_it)
        self.setLayout(column(label("Check the signal", "title"), body, actions, grow=body))

    def enter(self) -> None:
        plan = self.bridge.plan
        ready = bool(plan and self.bridge.visit)
        set_role(self.start, "primary" if ready else "")
        self.start.setText(
            f"&Start “{plan.protocol.title[:44].replace('&', '&&')}”" if plan else ""
        )
        audience_of(self.bridge)  # puts the language in use
        self.try_it.setText(tr("&Try it"))
        self.try_it.setVisible(not self.bridge.visit)
        self._map.setVisible(
            bool(self.bridge.connection and self.bridge.connection.kind != "simulator")
        )
        (self.start if ready else self.try_it).setFocus()

    def show_state(self, state: State) -> None:
        self.traces.show_channels(state.source.channels)
        self.head.show_quality(state.source.channels, None if state.fault else state.quality)
        self.head.show_impedances(state.source.channels, state.source.impedances_kohm)
        self.key.setText(
            KEY + "\nNumbers: kΩ at the last impedance check" * bool(self.head.impedances)
        )
        self.summary.say(*signal_summary(state))
        for action in (self._map, self.next, self.start, self.try_it):
            action.setEnabled(not state.run and not self.bridge.busy)
        problems = state.quality.problems() if state.quality and not state.fault else []
        text = "\n".join((*problems, *state.source.warnings, *self._cue_lines(state.source)))
        if text != self.advice.toPlainText():
            self.advice.setPlainText(text)
        self.advice.setVisible(bool(text))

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
