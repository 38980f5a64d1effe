"""Faults reported from the field, each through a real outlet and the real engine."""

import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pylsl
import pytest

from bci_online.outputs.settings import OutputSettings
from bci_online.session.decoding import DecodingOptions
from bci_online.session.engine import Engine
from bci_online.session.protocol.definition import load_protocol
from bci_online.session.run_settings import RunSettings
from bci_online.sources import boards
from bci_online.sources.base import MappingNeeded, now
from bci_online.sources.connect import discover, open_source
from bci_online.sources.simulation.subject import SimulatedSubject
from calibration_free.errors import InputError
from calibration_free.recordings.read import read_recording
from calibration_free.signal.quality import Status
from tests.support.engine import Recorded, UdpReceiver
from tests.support.outlets import PATIENCE_S, collect, eeg_outlet, marker_outlet, unique, until

CAP = ("FC3", "FC4", "C5", "C3", "C1", "Cz", "C2", "C4", "C6", "CP3", "CP4", "Pz")
HANDS = ("left_hand", "right_hand")


class Rig:
    """A simulated person behind a plain outlet, and an engine that takes it for a live headset."""

    def __init__(self, labels=CAP, sfreq=250, worn=CAP, outlet=None, **options):
        self.name = outlet.get_info().name() if outlet else unique()
        self.outlet = outlet or eeg_outlet(self.name, labels, sfreq, **options)
        self.cues = marker_outlet(f"{self.name}-markers")
        self.person, self.rate, self.clock = SimulatedSubject(worn, sfreq), sfreq, now()
        self.spoil, self.stamp = (lambda data: data), (lambda times: times)
        self.sent, self.heard, self.engine = [], [], None
        self.received = (0, None)  # how many samples, and the time of the last

    def start(self, protocol="free", **naming):
        self.source = open_source(f"lsl:{self.name}", wait=PATIENCE_S, **naming)
        self.source.read = partial(self._overhear, self.source.read)
        self.engine = Engine(self.source)
        until(lambda: self.source.info.has_cues)
        self.engine.start_run(RunSettings(load_protocol(protocol), DecodingOptions(adapt="align")))
        self.engine.start()
        return self

    def _overhear(self, read, timeout):
        if chunk := read(timeout):
            self.heard += chunk.markers
            if len(chunk.times):
                self.received = self.received[0] + len(chunk.times), chunk.times[-1]
        return chunk

    def send(self, seconds, eeg=None):
        """Send so much EEG at once, and wait until the engine has been through it."""
        n = round(seconds * self.rate)
        data = self.spoil(self.person.samples(n) if eeg is None else eeg)
        times = self.stamp(self.clock + np.arange(1, n + 1) / self.rate)
        self.clock += n / self.rate
        self.sent.append(data)
        self.outlet.push_chunk(data, times.tolist())
        return self.wait(lambda state: (sum(map(len, self.sent)), state.run.time) == self.received)

    def wait(self, condition):
        assert self.engine.wait_for(lambda s: s.error or condition(s), PATIENCE_S)
        assert self.engine.state.error is None
        return self.engine.state

    def quality(self, seconds=6):
        """The engine renews its report by the wall clock, so send until it has."""
        stale = self.send(seconds).quality
        until(lambda: self.send(0.1).quality is not stale)
        return self.engine.state.quality

    def decisions(self, seconds):
        before = self.engine.state.run.decisions
        state = self.send(seconds)
        assert state.run.probabilities is None or np.isfinite(state.run.probabilities).all()
        return state.run.decisions - before

    def trial(self, cue, early_s=0.0):
        # The two streams travel apart, and seconds of EEG sent at once could overtake the cue.
        before = len(self.heard)
        self.cues.push_sample([cue], self.clock + early_s)
        until(lambda: len(self.heard) > before, "the cue")
        if early_s:
            self.send(early_s)
        self.person.imagine(cue)
        assert self.send(1).run.scene.cue == cue
        self.send(3.2)
        self.person.imagine(None)
        return self.send(3).run.trials[-1]

    def triggered(self):
        self.person.imagine(self.engine.state.run.scene.cue)
        return self.send(0.06).outputs.on

    def recording(self):
        self.engine.close()
        return self.engine.state.result.recording


