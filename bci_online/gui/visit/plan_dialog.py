"""Editing a patient's visit plan and difficulty, and teaching the break key."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

from PyQt6.QtWidgets import QCheckBox, QSpinBox, QWidget

from bci_online.gui.break_key import BreakKey, types
from bci_online.gui.bridge import EngineBridge
from bci_online.gui.choices import read_protocols
from bci_online.gui.page import Dialog
from bci_online.gui.stage.appearance_dialog import edit_appearance
from bci_online.gui.widgets import button, card, choice, column, form, label, row, scrolling, select
from bci_online.records.store.patient_record import Patient
from bci_online.session.patient import visit_plan
from bci_online.session.patient.difficulty import (
    EASE_BELOW,
    HARDEN_FROM,
    LEVELS,
    STANDARD,
    Difficulty,
    level_words,
    load_difficulty,
    save_difficulty,
)
from bci_online.session.patient.visit_plan import PlannedRun, VisitPlan
from bci_online.session.protocol.definition import Protocol
from calibration_free.errors import InputError, describe

_FOLLOWING = (
    f"After a run it goes one level harder if {HARDEN_FROM:.0%} of the efforts succeeded, "
    f"and one easier below {EASE_BELOW:.0%}. Each change is recorded."
)


def _number(name: str, lowest: int, highest: int, value: int, suffix: str) -> QSpinBox:
    box = QSpinBox()
    box.setAccessibleName(name)
    box.setRange(lowest, highest)
    box.setSuffix(suffix)
    box.setValue(value)
    return box


class RunRow(QWidget):
    """One run of the plan: its protocol, its repetitions, and the break after it."""

    def __init__(
        self, run: PlannedRun, protocols: Sequence[Protocol], remove: Callable[["RunRow"], None]
    ) -> None:
        super().__init__()
        self.number = label("", wrap=False)
        self.protocol = choice((protocol.title, protocol.name) for protocol in protocols)
        self.protocol.setAccessibleName("Protocol")
        select(self.protocol, run.protocol)
        most, longest = visit_plan.MAX_REPETITIONS, visit_plan.MAX_BREAK_MIN
        self.repetitions = _number("Repetitions", 1, most, run.repetitions, " repetitions")
        self.rest = _number("Break afterwards", 0, longest, run.break_min, " min break")
        self.rest.setSpecialValueText("Untimed break")
        self.remove = button("Remove", lambda: remove(self))
        fields = self.protocol, self.repetitions, self.rest, self.remove
        self.setLayout(row(self.number, *fields, grow=self.protocol))

    @property
    def run(self) -> PlannedRun:
        """The run as it is filled in."""
        return PlannedRun(self.protocol.currentData(), self.repetitions.value(), self.rest.value())


class PlanDialog(Dialog):
    """Stores the plan and the difficulty on Save. A taught key holds at once, for all patients."""

    def __init__(
        self, parent: QWidget, bridge: EngineBridge, patient: Patient, key: BreakKey
    ) -> None:
        super().__init__(parent, f"Visit plan of {patient.id}")
        self._patient, self._key = patient, key
        self._protocols = {p.name: p for p in read_protocols()[0] if not p.self_paced}
        self.rows: list[RunRow] = []
        self._rows, self.total = column(), label("", "heading")
        self.add = button("&Add a run", self._add_another)
        self.outputs = QCheckBox("Use the &outputs: ask to arm them before each run")
        self.level = choice([("As the protocol has it", None), *self._levels()])
        self.follows = QCheckBox("&Follow success, no easier than")
        self.easiest = choice(self._levels())
        self.easiest.setAccessibleName("The easiest that it may become")
        self.price, self.key_words = label("", "muted"), label()
        self.teach = button("&Teach a key or foot switch…", self._listen)
        self._look = button(
            "&Language and picture…", lambda: edit_appearance(self, bridge, patient)
        )
        self._lay_out()
        self._fill()
        for box in (self.level, self.easiest):
            box.currentIndexChanged.connect(self._show)
        self.follows.toggled.connect(self._show)
        self.finished.connect(lambda: key.listen(None))
        self.fit(900, 660)

    def _levels(self) -> list[tuple[str, float]]:
        return [(level_words(rate), rate) for rate in LEVELS]

    def _lay_out(self) -> None:
        runs = card(self._rows, row(self.add, self.total, grow=self.total), self.outputs)
        levels = form(("&Difficulty", self.level))
        levels.addRow(self.follows, self.easiest)
        key = card(row(self.key_words, self.teach, grow=self.key_words))
        body = scrolling(column(runs, card(levels, self.price), key, None))
        save = button("&Save", lambda: self.attempt(self._save), "primary")
        self.arrange(body, save, status=self._look)

    def _fill(self) -> None:
        try:
            plan = visit_plan.load_plan(self._patient)
        except InputError as error:
            self.notice.say(describe(error))
            plan = VisitPlan()
        difficulty = load_difficulty(self._patient)
        select(self.level, difficulty.false_rate)
        select(self.easiest, difficulty.easiest or STANDARD)
        self.follows.setChecked(difficulty.easiest is not None)
        self.outputs.setChecked(plan.outputs)
        for run in plan.runs or (self._usual_run(),):
            self._add(run)
        self._show_key()
        self.rows[0].protocol.setFocus()

    def _usual_run(self) -> PlannedRun:
        protocol = self._protocols.get(self._patient.protocol or "") or self._protocols["stroke"]
        return PlannedRun(protocol.name, visit_plan.usual_repetitions(protocol))

    def _add_another(self) -> None:
        self._add(self.rows[-1].run if self.rows else self._usual_run())

    def _add(self, run: PlannedRun) -> None:
        made = RunRow(run, list(self._protocols.values()), self._remove)
        made.protocol.currentIndexChanged.connect(self._show)
        for box in (made.repetitions, made.rest):
            box.valueChanged.connect(self._show)
        self.rows.append(made)
        self._rows.addWidget(made)
        fields = [f for r in self.rows for f in (r.protocol, r.repetitions, r.rest, r.remove)]
        others = self.add, self.outputs, self.level, self.follows, self.easiest, self.teach
        for before, after in pairwise((*fields, *others)):
            self.setTabOrder(before, after)
        self._show()

    def _remove(self, gone: RunRow) -> None:
        self.rows.remove(gone)
        self.add.setFocus()
        gone.hide()
        gone.deleteLater()
        self._show()

    def _plan(self) -> VisitPlan:
        return VisitPlan(tuple(each.run for each in self.rows), self.outputs.isChecked())

    def _show(self) -> None:
        plan = self._plan()
        for number, each in enumerate(self.rows, 1):
            each.number.setText(f"Run {number}")
            each.rest.setEnabled(number < len(self.rows))
        self.add.setEnabled(len(self.rows) < visit_plan.MAX_RUNS)
        known = [run for run in plan.runs if run.protocol in self._protocols]
        seconds = sum(
            visit_plan.run_seconds(self._protocols[run.protocol], run.repetitions) for run in known
        )
        minutes = math.ceil(seconds / 60) + sum(run.break_min for run in plan.runs[:-1])
        target = f"{plan.repetitions} repetitions in about {minutes} min"
        self.total.setText(target if plan.runs else "No plan: you start each run yourself")
        self._show_price(plan.repetitions or 100)

    def _show_price(self, repetitions: int) -> None:
        if self.follows.isChecked() and self.level.currentData() is None:
            select(self.level, min(STANDARD, self.easiest.currentData()))
        self.easiest.setEnabled(self.follows.isChecked())
        difficulty = self._difficulty()
        rate = max(difficulty.false_rate or 0, difficulty.easiest or 0)
        price = "Easier lets more efforts succeed, and also more trials with no effort."
        if rate:
            price += (
                f" With no effort at all, about {rate * repetitions:.0f} "
                f"of {repetitions} repetitions may still trigger."
            )
        self.price.setText(f"{price} {_FOLLOWING}" if difficulty.easiest else price)

    def _difficulty(self) -> Difficulty:
        easiest = self.easiest.currentData() if self.follows.isChecked() else None
        return Difficulty(self.level.currentData(), easiest)

    def _listen(self) -> None:
        self.key_words.setText("Now press the key, or the foot switch.")
        self._key.listen(self._learn)

    def _learn(self, key: str) -> None:
        self.attempt(lambda: self._key.use(key))
        self._show_key()

    def _show_key(self) -> None:
        key = self._key.key
        held = " While you type in a field, it must be held down." * types(key)
        self.key_words.setText(f"On this computer, the patient asks for a break with {key}.{held}")

    def _save(self) -> None:
        plan, difficulty = self._plan(), self._difficulty()
        for number, run in enumerate(plan.runs, 1):
            if run.protocol not in self._protocols:
                raise InputError(f"The protocol of run {number} is not here. Choose another.")
        if (difficulty.easiest or 1) < (difficulty.false_rate or 0):
            raise InputError("The difficulty is easier than its limit. Change one of the two.")
        visit_plan.save_plan(self._patient, plan)
        save_difficulty(self._patient, difficulty)
        self.accept()


def edit_plan(
    parent: QWidget,
    bridge: EngineBridge,
    patient: Patient,
    key: BreakKey,
    saved: Callable[[], object],
) -> None:
    """Open the dialog, unless a run is under way. A failure goes to the bridge's `failed`."""
    try:
        if not bridge.running:
            dialog = PlanDialog(parent, bridge, patient, key)
            dialog.accepted.connect(bridge.reread_patient)
            dialog.accepted.connect(saved)
            dialog.open()
    except InputError as error:
        bridge.failed.emit(describe(error))
