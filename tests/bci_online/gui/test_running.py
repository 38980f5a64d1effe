import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor

from bci_online.gui import theme
from bci_online.outputs.settings import OutputSettings, load_outputs
from bci_online.session.self_paced.menu import load_menu
from tests.support.engine import Recorded, UdpReceiver, quick


def coloured(widget, colour):
    """Return the x, from -1 to 1, of each sampled pixel of this colour."""
    image, wanted = widget.grab().toImage(), QColor(colour).rgb()
    columns, rows = range(0, image.width(), 4), range(0, image.height(), 4)
    return [2 * x / image.width() - 1 for x in columns for y in rows if image.pixel(x, y) == wanted]


@pytest.fixture
def heard(operator, monkeypatch):
    sounds = []
    monkeypatch.setattr(operator.window.sound, "play", sounds.append)
    for voice in ("speak", "announce"):
        monkeypatch.setattr(
            operator.window.sound, voice, lambda words, instead: sounds.append(words)
        )
    return sounds


def test_the_cue_is_central_and_marked_and_its_painting_is_recorded(operator, heard):
    operator.plug_in(origin="simulated")
    page = operator.start(quick())
    operator.play_until(lambda: operator.run.scene.phase == "cue")
    scene = operator.run.scene
    arrow = coloured(
        page.stage, theme.STAGE_LEFT if scene.cue == "left_hand" else theme.STAGE_RIGHT
    )
    assert arrow and max(map(abs, arrow)) < 0.25
    assert coloured(page.stage, theme.WARNING_PALE) and heard == ["beep"]
    operator.qtbot.wait(20)
    operator.play(0.1)
    recorded = Recorded(operator.stop().result.recording)
    assert scene.number in [event["scene"] for event in recorded.events("painted")]


def test_pause_skip_and_note_by_their_keys(operator):
    operator.plug_in()
    page = operator.start(quick())
    assert not operator.window.tabs["signal"].isEnabled()  # that would hide the cues
    operator.key(Qt.Key.Key_P)
    operator.play(0.1)
    operator.until(lambda: page.progress.text() == "Paused")
    operator.key(Qt.Key.Key_P)
    operator.play_until(lambda: operator.run.scene.phase == "cue")
    operator.key(Qt.Key.Key_S)
    operator.key(Qt.Key.Key_N)
    operator.qtbot.keyClicks(operator.window.focusWidget(), "spasm <b>")
    operator.key(Qt.Key.Key_Return)
    page.adverse.click()
    operator.qtbot.keyClicks(operator.window.focusWidget(), "pain")
    operator.qtbot.keyClick(page.note, Qt.Key.Key_Return, Qt.KeyboardModifier.ControlModifier)
    operator.play(0.1)
    result = operator.stop().result
    assert [trial.reason for trial in result.trials] == ["skipped"]
    notes = [(n["text"], n.get("adverse")) for n in Recorded(result.recording).events("note")]
    assert notes == [("spasm <b>", None), ("pain", True)]


@pytest.mark.parametrize("where", ["operator", "participant", "dialog", "note"])
def test_the_stop_key_works_in_every_window(operator, where):
    operator.plug_in()
    with UdpReceiver() as receiver:
        operator.bridge.choose(protocol=quick())
        operator.bridge.arm(OutputSettings(udp=receiver.address))
        operator.until(lambda: receiver.values("heartbeat") and not operator.bridge.busy)
        page = operator.start(quick())
        target = {"operator": operator.window, "note": page.note}.get(where)
        if where == "participant":
            operator.key(Qt.Key.Key_F11)
            target = page.participant
            assert target.isFullScreen()
        elif where == "dialog":
            operator.press("Outputs armed")
            target = operator.dialog
        operator.qtbot.keyPress(target, Qt.Key.Key_Escape)
        assert operator.reaches("result").result.ending == "stopped"
        operator.until(lambda: receiver.values("trigger")[-1:] == ["off"])
    assert not operator.bridge.state.outputs.armed and not page.participant.isVisible()


