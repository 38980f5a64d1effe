"""What the operator's window does for safety, and what it must always say."""

import sys

import pytest
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtGui import QWheelEvent
from PyQt6.QtWidgets import QApplication, QMessageBox

from bci_online.gui.app import _errors_on_screen
from bci_online.gui.stage.sound import Sound
from bci_online.gui.widgets import select
from bci_online.outputs import gate, presence
from bci_online.outputs.settings import OutputSettings, load_outputs
from bci_online.records.store.patients import Patient, save_patient
from bci_online.session.protocol.definition import load_protocol
from tests.support.engine import Recorded, UdpReceiver, quick
from tests.support.outlets import until


@pytest.fixture
def udp():
    with UdpReceiver() as receiver:
        yield receiver


def arm(operator, udp, protocol, test_mode=False, **plan):
    operator.bridge.choose(protocol=protocol, **plan)
    operator.bridge.arm(OutputSettings(udp=udp.address, test_mode=test_mode))
    operator.until(lambda: not operator.bridge.busy)


def armed(operator):
    return operator.bridge.engine.arming.gate.state.armed


def open_visit(operator):
    save_patient(Patient("P7", "left", protocol="stroke"))
    operator.plug_in()
    operator.bridge.open_visit("P7", lambda: operator.window.go("protocol"))
    return operator.reaches("protocol")


def outputs_dialog(operator, udp):
    operator.press("Outputs off")
    dialog = operator.dialog
    operator.until(dialog.checks[0].isEnabled)
    dialog.udp.setChecked(True)
    dialog.address.setText(udp.address)
    return dialog


def test_the_window_gives_signs_of_life_until_it_freezes(operator, udp, monkeypatch):
    operator.plug_in()
    arm(operator, udp, quick())
    page = operator.start(quick())
    watch = operator.bridge.engine.arming.gate._presence
    first = watch.lapses
    operator.until(lambda: watch.lapses > first + 0.2)
    monkeypatch.setattr(presence, "OPENING_S", 0)
    monkeypatch.setattr(presence, "DISARM_S", 0.2)
    until(lambda: udp.values("trigger")[-1:] == ["off"])  # this thread handles no event meanwhile
    operator.until(lambda: "stopped responding" in page.notices.text())


def test_esc_disarms_at_once(operator, udp):
    operator.plug_in()
    arm(operator, udp, quick())
    operator.until(lambda: operator.bridge.state.outputs.armed)
    assert QApplication.testAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    operator.key(Qt.Key.Key_Escape)
    assert not armed(operator)


def test_an_uncaught_error_disarms(operator, udp):
    operator.plug_in()
    arm(operator, udp, quick())
    with _errors_on_screen(operator.window):
        sys.excepthook(ValueError, ValueError("anything"), None)
    assert not armed(operator)


def test_a_run_can_be_armed_long_after_it_began(operator, udp):
    operator.plug_in()
    operator.start(quick())
    operator.bridge.engine.arming.gate._presence._required_from -= 60
    arm(operator, udp, quick())
    operator.until(lambda: len(udp.values("heartbeat")) > 3 or not armed(operator))
    assert armed(operator)


def test_the_dialog_arms_only_what_it_shows(operator, udp):
    operator.plug_in()
    dialog = outputs_dialog(operator, udp)
    operator.bridge.controller.choose(false_rate=0.5)  # and the dialog has yet to hear of it
    dialog.arm.click()
    operator.until(lambda: not operator.bridge.busy)
    assert not armed(operator) and "limits changed" in dialog.notice.text()


def test_closed_eyes_arm_only_with_sound_and_losing_it_is_the_first_notice(
    operator, udp, monkeypatch
):
    operator.plug_in()
    arm(operator, udp, quick("stroke"), side="left")
    assert "Connect a loudspeaker" in operator.error() and not armed(operator)
    operator.window.sound.changed.emit(True)
    arm(operator, udp, quick("stroke"))
    page = operator.start(quick("stroke"))
    assert armed(operator)
    monkeypatch.setattr(Sound, "problem", lambda *_, **__: "No sound.")
    operator.window.sound.changed.emit(False)
    assert not armed(operator)
    operator.until(lambda: "disarmed" in page.notices.text())
    lines = page.notices.text().splitlines()
    assert "No sound" in lines[0] and "disarmed" in lines[1] and "No patient" in lines[-1]


def test_the_dialog_shows_the_binding_before_arming_and_a_change_is_told(operator, udp):
    open_visit(operator)
    operator.window.sound.changed.emit(True)
    dialog = outputs_dialog(operator, udp)
    dialog.rig.setText("room-2")
    shown = " ".join(text.text() for text in dialog.bound.values())
    assert all(part in shown for part in ("P7", "left hand", "10%", "by hand", udp.address))
    assert not armed(operator)
    operator.press("Arm", dialog)
    operator.until(lambda: "Patient: P7" in operator.window.arming.text())
    operator.until(lambda: load_outputs().rig == "room-2")
    operator.press("Done", dialog)
    operator.bridge.use(load_protocol("graz"))
    operator.until(lambda: "disarmed, because" in operator.window.arming.text())


