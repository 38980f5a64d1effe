import errno
import json
import shutil
import threading
import time

import numpy as np
import pytest
import pyxdf

from bci_online.records.recording import recorder as module
from bci_online.records.recording.recorder import Recorder, RunHeader
from bci_online.records.recording.run_log import read_log
from calibration_free import InputError, Trial, read_recording

HEADER = RunHeader(("C3", "C4"), 250, ("left_hand", "right_hand"), "simulated", source="a<&\x00b")
DATA = np.random.default_rng(0).normal(0, 10, (1000, 2)).astype(np.float32)
TIMES = 100 + np.arange(1000) / 250


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


class Disk:
    """Stands between the recorder and its file."""

    def __init__(self, monkeypatch):
        self.room, self.awake = 10**9, threading.Event()
        self.awake.set()
        create = module.create_private
        monkeypatch.setattr(module, "create_private", lambda path: self._opened(create(path)))

    def _opened(self, file):
        self._file, self.fileno, self.close = file, file.fileno, file.close
        return self

    def write(self, data):
        self.awake.wait()
        if not self.room:
            raise OSError(errno.ENOSPC, "No space left on device")
        written = self._file.write(data[: self.room])
        self.room -= written
        return written


@pytest.fixture
def recorded():
    recorder = Recorder(HEADER)
    for start in range(0, 1000, 125):
        recorder.eeg(DATA[start : start + 125], TIMES[start : start + 125])
    recorder.cue(100.5, "left_hand")
    recorder.decision(101.0, np.array([0.75, 0.25]))
    recorder.stimulation(102.0, True)
    recorder.stimulation(103.0, False)
    recorder.trial(Trial(100.5, "left_hand", "left_hand", np.array([0.75, 0.25])))
    recorder.event(103.5, "note", text="müde\n疲れた")
    recorder.close()
    return recorder.path


def test_pyxdf_reads_every_stream(recorded):
    eeg, cues, decisions, events = pyxdf.load_xdf(recorded)[0]
    np.testing.assert_array_equal(eeg["time_series"], DATA)
    np.testing.assert_allclose(eeg["time_stamps"], TIMES)
    assert eeg["footer"]["info"]["sample_count"] == ["1000"]
    assert eeg["info"]["desc"][0]["bci_online"][0]["format_version"] == ["1"]
    assert (cues["time_series"], cues["time_stamps"].tolist()) == ([["left_hand"]], [100.5])
    assert decisions["time_series"].tolist() == [[0.75, 0.25]]
    assert json.loads(events["time_series"][-1][0]) == {"kind": "note", "text": "müde\n疲れた"}


def test_our_reader_gets_back_eeg_cues_origin_and_stimulation(recorded):
    recording = read_recording(recorded)
    np.testing.assert_array_equal(recording.read(0, 1000), DATA)
    assert [(event.onset_s, event.label) for event in recording.events] == [(0.5, "left_hand")]
    assert recording.simulated
    assert recording.excluded == ((2.0, 3.0),)
    assert read_log(recorded).notes == ((3.5, "müde\n疲れた"),)


def test_a_recording_never_replaces_another():
    recorders = [Recorder(HEADER) for _ in range(3)]
    for recorder in recorders:
        recorder.close()
    assert len({recorder.path for recorder in recorders}) == 3


def test_a_stalled_disk_does_not_hold_up_the_caller(monkeypatch):
    disk = Disk(monkeypatch)
    recorder = Recorder(HEADER)
    disk.awake.clear()
    for index in range(1000):  # would never return if it waited for the disk
        recorder.eeg(DATA[index : index + 1], TIMES[index : index + 1])
    disk.awake.set()
    recorder.close()
    np.testing.assert_array_equal(read_recording(recorder.path).read(0, 1000), DATA)


def test_a_full_disk_is_named_and_what_was_written_opens(monkeypatch):
    disk = Disk(monkeypatch)
    recorder = Recorder(HEADER)
    disk.room = 9000
    recorder.eeg(DATA, TIMES)
    wait_until(lambda: recorder.error)
    with pytest.raises(InputError, match=r"is full\. Free some space"):
        recorder.close()
    recording = read_recording(recorder.path)
    assert recording.n_samples > 500
    np.testing.assert_array_equal(recording.read(0, 500), DATA[:500])


def test_nothing_is_lost_if_room_appears_in_time(monkeypatch):
    disk = Disk(monkeypatch)
    recorder = Recorder(HEADER)
    disk.room = 100
    recorder.eeg(DATA, TIMES)
    wait_until(lambda: recorder.error)
    disk.room = 10**9
    with pytest.raises(InputError):
        recorder.close()
    np.testing.assert_array_equal(pyxdf.load_xdf(recorder.path)[0][0]["time_series"], DATA)


def test_a_run_does_not_start_on_a_nearly_full_disk(monkeypatch, tmp_path):
    usage = shutil.disk_usage(tmp_path)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(InputError, match="is full"):
        Recorder(HEADER, tmp_path)
    assert not list(tmp_path.iterdir())


def test_events_after_a_clock_jump_keep_their_place():
    recorder = Recorder(HEADER)
    recorder.eeg(DATA, TIMES)
    size = recorder.path.stat().st_size
    wait_until(lambda: recorder.path.stat().st_size > size + DATA.nbytes)
    recorder.eeg(DATA, TIMES - 50)
    recorder.cue(51.0, "left_hand")
    recorder.trial(Trial(51.0, "left_hand", "left_hand", np.array([1.0, 0.0])))
    recorder.close()
    (cue,), (trial,) = read_recording(recorder.path).events, read_log(recorder.path).trials
    assert trial.onset_s == pytest.approx(cue.onset_s)
    assert trial.onset_s > 4


@pytest.mark.parametrize("gap_s", [1.5, 3.0])
def test_pyxdf_keeps_the_stamps_around_a_gap(gap_s, caplog):
    recorder, times = Recorder(HEADER), TIMES + gap_s * (np.arange(1000) >= 500)
    recorder.eeg(DATA, times)
    recorder.close()
    np.testing.assert_allclose(pyxdf.load_xdf(recorder.path)[0][0]["time_stamps"], times, rtol=0)
    assert not [record for record in caplog.records if "segment" in record.getMessage()]
