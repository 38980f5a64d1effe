"""Changes that come at an awkward moment: during a run, a cue, or the opening of the ports."""

import threading
from contextlib import contextmanager
from dataclasses import replace

import pytest

from bci_online.records.store.patients import Patient, find_patient, save_patient
from bci_online.sources.base import CueRoute, Marker
from calibration_free.errors import InputError
from tests.support.bench import STEP, WIRING
from tests.support.engine import PATIENCE, obeyed, quick

CUES = CueRoute("stimuli", "stream", "room-1", own=False)
CODES = {"T1": "left_hand", "T2": "right_hand"}
HAND = quick("stroke", baseline_s=0, relax_s=6, eyes_closed=False)


def visit(bench, name="P1"):
    save_patient(Patient(name, "left"))
    bench.controller.open_visit(name)


def correct_side():
    save_patient(replace(find_patient("P1"), affected_side="right"))


def connect_with_cues(bench, *routes):
    source = bench.connect(CODES)
    source.info = replace(source.info, cue_routes=routes or (CUES,), has_cues=True)


def cue(bench, label):
    bench.source.markers.append(Marker(bench.source.time, label, route=CUES))
    bench.play(STEP)


def while_ports_open(bench, change):
    bench.engine.arming.gate._open = lambda *_: [change(), bench][1:]


@contextmanager
def stuck(engine):
    reached, freed = threading.Event(), threading.Event()
    engine._commands.append(lambda: reached.set() or freed.wait(PATIENCE))
    assert reached.wait(PATIENCE)
    try:
        yield
    finally:
        freed.set()


class TestArming:
    def test_a_window_need_give_no_signs_until_it_is_armed_in_a_run(self, bench):
        bench.frozen = True
        bench.start(quick(baseline_s=8))
        bench.play(6)
        bench.arm()
        bench.play(STEP)
        bench.frozen = False
        bench.stimulate()
        assert bench.outputs.armed

    def test_a_reconnection_while_the_ports_open_calls_it_off_and_is_told(self, bench):
        bench.connect()
        bench.controller.choose(protocol=quick())
        bench.source.news = {"reconnected": "the stream"}
        while_ports_open(bench, lambda: bench.source.play(STEP))
        bench.arm()
        assert not bench.outputs.armed and "afresh" in bench.outputs.warning

    def test_a_plan_that_changes_while_the_ports_open_is_not_armed(self, bench):
        bench.connect()
        bench.controller.choose(protocol=quick())
        while_ports_open(bench, lambda: bench.controller.choose(false_rate=0.5))
        bench.arm()
        assert bench.outputs.reason == "the limits changed"

    def test_sound_that_fails_while_the_ports_open_disarms(self, bench):
        bench.connect()
        bench.controller.set_sound(True)
        bench.controller.choose(protocol=quick(eyes_closed=True))
        while_ports_open(bench, lambda: bench.controller.set_sound(False))
        bench.arm()
        assert "sound" in bench.outputs.reason

    def test_another_run_that_starts_while_the_ports_open_is_not_armed(self, bench):
        bench.connect()
        bench.controller.choose(protocol=quick())
        other = replace(bench.controller.run_settings(), protocol=quick(max_on_s=9))
        while_ports_open(bench, lambda: bench.engine.start_run(other))
        bench.arm()
        bench.play(STEP)
        assert "not the run" in bench.outputs.reason

    def test_a_stream_that_takes_over_while_the_ports_open_is_not_armed(self, bench):
        source = bench.connect()
        source.info = replace(source.info, cue_routes=(CUES,), has_cues=True)
        bench.start(quick())
        while_ports_open(bench, lambda: cue(bench, "Right hand"))
        bench.arm()
        bench.play(STEP)
        assert "not chosen" in bench.outputs.reason

    def test_a_stop_calls_off_an_arming_a_start_or_a_check_that_waits_its_turn(self, bench):
        bench.connect()
        controller = bench.controller
        controller.choose(protocol=quick())
        asked_at = controller.stops
        controller.stop()
        controller.arm(WIRING, asked_at)
        controller.check_wiring(WIRING, "left", asked_at)
        controller.start(asked_at)
        assert not bench.outputs.armings and bench.engine._newest_run is None


class TestStopping:
    @pytest.mark.parametrize("command", ["disarm", "stop_run", "pause", "skip"])
    def test_it_does_not_wait_for_the_engine_s_thread(self, bench, command):
        bench.start(quick(baseline_s=0), armed=True)
        bench.stimulate()
        with stuck(bench.engine):
            getattr(bench.engine, command)()
            assert not bench.outputs.on and bench.outputs.armed == (command in ("pause", "skip"))

    def test_a_long_freeze_disarms_before_the_window_wakes(self, bench):
        bench.start(quick(), armed=True)
        bench.play(3)
        bench.frozen = True
        bench.play(2 + STEP)
        assert "stopped responding" in bench.outputs.warning

    def test_a_sleep_of_the_whole_program_disarms(self, bench):
        bench.start(quick(), armed=True)
        bench._tick(60)  # the window wakes before the gate's thread does
        assert not bench.outputs.armed

    def test_an_error_before_the_run_disarms(self, bench):
        bench.connect()
        bench.controller.choose(protocol=quick())
        bench.arm()
        bench.engine._commands.append(lambda: 1 / 0)
        obeyed(bench.engine)
        assert bench.engine.state.error and not bench.outputs.armed

    def test_a_test_pulse_does_not_reach_into_a_run(self, bench):
        bench.connect()
        bench.controller.choose(protocol=quick())
        bench.arm(replace(WIRING, test_mode=True))
        bench.controller.operator_seen()
        bench.engine.test_pulse()
        assert bench.outputs.on
        bench.controller.start(0)
        obeyed(bench.engine)
        assert not bench.outputs.on


