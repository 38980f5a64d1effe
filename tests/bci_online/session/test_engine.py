import math
import threading
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest

from bci_online.outputs.settings import OutputSettings
from bci_online.records.recording.run_log import read_log
from bci_online.session.decoding import DecodingOptions
from bci_online.session.engine import Engine
from bci_online.session.protocol.definition import load_protocol
from bci_online.session.run_settings import RunSettings
from bci_online.sources.base import now
from bci_online.sources.files import FileSource
from bci_online.sources.simulation.subject import SimulatedSubject
from calibration_free import load_model, read_recording
from calibration_free.errors import InputError
from calibration_free.offline import decode_session
from calibration_free.recordings.recording import Event, Recording
from calibration_free.signal.quality import Status
from tests.support.engine import (
    CAP,
    PATIENCE,
    SFREQ,
    HandSource,
    Recorded,
    UdpReceiver,
    obeyed,
    quick,
    result_of,
)
from tests.support.outlets import until


@pytest.fixture
def start():
    """Start an engine, and check at the end that it leaves no thread behind."""
    before = set(threading.enumerate())
    with ExitStack() as stack:

        def start(source, protocol=None, reopen=None, **settings):
            engine = stack.enter_context(Engine(source, reopen=reopen))
            if protocol:
                engine.start_run(RunSettings(protocol, seed=0, **settings))
            engine.start()
            return engine

        yield start
    until(lambda: set(threading.enumerate()) <= before)


def reach(source, engine, phase):
    source.play_until(lambda: engine.state.run.scene.phase == phase)


def finish(source, engine):
    source.allow(1e6)
    result = result_of(engine)
    source.play(0)
    return result


def cued_recording():
    person, parts, events = SimulatedSubject(CAP, SFREQ), [], []
    for index, label in enumerate([None, "left_hand", None, "right_hand"] * 3):
        person.imagine(label)
        parts.append(person.samples(round(4.5 * SFREQ)))
        events.append(Event(4.5 * index, {"left_hand": "T1", "right_hand": "T2"}.get(label, "T0")))
    return Recording.from_array(np.concatenate(parts), CAP, SFREQ, events)


def test_the_preview_shows_traces_quality_and_the_mu_rhythm(start):
    source = HandSource()
    source.spoil = lambda data: (data - 160_000) * (np.array(CAP) != "Pz")
    engine = start(source)
    source.play(8)
    stale = engine.state.quality
    until(lambda: source.play(0.25) or (engine.state.mu[0] and engine.state.quality is not stale))
    assert engine.state.quality.status[-1] is Status.FLAT
    traces, sfreq = engine.traces(5)
    assert traces.shape == (5 * sfreq, len(CAP)) and np.abs(traces).max() < 500
    assert engine.state.link == "flowing" and min(engine.state.mu) > 0


def test_a_run_is_scored_recorded_whole_and_decodes_the_same_afterwards(start):
    source = HandSource("simulated")
    engine = start(source, quick(trials=4))
    reach(source, engine, "cue")
    engine.painted(shown := engine.state.run.scene.number)
    engine.note("müde")
    result = finish(source, engine)
    assert (result.ending, result.score.decided) == ("finished", 8) and result.score.correct >= 7
    assert "simulated" in result.verdict and engine.state.label == "Simulated EEG"
    kept = Recorded(result.recording)
    sent = np.concatenate(source.sent)[: len(kept.eeg)].astype(np.float32)
    assert np.array_equal(kept.eeg, sent) and len(sent) == round(result.duration_s * SFREQ)
    assert kept.cues == [(trial.onset, trial.cue) for trial in result.trials]
    assert len(kept.decision_stamps) == result.decisions > 10 * result.duration_s
    assert set(kept.decision_stamps) <= set(kept.stamps)
    assert [event["scene"] for event in kept.events("painted")] == [shown]
    assert kept.events("note")[0]["text"] == "müde" and kept.events("latency")
    again = [t for _, t in decode_session(load_model(), [read_recording(result.recording)])]
    live = [trial.probabilities for trial in result.trials]
    np.testing.assert_allclose([trial.probabilities for trial in again], live, atol=1e-3)