def test_the_stop_key_calls_off_an_arming_that_is_under_way(operator):
    operator.plug_in()
    with UdpReceiver() as receiver:
        operator.bridge.arm(OutputSettings(udp=receiver.address))
        operator.key(Qt.Key.Key_Escape)
        operator.until(lambda: not operator.bridge.busy and not operator.bridge.state.outputs.armed)
    assert "right_hand" not in receiver.values("trigger")


def test_simulated_eeg_arms_only_in_a_marked_test_mode(operator):
    operator.plug_in(origin="simulated")
    operator.press("Outputs off")
    dialog = operator.dialog
    operator.until(dialog.arm.isEnabled)
    with UdpReceiver() as receiver:
        dialog.udp.setChecked(True)
        dialog.address.setText(receiver.address)
        operator.press("Arm", dialog)
        operator.until(lambda: "test mode" in dialog.notice.text())
        dialog.test_mode.setChecked(True)
        operator.press("Arm", dialog)
        operator.press("Test pulse: left", dialog)
        operator.until(lambda: ("/bci/trigger", "left_hand", "test") in receiver.heard)
        operator.until(lambda: operator.window.marks.text() == "Simulated EEG · Test mode")
    operator.until(lambda: load_outputs() == OutputSettings(udp=receiver.address))


def test_arrow_keys_steer_the_simulator_in_either_mode_and_the_board_practises(operator):
    operator.plug_in("simulator", origin="simulated")
    page = operator.start(quick("free", trials=0))
    show = page.staged.activities
    operator.play(20)

    def try_until(key, done):
        for _ in range(8):
            for act in (operator.qtbot.keyPress, operator.qtbot.keyRelease):
                act(page.stage, key)
                operator.play(4.5)
            if done():
                return
        raise AssertionError("it never happened")

    try_until(Qt.Key.Key_Left, lambda: show.game.lane == 0)
    page.controls.sensitivity.setValue(15)
    page.controls.mode.setCurrentText("One switch: right hand")
    page.controls.false_commands.setValue(1)
    try_until(Qt.Key.Key_Right, lambda: operator.run.command.side == "switch")
    page.controls.activity.setCurrentText("Choice board")
    operator.play_until(lambda: show.board and show.board.cue in ("right_hand", "rest"))
    recorded = Recorded(operator.stop().result.recording)
    assert [event["value"] for event in recorded.events("sensitivity")] == [0.8, 0.75]
    assert [event["false_commands"] for event in recorded.events("control")] == [2, 1]


def test_the_menu_editor_refuses_a_bad_tree_and_keeps_a_good_one(operator):
    operator.plug_in()
    page = operator.start(quick("free", trials=0))
    page.controls.activity.setCurrentText("Choice board")
    operator.until(lambda: page.controls.menu)
    operator.press("Edit")
    dialog = operator.dialog
    dialog.outline.setPlainText("Only one")
    operator.press("Save", dialog)
    assert "two or more" in dialog.notice.text()
    dialog.outline.setPlainText("Trinken\n  Tee\n  Wasser\nRuhe")
    dialog.name.setText("Needs")
    operator.press("Save", dialog)
    assert "replace another" in dialog.notice.text()
    dialog.name.setText("Wünsche")
    operator.press("Save", dialog)
    operator.until(lambda: page.controls.menu.name == "wünsche")
    operator.play(0.25)
    assert [item.label for item in operator.run.board.items] == ["Trinken", "Ruhe"]
    assert "Wasser" in load_menu("wünsche").outline


def test_stopping_keeps_a_note_that_was_still_being_typed(operator):
    operator.plug_in()
    operator.start(quick()).note.setText("pain in the wrist")
    recorded = Recorded(operator.stop().result.recording)
    assert [note["text"] for note in recorded.events("note")] == ["pain in the wrist"]


def test_typing_past_the_end_of_a_run_neither_hides_the_note_nor_starts_a_run(operator):
    operator.plug_in()
    page = operator.start(quick(), duration_s=1)
    page.note.setText("tired")
    operator.play_until(lambda: operator.window.current == "result")
    assert "tired" in operator.error() and not page.note.text()
    operator.key(Qt.Key.Key_Space)
    assert not operator.bridge.busy and not operator.bridge.running