class TestPatient:
    def test_the_next_patient_gets_nothing_that_was_set_for_the_last(self, bench):
        visit(bench)
        bench.controller.choose(protocol=HAND, side="right", confirmed_side="right", false_rate=0.5)
        visit(bench, "P2")
        protocol = bench.controller.run_settings().resolved()
        assert (protocol.trained_side, protocol.false_rate) == ("left", HAND.false_rate)

    def test_the_patient_cannot_change_in_a_run(self, bench):
        visit(bench)
        bench.start(HAND, armed=True)
        with pytest.raises(InputError, match="during a run"):
            visit(bench, "P2")
        assert not bench.outputs.armed and bench.controller.visit.patient.id == "P1"

    def test_a_side_that_is_corrected_in_a_run_disarms_it_for_good(self, bench):
        visit(bench)
        bench.start(HAND, armed=True)
        correct_side()
        bench.controller.reread_patient()
        assert bench.outputs.reason == "the side changed"
        bench.arm()
        bench.play(STEP)
        assert not bench.outputs.armed

    def test_a_side_that_another_program_corrects_is_not_armed_as_it_was_shown(self, bench):
        visit(bench)
        bench.connect()
        bench.controller.choose(protocol=HAND)
        shown = bench.controller.binding(WIRING)
        correct_side()
        with pytest.raises(InputError, match="side changed"):
            bench.controller.arm(WIRING, 0, shown)

    def test_a_side_that_another_program_corrects_disarms_at_the_start(self, bench):
        visit(bench)
        bench.connect()
        bench.controller.choose(protocol=HAND)
        bench.arm()
        correct_side()
        bench.start()
        assert not bench.outputs.armed and "right_hand" in bench.run.classes


class TestCue:
    def test_a_cue_that_a_frozen_window_never_gave_triggers_nothing(self, bench):
        bench.start(quick(baseline_s=5), armed=True)
        bench.reach("fixation")
        bench.play_until(lambda: bench.run.scene.tone)
        bench.play_until(lambda: bench.run.scene.end - bench.run.time <= 2 * STEP)
        bench.frozen = True
        bench.reach("feedback")
        bench.frozen = False
        bench.reach("gap")
        assert bench.outputs.armed and not bench.switches
        bench.stimulate()

    @pytest.mark.parametrize(
        ("label", "trials"), [("feet", None), ("baseline", None), ("rest", 1), ("T2", 1)]
    )
    def test_any_other_cue_of_the_source_s_ends_the_trigger(self, bench, label, trials):
        connect_with_cues(bench)
        bench.start(quick(task_s=12), armed=True, trials=trials)
        cue(bench, "T1")
        bench.stimulate()
        cue(bench, label)
        assert len(bench.pulses) == 1
        bench.play(5)
        assert len(bench.switches) == 2

    def test_a_source_s_trial_does_not_trigger_once_the_patient_is_told_to_relax(self, bench):
        connect_with_cues(bench)
        bench.start(quick(), armed=True)
        cue(bench, "T1")
        bench.source.fault = "The rate is wrong."
        bench.play(STEP)
        bench.source.fault = None
        bench.play(5)
        assert not bench.switches
        cue(bench, "T2")
        bench.stimulate()

    def test_a_marker_that_repeats_does_not_undo_a_skip(self, bench):
        connect_with_cues(bench)
        bench.start(quick(), armed=True)
        cue(bench, "T1")
        bench.engine.skip()
        for _ in range(8):
            bench.play(0.5)
            cue(bench, "T1")
        assert not bench.switches

    @pytest.mark.parametrize("running", [False, True])
    def test_a_bound_marker_stream_that_restarts_disarms(self, bench, running):
        connect_with_cues(bench)
        bench.controller.choose(protocol=quick())
        bench.arm()
        if running:
            bench.start()
        for route, armed in ((replace(CUES, name="other"), True), (CUES, False)):
            bench.source.news = {"rejoined": (route,)}
            bench.play(STEP)
            assert bench.outputs.armed == armed
        if running:
            (event,) = bench.finish()[1].events("reconnected")
            assert "stimuli" in event["what"]

    def test_arming_in_a_run_keeps_a_stranger_s_words_out_of_the_recording(self, bench):
        source = bench.connect()
        source.info = replace(source.info, cue_routes=(CUES,), has_cues=True)
        bench.start(quick())
        bench.arm()
        cue(bench, "Jane Doe")
        assert not bench.finish()[1].events("marker")

    def test_a_mapping_that_several_streams_could_answer_is_named_on_arming(self, bench):
        connect_with_cues(bench, CUES, replace(CUES, host="room-2"))
        bench.controller.choose(protocol=quick())
        assert "--cues-from" in bench.controller.binding(WIRING).warnings[0]
