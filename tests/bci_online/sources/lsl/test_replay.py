import csv
import math
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pylsl
import pytest

from bci_online.cli import main
from bci_online.session.decoding import DecodingOptions
from bci_online.session.engine import Engine
from bci_online.session.protocol.definition import load_protocol
from bci_online.session.run_settings import RunSettings
from bci_online.sources.base import MappingNeeded
from bci_online.sources.connect import describe_source, open_source
from bci_online.sources.files import FileSource, open_recording
from bci_online.sources.lsl.serve import Replay
from bci_online.sources.simulation.subject import SimulatedSubject
from calibration_free.recordings.recording import Event, Recording
from tests.support.outlets import PATIENCE_S, collect, unique

MOTOR = ("C3", "Cz", "C4")
EVENTS = {"T1": "left_hand", "T2": "right_hand"}


def generated(seconds=20):
    events = [Event(0.0, "T1"), Event(7.0, "T2", 4.0), Event(seconds - 0.004, "end")]
    return Recording.from_array(
        SimulatedSubject(MOTOR, 250).samples(seconds * 250), MOTOR, 250, events
    )


def assert_markers_come_with_their_eeg(source, n_markers):
    newest, count = -math.inf, 0
    while chunk := source.read(0.05):
        assert all(marker.time > newest for marker in chunk.markers)
        newest = chunk.times[-1] if len(chunk.times) else newest
        assert all(marker.time <= newest for marker in chunk.markers)
        count += len(chunk.markers)
    assert count == n_markers


def test_file_source_gives_every_sample_and_event_on_one_clock():
    recording = generated()
    data, times, markers = collect(FileSource(recording, speed=200))
    np.testing.assert_array_equal(data, recording.read(0, 5000))
    np.testing.assert_allclose(times - times[0], np.arange(5000) / 250, atol=1e-6)
    assert [m.time - times[0] for m in markers] == pytest.approx([0, 7, 19.996])
    assert_markers_come_with_their_eeg(FileSource(recording, speed=200), 3)


def test_loop_runs_on_without_a_jump():
    _, times, markers = collect(FileSource(generated(), math.inf, loop=True), 11_000)
    np.testing.assert_allclose(np.diff(times), 1 / 250, atol=1e-6)
    assert [m.time - times[0] for m in markers if m.label == "T1"] == pytest.approx([0, 20, 40])


def test_length_costs_no_memory():
    def peak(seconds):
        silence = lambda start, stop: np.zeros((stop - start, 64))  # noqa: E731
        recording = Recording("long", tuple(map(str, range(64))), 250.0, seconds * 250, silence)
        source = FileSource(recording, math.inf)
        tracemalloc.start()
        while source.read(1):
            pass
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(4 * 3600) < 1.2 * peak(60)


def test_profile_names_a_real_export(real_data):
    for name, profile in [
        ("gtec/UnicornRecorder_20210125_144721.csv", "unicorn"),
        ("openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt", "openbci-cyton"),
    ]:
        path = real_data(f"formats/{name}")
        with pytest.raises(MappingNeeded) as request:
            open_source(f"file:{path}", sfreq=250)
        assert request.value.candidate == describe_source(f"file:{path}")
        assert len(request.value.candidate.columns) >= 8
        assert request.value.candidate.profile == profile
        recording = open_recording(path, profile)
        assert (len(recording.channels), recording.sfreq) == (8, 250)
        assert {"C3", "C4"} <= set(recording.channels)


def test_fast_replay_keeps_markers_with_their_eeg_and_ends(connect):
    replay = Replay(generated(60), name := unique(), speed=100)
    with ThreadPoolExecutor() as pool:
        playing = pool.submit(replay.play, PATIENCE_S)
        source = connect(f"lsl:{name}")
        assert (source.info.origin, source.info.speed) == ("replayed", 100)
        assert_markers_come_with_their_eeg(source, 3)
        assert source.fault is None
        source.close()
        playing.result()


def test_replay_passes_on_a_join_and_drops_a_repeated_cue(connect):
    events = (Event(1.0, "T1"), Event(2.0, "T1"), Event(9.0, "T2"))
    replay = Replay(
        replace(generated(), events=events, breaks=(6.0,)), name := unique(), 100, events=EVENTS
    )
    with ThreadPoolExecutor() as pool:
        pool.submit(replay.play, PATIENCE_S)
        source = connect(f"lsl:{name}")
        chunks = list(iter(lambda: source.read(0.05), None))
        source.close()
    start = next(chunk.times[0] for chunk in chunks if len(chunk.times))
    assert [c.times[i] - start for c in chunks for i in c.breaks] == pytest.approx([6])
    labels = [marker.label for chunk in chunks for marker in chunk.markers]
    assert labels == ["left_hand", "EDGE boundary", "right_hand"]


def test_plain_inlets_read_the_whole_replay():
    recording = generated()
    replay = Replay(recording, name := unique(), speed=100, events=EVENTS)
    eeg, cues = (
        pylsl.StreamInlet(pylsl.resolve_byprop("name", stream, timeout=PATIENCE_S)[0])
        for stream in (name, f"{name}-markers")
    )
    assert eeg.info().get_channel_labels() == list(MOTOR)
    eeg.open_stream()
    cues.open_stream()
    with ThreadPoolExecutor() as pool:
        pool.submit(replay.play, PATIENCE_S)
        data, times = eeg.pull_chunk(PATIENCE_S, 5000)
        labels, onsets = cues.pull_chunk(PATIENCE_S, 3)
        del eeg, cues
    np.testing.assert_allclose(data, recording.read(0, 5000), atol=1e-4)
    assert labels == [["left_hand"], ["right_hand"], ["end"]]
    assert np.subtract(onsets, times[0]) == pytest.approx([0, 7, 19.996])


def test_replay_over_lsl_agrees_with_decode(real_data, tmp_path, connect):
    path, name, table = real_data("eegmmidb/S001R04.edf"), unique(), tmp_path / "trials.tsv"
    command = ["replay", str(path), "--name", name, "--speed", "50", "--wait", "200"]
    with subprocess.Popen([sys.executable, "-m", "bci_online", *command]) as replay:
        try:
            with Engine(connect(f"lsl:{name}")) as engine:
                decoding = DecodingOptions(events=EVENTS, adapt="align")
                engine.start_run(RunSettings(load_protocol("graz"), decoding))
                engine.start()
                assert engine.wait_for(lambda state: state.result, 200)
            assert replay.wait(PATIENCE_S) == 0
        finally:
            replay.kill()
    events = "T1=left_hand,T2=right_hand"
    assert main(["decode", str(path), "--out", str(table), "--events", events]) == 0
    rows = list(csv.DictReader(table.read_text().splitlines(), delimiter="\t"))
    live = engine.state.result.trials
    assert len(rows) == 15
    assert [(t.cue, t.decision) for t in live] == [(r["cue"], r["decision"]) for r in rows]
    expected = [float(row["p_left_hand"]) for row in rows]
    assert [t.probabilities[0] for t in live] == pytest.approx(expected, abs=1e-3)