@pytest.fixture
def rig():
    rigs = []
    yield lambda *args, **options: rigs.append(Rig(*args, **options)) or rigs[-1]
    for each in rigs:
        if each.engine:
            each.engine.close()
        each.outlet = each.cues = None


def statuses(quality):
    return {c: s for c, s in zip(quality.channels, quality.status, strict=True) if s != Status.GOOD}


def test_unlabelled_data_stream_is_listed_with_the_unicorn_profile_offered(connect):
    _outlet = eeg_outlet(unique(), 17, kind="Data")
    (found,) = until(discover)
    assert (found.profile, found.needs_mapping, len(found.columns)) == ("unicorn", True, 17)
    with pytest.raises(MappingNeeded, match="--profile unicorn"):
        connect(found.spec)


def test_labels_in_the_full_description_are_found_and_standardised(rig):
    labels = ("T3", "T6", "EEG C3-REF", "Fc3.", "FCZ", "c4", "Cz..")
    names = ("T7", "P8", "C3", "FC3", "FCz", "C4", "Cz")
    running = rig(labels, worn=names).start()
    record = pylsl.resolve_byprop("name", running.name, timeout=PATIENCE_S)[0]
    assert record.desc().child("channels").empty()
    assert running.source.info.channels == names
    assert running.decisions(6) > 30


def test_duplicate_labels_ask_for_a_mapping(connect):
    _outlet = eeg_outlet(name := unique(), ["C3", "Cz", "EEG C3-REF"])
    with pytest.raises(MappingNeeded, match=r"one channel is labelled C3.*--channels"):
        connect(f"lsl:{name}")
    assert connect(f"lsl:{name}", channels=["C3", "Cz", "C4"]).info.channels[2] == "C4"


def test_huge_offsets_raise_no_alarm_and_a_stuck_channel_is_left_out(rig):
    running = rig().start()
    running.spoil = lambda data: (data - 160_000) * (np.array(CAP) != "C1")
    assert running.decisions(4) > 20  # ringing would be an artifact
    quality = running.quality()
    assert (statuses(quality), quality.warning) == ({"C1": Status.FLAT}, None)
    assert running.decisions(2) > 28


def test_counts_are_scaled_and_the_event_channel_is_not_eeg(rig):
    info = pylsl.StreamInfo(unique("Neuroscan"), "EEG", len(CAP) + 1, 500, "int32", "acquire")
    info.desc().append_child("settings").append_child_value("Resolusion", "0.029800")
    running = rig(sfreq=500, outlet=pylsl.StreamOutlet(info)).start(channels=CAP)
    running.spoil = lambda data: np.c_[np.round(data / 0.0298), np.full(len(data), 65535)]
    quality = running.quality()
    assert (quality.channels, quality.problems()) == (CAP, [])
    assert 3 < np.median(quality.rms_uv) < 15


def test_volts_declared_as_microvolts_are_scaled_with_a_warning(rig):
    running = rig(unit="microvolts").start()
    running.spoil = lambda data: data * 1e-6
    assert 3 < np.median(running.quality().rms_uv) < 15
    assert "read as volts" in running.engine.state.source.warnings[0]


def test_channels_that_are_far_too_large_are_named(rig):
    large = ("FC3", "C5", "C6", "Pz")
    running = rig().start()
    running.spoil = lambda data: data * np.where(np.isin(CAP, large), 10_000, 1)
    quality = running.quality()
    assert statuses(quality) == dict.fromkeys(large, Status.WRONG_SCALE)
    assert "unit" in quality.warning


def test_wrong_rate_shows_both_rates_and_gives_no_decision(rig):
    running = rig(sfreq=256).start()
    running.rate = 200
    for _ in range(100):
        state = running.send(0.04)
    assert "256 Hz" in state.fault and "200 Hz" in state.fault
    assert state.run.decisions == 0


def test_cues_stay_aligned_through_half_an_hour_of_drift(rig):
    motor = ("C3", "Cz", "C4")
    running = rig(motor, 500, worn=motor).start("graz")
    running.rate = 499.83
    running.send(10)
    running.trial("left_hand")
    two_minutes = running.person.samples(round(120 * running.rate))
    for _ in range(15):
        running.send(120, two_minutes)
    for cue in HANDS * 2:
        onset = running.clock
        trial = running.trial(cue)
        assert (trial.onset, trial.decision) == (onset, cue)
    assert running.engine.state.fault is None