def test_a_file_s_own_cues_drive_each_run_from_its_start(start):
    recording, events = cued_recording(), {"t1": "left_hand", "t2": "right_hand"}
    offline = [t for _, t in decode_session(load_model(), [recording], events=events)]
    engine = start(FileSource(recording, 200), reopen=lambda: FileSource(recording, 200))
    for _ in range(2):
        assert engine.wait_for(lambda state: state.link == "flowing", PATIENCE)
        engine.start_run(RunSettings(load_protocol(), DecodingOptions(events=events)))
        result = result_of(engine)
        assert [t.cue for t in result.trials] == [t.cue for t in offline] and not result.notices
        live = [trial.probabilities for trial in result.trials]
        np.testing.assert_allclose(live, [trial.probabilities for trial in offline])


def test_a_file_s_stimulated_spans_are_left_out_as_decode_leaves_them(start):
    plain, events = cued_recording(), {"t1": "left_hand", "t2": "right_hand"}
    recording = replace(plain, excluded=((13.5, 18.0), (25.5, 27.0), (52.5, math.inf)))
    offline = [t for _, t in decode_session(load_model(), [recording], events=events)]
    source = FileSource(recording, 200)
    result = result_of(start(source, load_protocol(), decoding=DecodingOptions(events=events)))
    assert [t.decision is None for t in result.trials] == [False, True, False, False, False, False]
    for live, trial in zip(result.trials, offline, strict=True):
        if live.decision:
            np.testing.assert_allclose(live.probabilities, trial.probabilities)
    kept = read_recording(result.recording).excluded
    np.testing.assert_allclose(kept, ((13.5, 18.0), (25.5, 27.0), (52.5, math.inf)), atol=1e-6)
    assert read_log(result.recording).triggers == 0


def test_events_that_cue_nothing_are_named(start):
    result = result_of(start(FileSource(cued_recording(), 500), load_protocol()))
    assert not result.trials and "T0, T1, T2" in result.notices[0]


def test_a_marker_ahead_of_its_eeg_takes_over_a_live_run(start):
    source = HandSource(has_cues=True)
    engine = start(source, quick())
    source.play(3)
    source.mark("769", ahead=0.5)
    onset = source.time + 0.5
    source.play(30)
    (trial,) = engine.state.run.trials
    assert (trial.onset, trial.cue) == (onset, "left_hand") and trial.decision


def test_classes_without_a_model_are_recorded_for_training(start):
    source = HandSource()
    result = finish(source, start(source, quick(classes=("hum", "whistle", "rest"), trials=1)))
    assert result.model is None and "without feedback" in result.notices[0]
    assert not result.decisions and "train" in result.advice[0]
    labels = {event.label for event in read_recording(result.recording).events}
    assert labels == {"hum", "whistle", "rest"}


@pytest.mark.parametrize(
    ("channels", "model"), [(("C3", "C4", "P3", "P4", "O1", "O2"), "ga-som"), (CAP, None)]
)
def test_another_shipped_model_is_taken_if_it_suits_the_cap(start, channels, model):
    engine = start(HandSource(channels=channels), load_protocol("arithmetic"))
    assert engine.state.run.model == model


def test_a_paused_trial_comes_again_and_a_skipped_one_does_not(start):
    source = HandSource()
    engine = start(source, quick())
    reach(source, engine, "cue")
    engine.pause()
    obeyed(engine)
    source.play(30)
    assert engine.state.run.paused and len(engine.state.run.trials) == 1
    engine.resume()
    reach(source, engine, "cue")
    engine.skip()
    obeyed(engine)
    result = finish(source, engine)
    assert [trial.reason for trial in result.trials] == ["paused", "skipped", "", "", ""]
    assert np.ptp(np.diff(Recorded(result.recording).stamps)) < 1e-6