def test_a_wiring_check_is_sent_only_once_confirmed(operator, udp, monkeypatch):
    monkeypatch.setattr(gate, "CHECK_LEAD_S", 0.0)
    operator.plug_in()
    dialog = outputs_dialog(operator, udp)
    operator.press("Check wiring: right", dialog)
    assert not operator.bridge.busy
    operator.press("Cancel", operator.dialog)
    operator.press("Check wiring: left", dialog)
    operator.press("Switch it on", operator.dialog)
    operator.until(lambda: ("/bci/trigger", "left_hand", "check") in udp.heard)
    assert "right_hand" not in udp.values("trigger")


def test_the_wheel_changes_no_side_and_no_limit(operator):
    page = open_visit(operator)
    operator.press("Edit timing")
    longest, flags = operator.dialog.numbers["max_on_s"], Qt.KeyboardModifier.NoModifier
    for box in (page.side, page.false_rate, longest):
        notch = QPointF(5, 5), QPointF(5, 5), QPoint(), QPoint(0, -120), Qt.MouseButton.NoButton
        QApplication.sendEvent(box, QWheelEvent(*notch, flags, Qt.ScrollPhase.NoScrollPhase, False))
    assert (page.side.currentData(), page.false_rate.currentData()) == ("left", 0.1)
    assert longest.value() == 4 and operator.bridge.plan.side is None


def test_a_side_against_the_record_is_asked_about(operator):
    open_visit(operator)
    operator.bridge.choose(side="right")
    operator.press("Start")
    assert "left side is affected" in operator.dialog.text()
    operator.press("Cancel", operator.dialog)
    assert not (operator.bridge.busy or operator.bridge.running)
    operator.press("Start")
    operator.press("Train the right hand", operator.dialog)
    page = operator.reaches("run")
    assert operator.run.classes == ("rest", "right_hand") and "record says" in page.notices.text()


def test_the_outputs_are_off_while_quitting_is_asked_about(operator, udp, monkeypatch):
    operator.plug_in()
    arm(operator, udp, quick())
    operator.start(quick())
    seen = [armed(operator)]
    monkeypatch.setattr(QMessageBox, "question", lambda *_: seen.append(armed(operator)))
    assert not operator.window._confirm() and seen == [True, False]


def test_the_rate_is_set_on_the_protocol_page_and_in_the_editor(operator):
    page = open_visit(operator)
    for rate in (1.0, 0.05):
        select(page.false_rate, rate)
        page.false_rate.activated.emit(0)
        operator.until(lambda rate=rate: ("detector is off" in page.notice.text()) == (rate == 1))
    operator.press("Edit timing")
    dialog = operator.dialog
    assert operator.bridge.visit.difficulty.false_rate == 0.05  # the patient's, not the protocol's
    assert dialog.numbers["false_rate"].text() == "10.0%" and dialog.detector.isChecked()
    dialog.numbers["false_rate"].setValue(3)
    operator.press("Save", dialog)
    operator.until(lambda: page.false_rate.currentData() == 0.03)
    assert load_protocol(operator.bridge.plan.protocol.name).false_rate == 0.03


def test_no_patient_is_said_before_during_and_after_the_run(operator):
    operator.plug_in()
    assert "No patient" in operator.window.status.text()
    assert "No patient" in operator.start(quick()).notices.text()
    page = operator.stop()
    assert "No patient" in page.unfiled.text()
    page.after_visit.filed.emit(page.result.recording.with_name("filed.xdf"))
    assert not page.unfiled.isVisible()


def test_a_note_can_be_typed_in_the_participant_s_window(operator):
    operator.plug_in()
    window = operator.start(quick()).participant
    operator.key(Qt.Key.Key_F11)
    operator.until(window.isActiveWindow)
    for letter in "nspasm\r":
        operator.qtbot.keyClick(window.focusWidget() or window, letter)
    operator.play(0.1)
    recorded = Recorded(operator.stop().result.recording)
    assert [note["text"] for note in recorded.events("note")] == ["spasm"]
    assert not recorded.events("skip") and not recorded.events("pause")


def test_stop_and_the_marks_are_on_a_narrow_screen(operator, udp):
    operator.plug_in(origin="simulated")
    arm(operator, udp, quick(), test_mode=True)
    window = operator.window
    window.resize(960, 500)
    operator.start(quick())
    operator.until(lambda: window.marks.text() == "Simulated EEG · Test mode")
    assert window.width() == 960
    for part in (window.stop, window.marks):
        assert part.width() >= part.sizeHint().width()
        assert part.mapTo(window, part.rect().topRight()).x() < 960
