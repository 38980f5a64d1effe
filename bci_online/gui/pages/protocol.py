"""Step 3: choose what the participant will do, and what decodes it."""

from dataclasses import replace
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFileDialog, QListWidget, QSizePolicy

from bci_online.gui.bridge import EngineBridge
from bci_online.gui.choices import read_protocols, recall, remember
from bci_online.gui.page import Page, plain
from bci_online.gui.pages.protocol_editor import ProtocolEditor
from bci_online.gui.readiness import start_checked
from bci_online.gui.stage.appearance_dialog import appearance_button
from bci_online.gui.stage.narrator import sound_check
from bci_online.gui.stage.sound import Sound
from bci_online.gui.stage.voices import language_name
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
    set_role,
)
from bci_online.session.patient.difficulty import LEVELS, Difficulty, level_words, save_difficulty
from bci_online.session.protocol.definition import Protocol
from bci_online.session.state import State
from bci_online.session.triggers import detector_off_warning
from calibration_free.model.file import load_model, shipped_models

_ADAPTATION = (
    ("Automatic", None),
    ("Follow the signal, and learn from past cues", "cues"),
    ("Follow the signal only", "align"),
    ("None", "none"),
)


_OFF = 1.0  # in the place of a rate: the detector is off
_RATES = (*LEVELS, _OFF)


def _rate_words(rate: float) -> str:
    return "No limit: effort detector off" if rate == _OFF else level_words(rate)


def _facts(protocol: Protocol) -> str:
    if protocol.self_paced:
        return "Practise, play the steering game or use the choice board, until you stop."
    classes = ", ".join(plain(name).lower() for name in protocol.classes)
    minutes = max(1, round(protocol.duration_s / 60))
    catch = protocol.catch_trials(protocol.trials * len(protocol.classes))
    if catch:
        classes += f"; and {catch} catch trials, cued as rest"
    return f"{protocol.trials} trials each of: {classes}. About {minutes} min."