def test_lost_data_is_reported_and_the_run_resumes(start):
    source = HandSource(speed=2)
    engine = start(source, quick())
    reach(source, engine, "feedback")
    assert engine.wait_for(lambda state: state.link == "no_data", PATIENCE)
    assert "No data" in engine.state.fault and engine.state.run.probabilities is None
    source.time += 7
    result = finish(source, engine)
    assert result.trials[0].reason == "no data" and result.score.decided == 4


def test_a_timed_run_ends_on_a_dead_stream(start):
    assert result_of(start(HandSource(speed=1), quick(), duration_s=0.1)).ending == "finished"


@pytest.mark.parametrize("jump", [-1000.0, 3.0, 1e6])
def test_a_jump_of_the_clock_costs_no_trial(start, jump):
    source = HandSource()
    engine = start(source, quick(), duration_s=100)
    reach(source, engine, "cue")
    source.time += jump
    assert finish(source, engine).score.decided == 4


def test_a_source_s_fault_stops_decisions_but_not_the_recording(start):
    source = HandSource()
    source.fault = "It declares 256 Hz but sends 200."
    engine = start(source, quick())
    source.play(20)
    assert engine.state.fault == source.fault and not engine.state.run.decisions
    engine.stop_run()
    assert len(Recorded(result_of(engine).recording).eeg) == 20 * SFREQ


def test_a_backlog_skips_stale_decisions_and_keeps_every_sample(start):
    source = HandSource(speed=1)
    engine = start(source, load_protocol("free"))

    def stall(state):  # stamps that ran ahead stand in for ten seconds of being stuck
        if state.run and state.run.elapsed_s and source.size < SFREQ:
            source.size = round(10 * SFREQ)
            engine._reader._arrivals._delay -= 10

    engine.on_change, source.time = stall, now()
    source.play(10)
    engine.stop_run()
    result = result_of(engine)
    assert result.skipped_decisions > 140 and result.decisions < 16
    assert any("fell behind" in notice for notice in result.notices)
    assert len(Recorded(result.recording).eeg) == sum(map(len, source.sent))


def test_a_second_run_needs_the_first_to_end_and_keeps_its_alignment(start):
    source = HandSource()
    engine = start(source, quick())
    source.play(1)
    stream = engine._runs.run.stream
    with pytest.raises(InputError, match="under way"):
        engine.start_run(RunSettings(quick()))
    engine.stop_run()
    first = result_of(engine)
    engine.start_run(RunSettings(quick()))
    obeyed(engine)
    assert engine._runs.run.stream is stream and finish(source, engine).recording != first.recording


def test_a_montage_without_motor_coverage_leaves_no_recording(start, home):
    with pytest.raises(InputError, match="C3"):
        start(HandSource(channels=("O1", "O2", "Fp1")), quick())
    assert not list(home.rglob("*.xdf"))


