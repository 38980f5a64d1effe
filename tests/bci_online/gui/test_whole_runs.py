import threading
import uuid
from datetime import timedelta

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QScrollArea

from bci_online.gui.widgets import select
from bci_online.records.store.patients import Patient, find_patient, save_patient
from bci_online.records.store.visit_store import require_visits
from bci_online.session.decoder_choice import warm_up
from bci_online.session.decoding import DecodingOptions
from bci_online.sources.lsl.serve import Replay
from calibration_free import load_model, read_recording
from calibration_free.offline import decode_session
from calibration_free.stream import Trial
from tests.support.engine import Recorded, quick

ALT = Qt.KeyboardModifier.AltModifier
HANDS = {"T1": "left_hand", "T2": "right_hand"}


def test_the_keyboard_alone_leads_from_the_simulator_to_a_result(operator):
    for _ in range(3):
        operator.key(Qt.Key.Key_Down)
    select(operator.page("source").simulator.speed, 10.0)
    operator.bridge.choose(protocol=quick())
    operator.key(Qt.Key.Key_Return)
    signal = operator.reaches("signal")
    operator.until(lambda: "look good" in signal.summary.text())
    assert operator.window.marks.text() == "Simulated EEG"
    operator.key(Qt.Key.Key_O, ALT)
    operator.reaches("protocol")
    operator.key(Qt.Key.Key_S, ALT)
    page = operator.reaches("result")
    assert page.result.ending == "finished" and len(page.result.trials) == 4
    assert page.headline.text().startswith("Simulated")
    assert "not above chance" in page.verdict.text()
    assert "trials" in page.advice.text()
    assert len(Recorded(page.result.recording).cues) == 4


def test_a_real_recording_over_lsl_moves_the_feedback_and_agrees_with_decode(operator, real_data):
    recording, name = read_recording(real_data("eegmmidb/S042R04.edf")), f"replay-{uuid.uuid4()}"
    warm_up(quick(), DecodingOptions())
    replay = Replay(recording, name, speed=8)
    server = threading.Thread(target=replay.play, args=(120,))
    server.start()
    show, moved = operator.page("run").staged, set()

    def watch():
        if show.run and show.run.scene.phase == "feedback" and abs(show.balance.value) > 0.01:
            moved.add(show.run.scene.trial)

    show.moved.connect(watch)
    operator.bridge.choose(adapt="align")
    page = operator.choose_stream(name)
    assert "first trials" in page.replay.text()
    for marker, hand in HANDS.items():
        page.lsl.markers[hand].setText(marker)
    operator.press("Start at once")
    result = operator.reaches("result").result
    server.join()
    offline = decode_session(load_model(), [recording], events=HANDS)
    expected = [(t.cue, t.decision) for _, t in offline if isinstance(t, Trial)]
    assert [(t.cue, t.decision) for t in result.trials] == expected and len(expected) == 15
    assert moved and operator.window.marks.text() == "Replayed EEG"


def test_a_real_person_has_feedback_in_the_first_trial(operator, real_data):
    panel = operator.open_file(real_data("eegmmidb/S042R04.edf"))
    operator.until(lambda: panel.events)
    assert "64 channels, 160 Hz" in panel.summary.text()
    for label, name in HANDS.items():
        select(panel.events[label], name)
    select(panel.speed, 2.0)
    operator.press("Connect")
    operator.reaches("signal")
    show, trials = operator.page("run").staged, []
    show.moved.connect(
        lambda: show.run and show.balance.value and trials.append(show.run.scene.trial)
    )
    operator.press("Start")
    operator.until(lambda: trials)
    assert trials[0] == 1


def test_every_page_fits_a_small_laptop(operator):
    operator.plug_in(origin="simulated")
    area = operator.window.findChild(QScrollArea, options=Qt.FindChildOption.FindDirectChildrenOnly)

    def fits():
        operator.qtbot.wait(250)
        bars = area.verticalScrollBar(), area.horizontalScrollBar()
        return operator.window.width() <= 1366 and not any(bar.maximum() for bar in bars)

    for name in ("patients", "source", "signal", "protocol"):
        operator.window.go(name)
        assert fits(), name
    operator.start(quick("free", trials=0))
    assert fits()
    operator.stop()
    assert fits()


def test_a_returning_patient_is_three_clicks_from_a_run(operator):
    save_patient(Patient("P7", "left", source="simulator", protocol="stroke"))
    operator.press("Patients")
    operator.press("Start visit")
    operator.reaches("signal")
    operator.press("Start")
    operator.reaches("run")
    assert operator.run.classes == ("rest", "left_hand")
    assert "Patient P7" in operator.window.status.text()
    assert operator.stop().after_visit.isVisible()
    operator.press("End the visit")
    operator.reaches("patients")
    assert len(require_visits(find_patient("P7"))) == 1
    assert not operator.window.tabs["result"].isEnabled()


def test_starting_an_open_visit_again_goes_on_with_it_but_not_the_next_day(operator):
    save_patient(Patient("P7", "left", source="simulator", protocol="stroke"))

    def visit():
        operator.press("Patients")
        operator.press("Start visit")
        operator.reaches("signal")
        return operator.bridge.visit

    first = visit()
    assert visit() is first
    first._day -= timedelta(days=1)
    assert visit().key != first.key


def test_one_patients_side_does_not_pass_to_the_next(operator):
    operator.plug_in()
    operator.bridge.choose(protocol=quick("stroke"), side="left")
    operator.bridge.open_visit("new", operator.bridge.start)
    assert "Choose its side" in operator.error()
    assert not operator.bridge.running


def test_nor_does_it_when_the_next_ones_protocol_is_gone(operator):
    save_patient(Patient("P2", "right", protocol="deleted"))
    operator.bridge.choose(protocol=quick("stroke"), side="left", model="sisae")
    operator.bridge.open_visit("P2")
    assert "deleted" in operator.error()
    assert (operator.bridge.plan.side, operator.bridge.plan.model) == (None, None)


def test_a_side_corrected_during_a_visit_is_the_one_trained(operator):
    save_patient(Patient("P7", "left", source="simulator", protocol="stroke"))
    operator.press("Patients")
    operator.press("Start visit")
    operator.reaches("signal")
    operator.press("Patients")
    operator.press("Open record")
    operator.press("Edit")
    dialog = operator.dialog
    dialog.id.setText("P8")
    select(dialog.side, "right")
    operator.press("Save", dialog)
    operator.press("2 Signal")
    operator.press("Start")
    operator.reaches("run")
    assert operator.run.classes == ("rest", "right_hand")
    assert "Patient P8" in operator.window.status.text()