class ProtocolPage(Page):
    """Lists the protocols, and writes each choice into the bridge's plan."""

    def __init__(self, bridge: EngineBridge, sound: Sound) -> None:
        super().__init__(bridge)
        self._sound = sound
        self._protocols: list[Protocol] = []
        self.list = QListWidget()
        self.list.setAccessibleName("Protocols")
        self.list.setMaximumWidth(380)
        self.list.setMinimumWidth(280)
        self.list.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.list.setWordWrap(True)
        self.list.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.currentRowChanged.connect(self._pick)
        self.heading, self._description, self.facts = label("", "heading"), label(), label()
        self.side = choice([("Choose…", None), ("Left", "left"), ("Right", "right")])
        self.model = choice([("Automatic", None), *((name, name) for name in shipped_models())])
        self.adapt = choice(_ADAPTATION)
        self.false_rate = choice()
        self.false_rate.setToolTip(
            "False triggers: how often a trial in which the patient does nothing may trigger"
        )
        self.false_rate.activated.connect(self._set_false_rate)
        self.voice = choice()
        self.side.activated.connect(lambda: bridge.choose(side=self.side.currentData()))
        self.model.activated.connect(lambda: bridge.choose(model=self.model.currentData()))
        self.adapt.activated.connect(lambda: bridge.choose(adapt=self.adapt.currentData()))
        self.voice.activated.connect(self._set_voice)
        self._form = form(
            ("&Affected side", self.side),
            ("Diffi&culty", self.false_rate),
            ("Model", row(self.model, button("&From a file…", self._browse), grow=self.model)),
            ("A&daptation", self.adapt),
            ("&Voice for your own wording", self.voice),
        )
        self.model.setAccessibleName("Model")
        self.notice = Notice()
        self.edit = button("&Edit timing and wording…", self._edit)
        self.start = button("&Start", lambda: start_checked(self, bridge), "primary")
        self.list.itemActivated.connect(self.start.click)
        self._lay_out()
        bridge.arranged.connect(self._show_plan)

    def _lay_out(self) -> None:
        tools = row(
            self.edit,
            button("&Test the sound", self._test_sound),
            None,
        )
        about = self.heading, self._description, self.facts
        detail = card(*about, tools, self._form, None, self.notice)
        body = row(self.list, scrolling(column(detail)))
        body.setStretch(0, 2)
        body.setStretch(1, 5)
        learn = button("First time? &One-minute introduction", lambda: self.leads_to.emit("intro"))
        title = label("Choose a protocol", "title")
        self.setLayout(
            column(
                title,
                body,
                row(learn, appearance_button(self, self.bridge), None, self.start),
                grow=body,
            )
        )

    def enter(self) -> None:
        self.list.setFocus()
        self._show_plan()
        background(self, read_protocols, self._offer, self.bridge.failed.emit)

    def show_state(self, state: State) -> None:
        plan = self.bridge.plan
        self.start.setEnabled(not state.run and not self.bridge.busy)
        set_role(self.start, "" if self.guided else "primary")
        sound = self._sound.problem(
            bool(plan and (plan.protocol.spoken or plan.protocol.eyes_closed))
        )
        detector = detector_off_warning(plan.adjusted) if plan else ""
        self.notice.say("\n".join(filter(None, (detector, sound))), "warning")
        if self.voice.count() != len(self._sound.languages) + 1:
            self.voice.clear()
            self.voice.addItem("The system's own language", "")
            for code in sorted(self._sound.languages, key=language_name):
                self.voice.addItem(language_name(code), code)
            self.voice.setCurrentIndex(max(0, self.voice.findData(self._sound.language)))
        self._form.setRowVisible(self.voice, bool(self._sound.languages))

    def _offer(self, read: tuple[list[Protocol], list[str]]) -> None:
        found, problems = read
        if problems:
            self.bridge.failed.emit(problems[0])
        present = self.bridge.plan.protocol if self.bridge.plan else found[0]
        self._protocols = found if present in found else [present, *found]
        self.list.blockSignals(True)
        self.list.clear()
        self.list.addItems(protocol.title for protocol in self._protocols)
        self.list.setCurrentRow(self._protocols.index(present))
        self.list.blockSignals(False)

    def _pick(self, index: int) -> None:
        if index >= 0:
            self.bridge.use(self._protocols[index])

    def _show_plan(self) -> None:
        if (plan := self.bridge.plan) is None:
            return
        protocol, visit = plan.protocol, self.bridge.visit
        self.heading.setText(protocol.title)
        self._description.setText(protocol.description)
        limit = f" This run stops after {plan.trials} trials in all." if plan.trials else ""
        self.facts.setText(_facts(protocol) + limit)
        self._form.setRowVisible(self.side, protocol.needs_side)
        select(self.side, plan.side or (visit.patient.affected_side if visit else None))
        select(self.model, plan.model)
        select(self.adapt, plan.adapt)
        self._show_false_rate(self.bridge.controller.run_settings().protocol)

    def _show_false_rate(self, protocol: Protocol) -> None:
        rate = protocol.false_rate if protocol.effort_detector else _OFF
        self.false_rate.clear()
        for offered in sorted({*_RATES, protocol.false_rate}):
            self.false_rate.addItem(_rate_words(offered), offered)
        select(self.false_rate, rate)
        self._form.setRowVisible(self.false_rate, not protocol.self_paced)

    def _set_false_rate(self) -> None:
        """With a visit open, a level is the patient's own from now on, and is recorded."""
        bridge, rate = self.bridge, self.false_rate.currentData()
        visit = bridge.visit if rate in LEVELS else None
        if visit:
            wanted = replace(visit.difficulty, false_rate=rate)
            visit.difficulty = save_difficulty(visit.patient, wanted)
        for_now = None if visit or rate == _OFF else rate
        bridge.choose(effort_detector=rate != _OFF, false_rate=for_now)

    def _edit(self) -> None:
        if self.bridge.plan:
            ProtocolEditor(self, self.bridge.plan, self._edited).open()

    def _edited(self, protocol: Protocol) -> None:
        plan, visit = self.bridge.plan, self.bridge.visit
        if plan and visit and protocol.false_rate != plan.adjusted.false_rate:
            # Else the patient's level would overrule the rate that has just been typed.
            visit.difficulty = save_difficulty(visit.patient, Difficulty())
        self.bridge.use(protocol)
        self.enter()

    def _browse(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, "Open a model", recall("folder"), "*.npz")
        if path:
            remember("folder", str(Path(path).parent))
            self.use_model(path)

    def use_model(self, path: str) -> None:
        """Take a model file, once it has been seen to load."""
        bridge = self.bridge
        background(
            self, lambda: load_model(path), lambda _: bridge.choose(model=path), bridge.failed.emit
        )

    def _set_voice(self) -> None:
        self._sound.language = self.voice.currentData()
        remember("voice", self._sound.language)

    def _test_sound(self) -> None:
        sound_check(self._sound, self.bridge.plan.protocol if self.bridge.plan else None)
