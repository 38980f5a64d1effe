"""Step 1: choose where the EEG comes from."""

from dataclasses import replace
from typing import TYPE_CHECKING

from PyQt6.QtWidgets import QCheckBox, QListWidget, QScrollArea, QStackedWidget

from bci_online.gui.bridge import EngineBridge
from bci_online.gui.choices import read_protocols, recall, remember
from bci_online.gui.page import Page
from bci_online.gui.pages.source_file import FilePanel
from bci_online.gui.pages.source_lsl import LslPanel
from bci_online.gui.pages.source_panels import BoardPanel, NeuroscanPanel, Panel, SimulatorPanel
from bci_online.gui.tasks import background
from bci_online.gui.widgets import (
    Notice,
    button,
    card,
    choice,
    column,
    form,
    label,
    row,
    scrolling,
    select,
)
from bci_online.session.plan import Connection
from calibration_free.errors import InputError, describe

if TYPE_CHECKING:
    from bci_online.session.protocol.definition import Protocol
    from bci_online.sources.profiles import Profile

_AS_LABELLED = "None: use the source's own channel names"
_REPLAY = "A replay plays as soon as you connect. To keep its first trials, start at once."


def _list_profiles() -> "list[Profile]":
    from bci_online.sources.profiles import list_profiles

    return list_profiles()


def _on_card(panel: Panel) -> QScrollArea:
    """Let a panel scroll on a small screen, with the card showing through."""
    area = scrolling(column(panel))
    if inside := area.widget():
        inside.setObjectName("panel")
        inside.setAutoFillBackground(False)
    area.setStyleSheet("QScrollArea, #panel { background: transparent; }")
    return area


class SourcePage(Page):
    """A panel for each kind of source, and the headset profile that they share."""

    def __init__(self, bridge: EngineBridge) -> None:
        super().__init__(bridge)
        self.kinds = QListWidget()
        self.kinds.setAccessibleName("Kind of source")
        self.kinds.setFixedWidth(310)
        self.kinds.setWordWrap(True)
        self.lsl, self.board, self.file = LslPanel(), BoardPanel(), FilePanel()
        self.simulator, self.neuroscan = SimulatorPanel(), NeuroscanPanel()
        self._panels: tuple[Panel, ...] = (
            self.lsl,
            self.board,
            self.file,
            self.simulator,
            self.neuroscan,
        )
        self._stack = QStackedWidget()
        self._profiles: dict[str, Profile] = {}
        self.profile = choice([(_AS_LABELLED, None)])
        self.profile.currentIndexChanged.connect(self._explain)
        self.about = label("", "muted")
        self.order_checked = QCheckBox("I have checked this order &with my cap")
        self.connect_button = button("&Connect", self._connect, "primary")
        self.replay, self.protocol = Notice(), choice()
        self.protocol.setAccessibleName("Protocol")
        self.protocol.setMinimumContentsLength(20)
        self.protocol.activated.connect(lambda: bridge.use(self.protocol.currentData()))
        self.at_once = button("&Start at once", lambda: self._connect(start=True))
        for panel in self._panels:
            self.kinds.addItem(panel.title)
            self._stack.addWidget(_on_card(panel))
            panel.picked.connect(self._suggest)
            panel.chosen.connect(self._connect)
            panel.failed.connect(bridge.failed)
        self.kinds.currentRowChanged.connect(self._switch)
        self.kinds.itemActivated.connect(lambda: self._connect())
        names = [type(panel).__name__ for panel in self._panels]
        self.kinds.setCurrentRow(names.index(recall("kind")) if recall("kind") in names else 0)
        bridge.arranged.connect(self._show_busy)
        profile = form(("Headset &profile", self.profile))
        detail = card(self._stack, profile, self.about, self.order_checked, grow=self._stack)
        body = row(self.kinds, detail, grow=detail)
        title = label("Where does the EEG come from?", "title")
        actions = row(None, self.protocol, self.at_once, self.connect_button)
        actions.insertWidget(0, self.replay, 100)
        self.setLayout(column(title, body, actions, grow=body))

    @property
    def panel(self) -> Panel:
        """The one in view."""
        return self._panels[self.kinds.currentRow()]

    def enter(self) -> None:
        self.kinds.setFocus()
        background(self, _list_profiles, self._offer, self.bridge.failed.emit)
        background(self, self.bridge.usual_connection, self._offer_usual, self.bridge.failed.emit)
        self._offer_start()

    def connection(self) -> Connection:
        """Return what has been entered. InputError if something is missing or unconfirmed."""
        if not (self.order_checked.isHidden() or self.order_checked.isChecked()):
            raise InputError("The cap's order is not confirmed. Check it, and tick the box.")
        return replace(self.panel.connection(), profile=self.profile.currentData())

    def _offer_usual(self, usual: Connection | None) -> None:
        for panel in self._panels:
            panel.offer(usual)

    def _offer(self, profiles: "list[Profile]") -> None:
        chosen = self.profile.currentData()
        self._profiles = {profile.name: profile for profile in profiles}
        self.profile.clear()
        self.profile.addItem(_AS_LABELLED, None)
        for profile in profiles:
            self.profile.addItem(profile.title, profile.name)
        select(self.profile, chosen)

    def _switch(self, index: int) -> None:
        self._stack.setCurrentIndex(index)
        self._suggest()

    def _suggest(self) -> None:
        select(self.profile, self.panel.candidate.profile if self.panel.candidate else None)
        self._explain()
        self._offer_start()

    def _show_busy(self) -> None:
        for action in (self.connect_button, self.at_once):
            action.setEnabled(not self.bridge.busy)

    def _offer_start(self) -> None:
        candidate = self.lsl.candidate if self.panel is self.lsl else None
        replay = bool(candidate and candidate.origin == "replayed")
        self.replay.say(_REPLAY * replay, "info")
        for part in (self.protocol, self.at_once):
            part.setVisible(replay)
        if replay:
            background(self, lambda: read_protocols()[0], self._list, self.bridge.failed.emit)

    def _list(self, protocols: "list[Protocol]") -> None:
        present = self.bridge.plan.protocol if self.bridge.plan else protocols[0]
        protocols = protocols if present in protocols else [present, *protocols]
        self.protocol.clear()
        for protocol in protocols:
            self.protocol.addItem(protocol.title, protocol)
        self.protocol.setCurrentIndex(protocols.index(present))

    def _explain(self) -> None:
        candidate, profile = self.panel.candidate, self._profiles.get(self.profile.currentData())
        text = ""
        if profile and profile.channels:
            cap = " ".join(profile.channels[:32]) + " …" * (len(profile.channels) > 32)
            suggested = candidate and candidate.profile == profile.name
            text = f"{'Suggested. Check that this is your cap' if suggested else 'Cap'}: {cap}"
        elif candidate and candidate.needs_mapping:
            text = "It does not name its electrodes. Choose a profile, or connect and name them."
        applies = candidate is None or candidate.needs_mapping
        doubt = profile.order_in_doubt if profile and applies else ""
        if (doubt or text) != self.about.text():
            self.order_checked.setChecked(False)
        self.about.setText(doubt or text)
        self.order_checked.setVisible(bool(doubt))

    def _connect(self, start: bool = False) -> None:
        if self.bridge.busy:
            return
        try:
            connection = self.connection()
        except InputError as error:
            self.bridge.failed.emit(describe(error))
            return
        remember("kind", type(self.panel).__name__)
        if start:
            self.bridge.connect_to(connection, start_on=["replayed"])
        else:
            self.bridge.connect_to(connection, lambda: self.leads_to.emit("signal"))