def test_bursts_with_one_time_stamp_are_no_gap(rig):
    running = rig().start()
    running.stamp = lambda times: times[4::5].repeat(5)
    running.send(4)
    assert sum(running.decisions(0.1) for _ in range(40)) >= 60
    assert running.engine.state.fault is None


def test_clock_jumping_back_starts_a_new_segment(rig):
    running = rig().start()
    running.send(5)
    running.clock -= 100
    assert running.send(0.2).run.reason == "warming up"
    assert running.decisions(5) > 40
    assert running.engine.state.fault is None


@pytest.mark.parametrize("twin_id", ["same", "other"])
@pytest.mark.usefixtures("full_search")
def test_of_two_streams_with_one_name_the_empty_one_is_not_chosen(connect, twin_id):
    _empty = eeg_outlet(name := unique(), CAP, source_id=twin_id)
    live = eeg_outlet(name, CAP, source_id="same")
    assert len({found.spec for found in until(discover)}) == 2
    with ThreadPoolExecutor() as pool:
        opening = pool.submit(connect, f"lsl:{name}")
        until(lambda: live.push_sample([7] * len(CAP)) or opening.done())
    live.push_sample([7] * len(CAP))
    assert (collect(opening.result(), 1)[0] == 7).all()


def test_eeg_is_chosen_over_markers_with_its_name_and_source_id(connect):
    cues = marker_outlet(name := unique(), source_id="shared")
    outlet = eeg_outlet(name, CAP, source_id="shared")
    source = connect(f"lsl:{name}")
    until(lambda: source.info.has_cues)
    cues.push_sample(["left_hand"])
    outlet.push_sample([7] * len(CAP))
    data, _, markers = collect(source, 1, n_markers=1)
    assert (data.shape, markers[0].label) == ((1, len(CAP)), "left_hand")


@pytest.mark.parametrize("dies", [True, False], ids=["dies", "falls silent"])
def test_lost_data_is_shown_switches_outputs_off_and_resumes(rig, dies):
    running = rig().start("graz")
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        running.engine.arm(OutputSettings(udp=f"127.0.0.1:{receiver.getsockname()[1]}"))
        until(running.triggered, "a trigger")
        if dies:
            running.outlet = None
        state = running.wait(lambda state: state.link == "no_data")
        assert "No data" in state.fault
        assert state.outputs.on is None and state.run.probabilities is None
        running.engine.disarm()
    if dies:
        running.outlet = eeg_outlet(running.name, CAP)
        until(running.outlet.have_consumers)
    running.clock += 3
    assert running.decisions(5) > 40
    assert (running.engine.state.link, running.engine.state.fault) == ("flowing", None)


@pytest.mark.parametrize("zero", [0.0, 1.7e9], ids=["from zero", "time of day"])
def test_foreign_stamps_trigger_as_ordinary_ones_and_are_recorded_on_one_clock(rig, zero):
    started, running = now(), rig().start("graz")
    running.clock = zero
    with UdpReceiver() as receiver:
        running.engine.arm(OutputSettings(udp=receiver.address))
        until(running.triggered, "a trigger")
        until(lambda: set(receiver.values("trigger")) & set(HANDS))
        recorded = Recorded(running.recording())
    events = [event["time"] for kind in ("protocol", "trigger") for event in recorded.events(kind)]
    cues = [stamp for stamp, _ in recorded.cues]
    stamps = np.r_[recorded.stamps, recorded.decision_stamps, cues, events]
    assert len(events) >= 2 and cues
    assert started - 1 < stamps.min() and stamps.max() < now() + running.clock - zero


def test_lsl_connects_again_after_disconnecting(connect):
    outlet = eeg_outlet(name := unique(), CAP)
    for value in (1, 2):
        source = connect(f"lsl:{name}")
        outlet.push_sample([value] * len(CAP))
        assert collect(source, 1)[0][0, 0] == value
        source.close()
        until(lambda: outlet.push_sample([0] * len(CAP)) or not outlet.have_consumers())


