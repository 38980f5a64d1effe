from dataclasses import replace

import numpy as np
import pytest
from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QApplication, QMessageBox

from bci_online.gui.break_key import break_key
from bci_online.gui.visit.arm_dialog import ArmDialog
from bci_online.outputs.settings import OutputSettings, save_outputs
from bci_online.records.store.changes import changes_of
from bci_online.records.store.notes import notes_of
from bci_online.records.store.patients import Patient, save_patient
from bci_online.session.patient import difficulty
from bci_online.session.patient.difficulty import Difficulty, load_difficulty, save_difficulty
from bci_online.session.patient.visit_plan import PlannedRun, VisitPlan, load_plan, save_plan
from bci_online.session.protocol.definition import save_protocol
from tests.support.engine import CAP, Recorded, UdpReceiver, quick

F8 = Qt.Key.Key_F8


@pytest.fixture
def patient():
    short = {"baseline_s": 2, "fixation_s": 1, "gap_min_s": 0.5, "gap_max_s": 0.5}
    save_protocol(replace(quick("left-right", **short), name="short"))
    return save_patient(Patient("P1", affected_side="left", protocol="short"))


@pytest.fixture
def said(operator, monkeypatch):
    lines = []
    monkeypatch.setattr(operator.window.sound, "announce", lambda text, tone: lines.append(text))
    return lines


@pytest.fixture
def receiver():
    with UdpReceiver() as udp:
        save_outputs(OutputSettings(udp=udp.address))
        yield udp


def visit(operator, patient, *runs, outputs=False):
    save_plan(patient, VisitPlan(tuple(PlannedRun("short", n, 1) for n in runs), outputs))
    operator.bridge.open_visit(patient.id)
    operator.until(lambda: operator.bridge.visit and not operator.bridge.busy)
    operator.plug_in()
    return operator.window.strip()


def shows(operator, strip, words):
    operator.until(lambda: words in strip.line.text())


def finish(operator):
    operator.reaches("run")
    operator.play_until(lambda: not operator.bridge.running)
    result = operator.reaches("result").result
    operator.page("run").participant.hide()
    return result


def test_a_plan_is_edited_and_then_runs_from_one_click(operator, patient, said):
    strip = visit(operator, patient)
    operator.press("Visit plan")
    dialog = operator.dialog
    dialog.rows[0].repetitions.setValue(2)
    operator.press("Add a run", dialog)
    assert dialog.total.text() == "4 repetitions in about 3 min"
    operator.press("Save", dialog)
    assert load_plan(patient).runs == (PlannedRun("short", 2, 2),) * 2
    shows(operator, strip, "Next is run 1 of 2 · 0 of 4 repetitions · 3 min left")
    clock = [0.0]
    strip.guide.now = lambda: clock[0]
    operator.press("Start run 1")
    assert finish(operator).rates.efforts == 2
    shows(operator, strip, "Break 2:00, then it goes on · 2 of 4 repetitions")
    clock[0] = 115
    operator.until(lambda: "nearly over" in said[-1])
    assert not operator.bridge.running
    clock[0] = 120
    finish(operator)
    shows(operator, strip, "The plan is done · 4 of 4 repetitions")
    assert operator.bridge.plan.trials is None


def test_each_planned_run_is_armed_anew_with_the_difficulty_that_it_will_use(
    operator, patient, receiver, monkeypatch
):
    monkeypatch.setattr(difficulty, "ENOUGH_EFFORTS", 1)
    save_difficulty(patient, Difficulty(0.02, easiest=0.05))
    strip = visit(operator, patient, 1, 1, outputs=True)
    monkeypatch.setattr(operator.source, "imagine", lambda label: None)  # no effort succeeds
    recordings = []
    for number, rate in ((1, "2%"), (2, "5%")):
        operator.press(f"Start run {number}")
        dialog = operator.dialog
        operator.until(dialog.arm.isEnabled)
        assert dialog.bound["Limits"].text().startswith(f"{rate} of trials with no effort")
        assert not (operator.bridge.running or operator.bridge.state.outputs.armed)
        assert ("Looser" in dialog.warnings.text()) == (number == 2)
        operator.press("Arm and start", dialog)
        recordings.append(Recorded(finish(operator).recording))
        assert not (strip.guide.goes_on or operator.bridge.state.outputs.armed)
        operator.until(lambda n=number: not strip.start.text().endswith(str(n)))
    assert [r.events("binding")[0]["limits"]["false_rate"] for r in recordings] == [0.02, 0.05]
    change = recordings[1].events("difficulty")[0]["last_change"]
    assert "after 0 of 1 efforts" in change and change == changes_of(patient)[-1].text


def test_an_easier_difficulty_disarms_and_is_logged(operator, patient, receiver):
    visit(operator, patient)
    operator.bridge.arm(OutputSettings(udp=receiver.address))
    operator.until(lambda: operator.bridge.state.outputs.armed)
    operator.press("Visit plan")
    dialog = operator.dialog
    dialog.rows[0].repetitions.setValue(4)
    dialog.level.setCurrentIndex(dialog.level.findData(0.2))
    assert "about 1 of 4 repetitions may still trigger" in dialog.price.text()
    dialog.follows.setChecked(True)
    operator.press("Save", dialog)
    assert "easier than its limit" in dialog.notice.text() and not changes_of(patient)
    dialog.follows.setChecked(False)
    operator.press("Save", dialog)
    operator.until(lambda: operator.bridge.state.outputs.reason == "the limits changed")
    operator.window.go("protocol")
    page = operator.page("protocol")
    assert page.false_rate.currentText() == "Easiest (20% false triggers)"
    page.false_rate.setCurrentIndex(0)
    page.false_rate.activated.emit(0)
    assert load_difficulty(patient).false_rate == 0.02 and len(changes_of(patient)) == 2


