"""Every page and dialog fits a small screen in the longest language, and works by keyboard."""

from dataclasses import replace
from importlib import import_module
from pkgutil import walk_packages

import pytest
from PyQt6.QtCore import QEvent
from PyQt6.QtWidgets import QApplication, QDialog, QTabWidget

import bci_online.gui
from bci_online.gui.page import Dialog
from bci_online.gui.stage.appearance import Appearance, save_appearance
from bci_online.records.store.notes import add_note
from bci_online.records.store.patients import Patient, save_patient
from bci_online.session.patient.visit_plan import PlannedRun, VisitPlan, save_plan
from bci_online.session.protocol.definition import load_protocol
from bci_online.sources.connect import describe_source
from bci_online.translations import use_language
from tests.support.engine import quick
from tests.support.visits import store_visit
from tools.screenshots import fit

LONGEST = Appearance("de")
PATIENT = "STROKE-2026-0001"


class Inspector:
    def __init__(self, operator):
        self.operator, self.faults, self.seen = operator, [], set()

    def look(self, name, window=None):
        window = window or self.operator.window
        self.seen.update(type(window).__mro__)
        wanted = window.size()
        for room in (fit.LAPTOP, fit.SCALED):
            window.resize(wanted.boundedTo(room) if isinstance(window, QDialog) else room)
            tabs = next((t for t in window.findChildren(QTabWidget) if t.isVisible()), None)
            for index in range(tabs.count() if tabs else 1):
                if tabs:
                    tabs.setCurrentIndex(index)
                self._settle()
                where = f"{name} {index + 1} at {room.width()}"
                self.faults += [f"{where}: {fault}" for fault in fit.misfits(window, room)]

    def dialog(self, button="", close=True):
        if button:
            self.operator.press(button)
        dialog = self.operator.dialog
        dialog.showNormal()
        self.look(type(dialog).__name__, dialog)
        if close:
            dialog.reject()
            self._settle()
        return dialog

    def _settle(self):
        self.operator.window._refresh()
        for _ in range(4):  # a layout's request goes up one level each time
            QApplication.processEvents()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def inspector(operator):
    save_appearance(None, LONGEST)
    yield Inspector(operator)
    use_language("en")


def all_dialogs():
    modules = walk_packages(bci_online.gui.__path__, "bci_online.gui.")
    found = (item for module in modules for item in vars(import_module(module.name)).values())
    kinds = {item for item in found if isinstance(item, type) and issubclass(item, QDialog)}
    return {kind for kind in kinds if kind.__module__.startswith("bci_online")} - {Dialog}


def without_a_patient(operator, see):
    for index in range(operator.page("source").kinds.count()):
        operator.page("source").kinds.setCurrentRow(index)
        see.look(f"source {index}")
    operator.plug_in()
    operator.play(1)
    see.look("signal")
    operator.bridge.mapping_needed.emit(operator.bridge.connection, describe_source("simulator"))
    see.dialog()
    try_it(operator, see)
    operator.bridge.choose(protocol=load_protocol("stroke"), side="left")
    operator.window.go("protocol")
    see.look("protocol")
    for button in ("Edit timing", "Language", "First time", "Outputs"):
        see.dialog(button)
    controls = operator.start(load_protocol("free")).controls
    for index in range(controls.activity.count()):
        controls.activity.setCurrentIndex(index)
        see.look(f"self-paced {index}")
    controls.activity.setCurrentText("Choice board")
    see.dialog("Edit")
    operator.stop()
    see.look("unfiled result")
    see.dialog("File under")


def try_it(operator, see):
    window = operator.window.try_it()
    see.dialog(close=False)
    window._resume()
    see.look("verdict", window)
    window._play_freely("needs")
    operator.until(lambda: operator.bridge.running and not operator.bridge.busy)
    operator.play(0.5)
    see.look("board", window)
    operator.bridge.stop()
    operator.until(lambda: not operator.bridge.running)
    see.dialog()


def in_the_record(operator, see):
    operator.window.go("patients")
    see.look("list")
    for button in ("New patient", "Search notes"):
        see.dialog(button)
    operator.press("Open record")
    record = operator.page("patients").clinic.record
    see.look("record")
    see.dialog("Delete the patient")
    record.tabs.setCurrentWidget(record.scores)
    for button in ("Add a score", "New scale", "Remove a scale"):
        see.dialog(button)
    record.go_to()
    for button in ("Visit plan", "Add a note", "Correct", "Export"):
        see.dialog(button)
    operator.press("Start visit")
    see.dialog(close=False).accept()


def in_a_visit(operator, see):
    operator.until(lambda: not operator.bridge.busy)
    source = operator.plug_in(origin="simulated")
    source.spoil = lambda data: 0 * data
    signal = operator.page("signal")
    operator.play_until(lambda: "not ready" in signal.headline.text() or operator.qtbot.wait(30))
    see.look("signal of a visit")
    source.spoil = None
    operator.window.go("protocol")
    see.look("protocol of a visit")
    operator.press("Start run")
    operator.press("Start anyway", see.dialog(close=False))
    see.dialog()
    operator.start(replace(quick("left-right"), baseline_s=2))
    operator.play(16)
    see.look("run")
    stage = operator.page("run").stage
    assert stage.visibleRegion().boundingRect() == stage.rect()
    operator.window.strip().guide.take_break()
    operator.play(0.2)
    see.look("break")
    operator.stop()
    see.look("result")
    see.dialog("Look at the run")


def test_every_screen_fits_and_works_by_keyboard(operator, inspector):
    patient = save_patient(Patient(PATIENT, affected_side="right", planned_visits=25))
    add_note(store_visit(PATIENT, trials=2), "In the finger flexors, after the run.", "spasm")
    save_plan(patient, VisitPlan((PlannedRun("left-right", 40),) * 3, outputs=True))
    for walk in (without_a_patient, in_the_record, in_a_visit):
        walk(operator, inspector)
    assert inspector.faults == []
    assert all_dialogs() - inspector.seen == set()
