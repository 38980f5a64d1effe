import uuid

import numpy as np
import pylsl

from bci_online.gui.widgets import select
from bci_online.session.plan import Connection
from bci_online.session.protocol.definition import load_protocol, protocol_names
from bci_online.sources.profiles import load_profile
from tests.support.engine import CAP, quick
from tools.testdata.generated_data import write_edf


def test_an_unlabelled_unicorn_is_listed_with_its_profile_offered(operator):
    name, page = f"UN-{uuid.uuid4().hex[:6]}", operator.page("source")
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Data", 17, 250, "float32", name))
    operator.choose_stream(name)
    operator.until(lambda: "Suggested" in page.about.text())
    assert "unicorn" in page.profile.currentData() and "Fz C3 Cz C4" in page.about.text()
    operator.press("Connect")
    signal = operator.reaches("signal")
    assert len(operator.bridge.state.source.channels) == 8
    operator.until(lambda: signal.summary.text().startswith("No data"))
    del outlet


def test_a_missing_stream_gets_one_line(operator):
    operator.bridge.connect_to(Connection("lsl:not-here", options={"wait": 1}))
    assert "'not-here'" in operator.error() and operator.window.current == "source"


def test_an_unreadable_file_gets_one_line(operator, tmp_path):
    (tmp_path / "broken.edf").write_bytes(b"not EEG" * 100)
    operator.open_file(tmp_path / "broken.edf")
    assert "broken.edf" in operator.error()
    operator.press("Dismiss")
    operator.press("Connect")
    assert "broken.edf" in operator.error() and operator.bridge.engine is None


def noise_file(path, labels):
    write_edf(path, np.random.default_rng(0).normal(0, 10, (2500, len(labels))), labels, 250)
    return path


def test_unknown_channels_are_named_in_a_dialog_and_kept_as_a_profile(operator, tmp_path):
    operator.open_file(noise_file(tmp_path / "cap.edf", ["Ch1", "Ch2", "Ch3", "Ch4"]))
    operator.press("Connect")
    assert "which electrodes" in operator.error()
    dialog = operator.dialog
    for typed, complaint in (
        ("C3, Q9", "Q9"),
        ("C3, c3", "More than one"),
        ("C3 Cz C4 Pz Oz", "5 names for 4"),
        ("c3; -; CZ; c4", ""),
    ):
        dialog.typed.clear()
        operator.qtbot.keyClicks(dialog.typed, typed)
        dialog.title.setText("Ward 3")
        operator.press("Use these names", dialog)
        assert complaint in dialog.notice.text()
    operator.reaches("signal")
    assert operator.bridge.state.source.channels == ("C3", "Cz", "C4")
    assert load_profile("ward-3").channels == ("C3", "-", "Cz", "C4")
    operator.press("Name the electrodes")
    dialog = operator.dialog
    assert dialog.typed.text() == "C3, -, Cz, C4"
    operator.until(dialog.caps.count)
    assert dialog.caps.itemText(0) == "Ward 3"


def test_a_cap_without_motor_electrodes_is_refused_by_name(operator):
    operator.plug_in(channels=("Fp1", "Fp2", "O1", "O2"))
    operator.press("Start")
    assert "C3" in operator.error() and not operator.bridge.running


def test_a_damaged_model_gets_one_line_and_another_can_be_chosen(operator, tmp_path):
    (tmp_path / "mine.npz").write_bytes(b"PK\x03\x04 cut short")
    operator.plug_in()
    operator.press("Choose a protocol")
    page = operator.page("protocol")
    page.use_model(str(tmp_path / "mine.npz"))
    assert "damaged" in operator.error() and operator.bridge.plan.model is None
    operator.bridge.choose(model=str(tmp_path / "mine.npz"))  # as --model would
    operator.press("Start")
    assert "damaged" in operator.error()
    select(page.model, None)
    page.model.activated.emit(0)
    operator.press("Start")
    operator.reaches("run")
    assert not operator.window.banner.isVisible()


def test_a_brainflow_board_takes_its_settings(operator):
    page = operator.page("source")
    page.kinds.setCurrentRow(1)
    operator.press("Connect")
    assert "No board" in operator.error()
    boards = page.board.boards
    operator.until(boards.count)
    specs = [boards.itemData(index).spec for index in range(boards.count())]
    boards.setCurrentIndex(specs.index("brainflow:synthetic"))
    page.board.settings["serial_number"].setText(" UN-7 ")
    operator.press("Connect")
    operator.reaches("signal")
    assert operator.bridge.connection.options["board"].serial_number == "UN-7"
    assert operator.window.marks.text() == "Simulated EEG"


def test_the_signal_check_names_a_bad_channel_and_its_remedy(operator):
    source = operator.plug_in()
    source.spoil = lambda data: data * (np.array(CAP) != "C5")
    page = operator.page("signal")
    operator.play_until(lambda: "C5 (flat)" in page.summary.text() or operator.qtbot.wait(30))
    assert page.head.status["C5"] == "FLAT" and page.head.status["C3"] == "GOOD"
    assert "lead" in page.advice.toPlainText()


def test_an_error_in_the_engines_thread_reaches_the_screen_with_the_recording_kept(operator):
    source = operator.plug_in()
    operator.start(quick())
    source.error = OSError(5, "The amplifier went away")
    result = operator.reaches("result").result
    assert "went away" in operator.error()
    assert result.ending == "failed" and result.recording.exists()


def edit(operator, **numbers):
    operator.press("Edit timing")
    dialog = operator.dialog
    for key, value in numbers.items():
        dialog.numbers[key].setValue(value)
    return dialog


def test_an_edited_protocol_is_saved_beside_the_others(operator):
    operator.plug_in()
    operator.press("Choose a protocol")
    shipped, graz = set(protocol_names()), load_protocol("graz")
    dialog = edit(operator, trials=7, cue_s=9)
    dialog.wording["left_hand"].setText("左手")
    operator.press("Save", dialog)
    assert "Cue shown" in dialog.notice.text()
    dialog.numbers["cue_s"].setValue(1)
    operator.press("Save", dialog)
    operator.until(lambda: operator.bridge.plan.protocol.trials == 7)
    first = operator.bridge.plan.protocol.name
    operator.press("Save", edit(operator, trials=8))
    operator.until(lambda: operator.bridge.plan.protocol.trials == 8)
    operator.bridge.choose(protocol=graz)
    operator.press("Save", edit(operator, trials=9))
    operator.until(lambda: operator.bridge.plan.protocol.trials == 9)
    assert len(set(protocol_names()) - shipped) == 2 and load_protocol("graz") == graz
    assert (load_protocol(first).trials, load_protocol(first).words("left_hand")) == (8, "左手")