@pytest.mark.parametrize("window", ["operator", "participant"])
def test_the_patients_key_switches_off_pauses_speaks_and_is_logged(
    operator, patient, receiver, said, window
):
    strip = visit(operator, patient, 4, outputs=True)
    operator.press("Start run 1")
    operator.press("Arm and start", operator.dialog)
    page = operator.reaches("run")
    operator.play_until(lambda: operator.run.scene.phase == "feedback")
    assert operator.bridge.state.outputs.armed
    page.participant.setVisible(window == "participant")
    operator.qtbot.keyClick(page.participant if window == "participant" else page.note, F8)
    assert not operator.bridge.engine.arming.gate.state.armed  # at once, with no further EEG
    operator.play(0.5)
    assert operator.run.paused and said == ["We are taking a break."]
    shows(operator, strip, "The patient asks for a break")
    assert not page.participant.isVisible()  # on one monitor, it would hide that line
    operator.press("Go on")
    assert isinstance(operator.dialog, ArmDialog) and operator.run.paused
    operator.press("Arm and go on", operator.dialog)
    operator.until(lambda: not operator.dialogs)
    operator.play(0.5)
    assert operator.bridge.state.outputs.armed and not operator.run.paused
    shows(operator, strip, "Run 1 of 1")
    assert page.participant.isVisible() == (window == "participant")
    recorded = Recorded(operator.stop().result.recording)
    assert len(recorded.events("break_requested")) == 1
    assert recorded.events("disarmed")[0]["reason"] == "the patient asked for a break"
    assert [note.text for note in notes_of(patient)] == ["The patient asked for a break."]


def test_a_taught_key_presses_no_button_and_holds_the_next_run(operator, patient, said):
    strip = visit(operator, patient, 1, 1)
    operator.press("Visit plan")
    dialog = operator.dialog
    for key in (Qt.Key.Key_P, Qt.Key.Key_Space):
        operator.press("Teach", dialog)
        operator.qtbot.keyClick(dialog.teach, key)
        assert ("has a use" in dialog.notice.text()) == (key == Qt.Key.Key_P)
    assert break_key() == "Space" and not strip.guide.break_asked
    dialog.reject()
    operator.press("Start run 1")
    note = operator.reaches("run").note
    operator.window.activateWindow()
    note.setFocus()
    operator.until(note.hasFocus)
    operator.qtbot.keyClicks(note, "a b")
    assert note.text() == "a b" and not strip.guide.break_asked
    held = QKeyEvent(QEvent.Type.KeyPress, Qt.Key.Key_Space, Qt.KeyboardModifier(0), " ", True)
    QApplication.sendEvent(note, held)
    operator.play(0.2)
    assert operator.run.paused
    note.clear()
    note.clearFocus()
    operator.press("Go on")
    finish(operator)
    assert strip.guide.goes_on
    operator.qtbot.keyClick(strip.start, Qt.Key.Key_Space)
    assert not (strip.guide.goes_on or operator.bridge.busy or operator.bridge.running)
    assert said[-1] == "We are taking a break."
    operator.until(lambda: any("between runs" in note.text for note in notes_of(patient)))


@pytest.mark.parametrize("start", ["signal", "protocol", "plan"])
def test_starting_with_every_channel_flat_needs_confirming(operator, patient, start):
    visit(operator, patient, *[1] * (start == "plan"))
    operator.source.spoil = lambda data: 0 * data
    page = operator.page("signal")
    operator.play_until(lambda: "not ready" in page.headline.text() or operator.qtbot.wait(30))
    assert "plugged in" in page.summary.text()
    if start == "protocol":
        operator.window.go(start)
    operator.press("Start")
    assert isinstance(operator.dialog, QMessageBox) and not operator.bridge.busy
    operator.press("Cancel", operator.dialog)
    assert not (operator.bridge.busy or operator.bridge.running)
    operator.press("Start")
    operator.press("Start anyway", operator.dialog)
    operator.reaches("run")


def test_the_verdict_on_screen_leaves_out_what_the_model_does_not_use(operator):
    source = operator.plug_in(channels=(*CAP, "Fp1", "Fp2", "O1", "O2", "Oz"))
    source.spoil = lambda data: data * (np.arange(data.shape[1]) < len(CAP))
    page = operator.page("signal")

    def judged():
        return page.head.status.get("Oz") == "FLAT" and "the model uses" in page.summary.text()

    operator.play_until(lambda: judged() or operator.qtbot.wait(30))
    assert page.headline.text() == "Signal: ready"


def test_a_difficulty_changed_in_the_record_alone_disarms(operator, patient, receiver):
    visit(operator, patient)
    operator.bridge.arm(OutputSettings(udp=receiver.address))
    operator.until(lambda: operator.bridge.state.outputs.armed and not operator.bridge.busy)
    save_difficulty(patient, Difficulty(0.2))
    operator.bridge.controller.reread_patient()
    assert operator.bridge.engine.arming.gate.state.reason == "the limits changed"