def test_brainflow_connects_again_after_an_error(connect, monkeypatch):
    library = boards.brainflow()

    def refuse(*_):
        raise library.BrainFlowError("lost", library.BrainFlowExitCodes.BOARD_WRITE_ERROR.value)

    with monkeypatch.context() as patch:
        patch.setattr(library.BoardShim, "start_stream", refuse)
        with pytest.raises(InputError, match="BOARD_WRITE_ERROR") as _holds_the_board:
            connect("brainflow:synthetic")
    for _ in range(2):
        source = connect("brainflow:synthetic")
        assert len(collect(source, 10)[1]) >= 10
        source.close()


def test_marker_that_comes_before_its_eeg_is_scored(rig):
    running = rig().start("graz")
    running.send(8)
    onset = running.clock + 0.5
    trial = running.trial("right_hand", early_s=0.5)
    assert (trial.onset, trial.decision) == (onset, "right_hand")


def test_marker_that_comes_after_its_eeg_is_scored(rig):
    running = rig().start("graz")
    running.send(8)
    running.trial("left_hand")
    onset = running.clock
    running.person.imagine("right_hand")
    running.send(1)
    running.cues.push_sample(["right_hand"], onset)
    until(lambda: len(running.heard) == 2, "the cue")
    assert running.send(0.1).run.scene.cue == "right_hand"
    trial = running.send(4).run.trials[-1]
    assert (trial.onset, trial.decision) == (onset, "right_hand")


def test_viewer_recorder_and_decoder_each_get_every_sample(rig, connect):
    running = rig().start()
    other_program = connect(f"lsl:{running.name}")
    assert running.decisions(10) > 8 * 15
    sent = running.sent[0].astype(np.float32)
    np.testing.assert_array_equal(collect(other_program, 2500)[0], sent)
    until(lambda: len(running.engine.traces(5)[0]) >= 4.9 * running.engine.traces(5)[1])
    np.testing.assert_array_equal(read_recording(running.recording()).read(0, 9999), sent)


def test_recording_cut_in_mid_chunk_opens_up_to_the_cut(rig, tmp_path):
    running = rig().start()
    for _ in range(20):
        running.send(0.5)
    whole = running.recording().read_bytes()
    (cut := tmp_path / "cut.xdf").write_bytes(whole[: len(whole) * 3 // 4])
    kept = read_recording(cut)
    assert 1250 < kept.n_samples < 2500
    sent = np.vstack(running.sent).astype(np.float32)
    np.testing.assert_array_equal(kept.read(0, kept.n_samples), sent[: kept.n_samples])


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: data - data.mean(axis=1, keepdims=True),
        lambda data: data[:, [0, 1, 2, 3, 3, 5, 6, 7, 8, 9, 10, 11]],
        lambda data: np.where(np.array(CAP) == "C2", np.nan, data),
    ],
    ids=["average reference", "bridged", "NaN"],
)
def test_degenerate_channels_give_finite_decisions(rig, spoil):
    running = rig().start()
    running.spoil = spoil
    running.send(6)
    assert running.decisions(2) > 28


WITHOUT_LIBRARIES = """
import sys
from bci_online.cli import main
file, table = sys.argv[1:]
assert main(["decode", file, "--out", table, "--sfreq", "250"]) == 0
assert main(["run", "--source", "lsl", "--headless"]) == 1
assert main(["replay", file, "--sfreq", "250"]) == 1
assert main([]) == 1
main(["doctor"])
main(["--help"])
"""


def test_missing_libraries_are_named_and_files_still_decode(tmp_path):
    (tmp_path / "PyQt6").mkdir()
    (tmp_path / "PyQt6" / "__init__.py").write_text(
        "raise ImportError('libEGL.so.1: cannot open shared object file')"
    )
    (liblsl := tmp_path / "liblsl.so").write_text("damaged")
    marker = np.where(np.arange(3000) == 1500, 769, 0)
    table = np.c_[SimulatedSubject(CAP, 250).samples(3000), marker]
    header = ",".join([*CAP, "Marker"])
    np.savetxt(file := tmp_path / "run.csv", table, "%.3f", ",", header=header, comments="")
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_LIBRARIES, file, trials := tmp_path / "trials.tsv"],
        env=os.environ | {"PYLSL_LIB": str(liblsl), "PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
        errors="replace",
    )
    assert done.returncode == 0, done.stderr
    assert "left_hand" in trials.read_text().splitlines()[1] and "usage:" in done.stdout
    for report in (done.stderr, done.stdout):
        assert "pip install --force-reinstall pylsl" in report and "libegl1" in report
    assert "Traceback" not in done.stderr
