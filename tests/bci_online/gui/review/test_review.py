import zipfile
from pathlib import Path

import numpy as np
import pyqtgraph as pg
import pytest
from PyQt6.QtCore import Qt

from bci_online.gui.display import application
from bci_online.gui.review.window import open_review
from bci_online.records.recording.recorder import Recorder, RunHeader
from tools.measure.scripted_run import CLOCK, Script, play

HEADER = RunHeader(("C3", "Cz", "C4"), 128, ("left_hand", "rest"), "simulated")
NOTE = "<b>spasm</b> 疲れた"


@pytest.fixture
def review(qtbot):
    application()
    windows = []

    def opened(path, notes=None):
        windows.append(window := open_review(None, path, "P1", "left", notes))
        qtbot.waitUntil(lambda: not window.notice.text().startswith("Opening"), timeout=60_000)
        window.activateWindow()
        qtbot.waitUntil(window.isActiveWindow, timeout=60_000)
        return window

    yield opened
    for window in windows:
        window.close()


def recorded(**script):
    recorder = Recorder(HEADER)
    play(recorder, Script(trials=4, accuracy=1, effort_rate=1, rest_rate=0, **script))
    recorder.event(CLOCK + 25, "note", text=NOTE)
    recorder.event(CLOCK + 28, "pause")
    recorder.event(CLOCK + 29, "resume")
    recorder.close()
    return recorder.path


def drawn(view):
    items = view.lanes.scene().items()
    return {item.toPlainText() for item in items if isinstance(item, pg.TextItem)}


def test_buttons_and_keys_step_through_the_trials(review, qtbot):
    view = review(recorded()).view
    assert view.details.text() == (
        "Trial 1 of 4. Affected hand (left) at 0:03. Decided as cued. "
        "Trigger rule met after 2.0 s. Stimulated for 1.5 s."
    )
    view.next_trial.click()
    assert "Rest at 0:13. Decided as cued. Trigger rule not met. No trigger" in view.details.text()
    for key, trial in (("End", 3), ("Right", 3), ("Left", 2), ("Home", 0), ("Left", 0)):
        qtbot.keyClick(view.next_trial, Qt.Key[f"Key_{key}"])
        assert view.trial == trial
        assert view.shown_s == (10 * trial + 1, 10 * trial + 11)


def test_every_kind_of_event_is_drawn_and_a_note_stays_text(review):
    view = review(recorded(outputs="test")).view
    view.next_note.click()
    assert {"affected hand (left)", "test", "paused", "Evidence of effort", NOTE} <= drawn(view)
    assert f"Test trigger for 1.5 s.\nNote at 0:25: {NOTE}" in view.details.text()


def test_the_records_notes_take_the_place_of_those_typed_in_the_run(review):
    view = review(recorded(), [(25.0, "edited")]).view
    view.next_note.click()
    assert drawn(view) & {NOTE, "edited"} == {"edited"}


def test_a_recording_of_the_first_release_opens(review, tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[3] / "stored" / "v1" / "backup.zip") as backup:
        path = backup.extract(next(n for n in backup.namelist() if n.endswith(".xdf")), tmp_path)
    view = review(Path(path)).view
    assert view.details.text().startswith("Trial 1 of 10.")
    assert "Probability of the cued class" in drawn(view)


def test_a_run_with_no_cues_and_lost_samples_opens(review):
    recorder = Recorder(HEADER)
    recorder.eeg(np.full((300, 3), np.nan), np.arange(300) / 128 + 3 * (np.arange(300) > 99))
    recorder.close()
    view = review(recorder.path).view
    assert view.details.text() == "This run has no cued trials."
    assert "no EEG" in drawn(view)


def test_a_missing_file_is_named_also_if_it_goes_later(review):
    path = recorded()
    window = review(path)
    path.unlink()
    window.view.next_trial.click()
    assert "moved or deleted" in window.notice.text()
    assert "missing or damaged" in review(path).notice.text()