class TestStimulation:
    @pytest.fixture
    def udp(self):
        with UdpReceiver() as udp:
            yield udp

    def stimulating(self, start, udp):
        source = HandSource()
        engine = start(source, quick(trials=100, rest_s=0.5))
        engine.arm(OutputSettings(udp=udp.address))
        until(lambda: source.play(1 / 16) or engine.state.outputs.on in udp.values("trigger"))
        return source, engine

    def test_it_stays_within_feedback_and_out_of_the_score(self, start, udp):
        source, engine = self.stimulating(start, udp)
        source.play(30)
        engine.stop_run()
        result = result_of(engine)
        kept, spans = Recorded(result.recording), read_recording(result.recording).excluded
        assert spans and not engine.state.outputs.armed and "first 1.75 s" in result.notices[0]
        for begin, end in np.array(spans) + kept.stamps[0]:
            onset, cue = max(pair for pair in kept.cues if pair[0] < begin)
            assert onset + 1.75 <= begin + 1e-6 and end <= onset + 4.1
            assert cue in udp.values("trigger")
        assert not udp.values("command")
        assert read_log(result.recording).triggers == engine.state.outputs.triggers > 0

    @pytest.mark.parametrize("fault", ["stuck", "silent", "flat", "stop key", "pause", "error"])
    def test_it_goes_off(self, start, udp, fault):
        source, engine = self.stimulating(start, udp)
        freed = threading.Event()
        if fault == "stuck":
            engine.on_change = lambda _: freed.wait(PATIENCE)
        source.spoil = {"flat": np.zeros_like, "error": lambda data: 1 / 0}.get(fault)
        {"stop key": engine.disarm, "pause": engine.pause}.get(fault, int)()
        source.allow(0 if fault == "silent" else 0.5)
        until(lambda: udp.values("trigger")[-1] == "off")
        freed.set()
        source.play(0)
        until(lambda: not engine.state.outputs.on)
        until(lambda: engine.state.outputs.armed == (fault not in ("stop key", "error")))

    def test_arming_within_a_trial_waits_for_the_next(self, start, udp):
        source = HandSource()
        engine = start(source, quick(baseline_s=20, threshold=0.5))
        reach(source, engine, "cue")
        engine.arm(OutputSettings(udp=udp.address))
        reach(source, engine, "gap")
        assert engine.state.outputs.armed and not engine.state.outputs.triggers

    def test_self_paced_commands_never_trigger(self, start, udp):
        source = HandSource()
        engine = start(source, load_protocol("free"))
        engine.arm(OutputSettings(udp=udp.address))
        engine.set_sensitivity(0.9)
        source.play(20)
        for label in ("left_hand", None, "right_hand", None) * 3:
            engine.imagine(label)
            source.play(5)
        engine.pause()
        obeyed(engine)
        given = engine.state.run.command.number
        engine.imagine("left_hand")
        source.play(10)
        until(lambda: {*udp.values("command")} == {"left", "right"})
        assert engine.state.run.command.number == given
        assert not udp.values("trigger") and set(udp.values("heartbeat")) == {"off"}


class TestShutdown:
    def test_closing_in_a_trial_finishes_the_recording(self, start):
        source = HandSource()
        engine = start(source, quick())
        reach(source, engine, "feedback")
        engine.close()
        engine.close()
        result = engine.state.result
        assert source.closed and engine.state.closed and result.ending == "stopped"
        assert len(Recorded(result.recording).eeg) == sum(map(len, source.sent))
        with pytest.raises(InputError, match="Connect again"):
            engine.start_run(RunSettings(quick()))

    def test_closing_before_the_start(self):
        source = HandSource()
        with Engine(source) as engine:
            engine.start_run(RunSettings(quick()))
        assert source.closed and engine.state.result.ending == "stopped"

    def test_an_error_of_the_source_reaches_the_state(self, start):
        source = HandSource()
        engine = start(source, quick())
        source.play(2)
        source.error = InputError("The cable is out.")
        assert engine.wait_for(lambda state: state.closed, PATIENCE)
        assert (engine.state.error, engine.state.result.ending) == ("The cable is out.", "failed")
        assert len(Recorded(engine.state.result.recording).eeg) == 2 * SFREQ

    def test_an_error_of_the_decoder_ends_the_run_but_not_the_preview(self, start):
        source = HandSource()
        engine = start(source, quick())
        source.play(1)
        engine._runs.run.stream.push = lambda *_: 1 / 0
        source.play(1)
        result = result_of(engine)
        assert "ZeroDivisionError" in engine.state.error and result.ending == "failed"
        assert len(Recorded(result.recording).eeg) > SFREQ  # the fatal chunk too
        engine.start_run(RunSettings(quick()))
        assert finish(source, engine).ending == "finished" and engine.state.error is None

    def test_a_full_disk_stops_the_run(self, start):
        source = HandSource()
        engine = start(source, quick())
        source.play(1)
        engine._runs.run.recorder.error = "The disk is full."
        assert result_of(engine).ending == "failed" and engine.state.error == "The disk is full."

    def test_a_broken_screen_callback_still_leaves_a_closed_recording(self, start):
        source = HandSource()
        engine = start(source, quick())
        engine.on_change = lambda _: 1 / 0
        source.allow(1)
        assert engine.wait_for(lambda state: state.closed, PATIENCE)
        assert "ZeroDivisionError" in engine.state.error and engine.state.result
