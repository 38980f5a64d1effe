"""What arming binds, what refuses it, and what undoes it."""

from dataclasses import replace

import pytest

from bci_online.home import data_folder
from bci_online.records.store.patients import Patient, find_patient, save_patient
from bci_online.session.plan import SideAgainstRecord
from bci_online.session.protocol.definition import load_protocol, save_protocol
from bci_online.sources.base import STIMULATION_ON, CueRoute, Marker
from calibration_free.errors import InputError
from tests.support.bench import WIRING
from tests.support.engine import quick

STRANGER = CueRoute("stimuli", "stream", "room-2", own=False)
NAMED = replace(STRANGER, name="ours", named=True)
STROKE = quick("stroke", baseline_s=0, relax_s=6, threshold=0, hold_s=0.5, min_on_s=1)


def offer(source, *routes):
    source.info = replace(source.info, cue_routes=routes, has_cues=True)


def send(source, label, route=STRANGER):
    source.markers.append(Marker(source.time, label, route=route))


def visit(bench, side="left", name="P1"):
    save_patient(Patient(name, side))
    bench.controller.open_visit(name)


def test_the_binding_is_shown_whole_and_recorded_without_the_patient_s_id(bench):
    visit(bench)
    source = bench.connect()
    source.info = replace(source.info, host="room-1", identity="UN-7")
    bench.controller.choose(protocol=STROKE, false_rate=0.05)
    assert bench.controller.binding(WIRING).rows() == {
        "Patient": "P1",
        "Side": "left hand (affected side: left)",
        "Protocol": "Stroke: affected hand against rest",
        "Limits": "5% of trials with no effort may trigger; held 0.5 s; on for 1 to 4 s; "
        "then 2 s off",
        "EEG": "'by hand' on room-1 (UN-7)",
        "Cues": "the protocol's own",
        "Receivers": "UDP 127.0.0.1:9",
    }
    bench.controller.set_sound(True)
    bench.start(armed=True)
    (event,) = bench.finish()[1].events("binding")
    assert event["limits"]["false_rate"] == 0.05 and "P1" not in str(event)


@pytest.mark.parametrize(
    ("change", "what"),
    [
        (lambda b: b.controller.open_visit("P2"), "the patient"),
        (lambda b: b.controller.end_visit(), "the patient"),
        (lambda b: b.controller.choose(side="right", confirmed_side="right"), "the side"),
        (lambda b: b.controller.choose(false_rate=0.2), "the limits"),
        (lambda b: b.controller.choose(effort_detector=False), "the limits"),
        (lambda b: b.controller.choose(protocol=replace(STROKE, max_on_s=9)), "the limits"),
        (lambda b: b.controller.choose(protocol=replace(STROKE, trials=9)), "the protocol"),
        (lambda b: b.controller.choose(model="sisae"), "the model"),
        (lambda b: b.connect(), "the EEG stream"),
    ],
)
def test_any_change_disarms_and_is_told_and_logged(bench, change, what):
    visit(bench)
    bench.connect()
    bench.controller.set_sound(True)
    bench.controller.choose(protocol=STROKE)
    bench.arm()
    change(bench)
    assert not bench.outputs.armed and f"{what} changed" in bench.outputs.warning
    bench.start(STROKE, side="left")
    result, recorded = bench.finish()
    assert [event["reason"] for event in recorded.events("disarmed")] == [f"{what} changed"]
    assert "disarmed" in result.notices[0] and bench.outputs.warning is None


def test_each_part_is_bound(bench):
    visit(bench)
    bench.connect()
    bench.controller.choose(protocol=STROKE)
    bound = bench.controller.binding(WIRING)
    changes = {
        "the patient": {"visit": "another day"},
        "the side": {"affected_side": "right"},
        "the limits": {"protocol": replace(bound.protocol, rest_s=0.5)},
        "the protocol": {"protocol": replace(bound.protocol, task_s=5)},
        "the model": {"model": "sisae"},
        "the EEG stream": {"eeg": "'by hand' on room-2"},
        "the source of cues": {"cues": replace(bound.cues, routes=(NAMED,))},
        "the receivers": {"outputs": replace(WIRING, udp="127.0.0.1:10")},
    }
    assert [bound.difference(replace(bound, **c)) for c in changes.values()] == list(changes)


def test_a_corrected_record_disarms(bench):
    visit(bench)
    bench.connect()
    bench.controller.choose(protocol=quick())
    bench.arm()
    save_patient(replace(find_patient("P1"), affected_side="right"))
    bench.controller.reread_patient()
    assert bench.outputs.reason == "the side changed"


def test_the_engine_itself_starts_no_other_run_than_it_was_armed_for(bench):
    bench.connect()
    bench.controller.choose(protocol=quick())
    bench.arm()
    bench.engine.start_run(replace(bench.controller.run_settings(), protocol=quick(rest_s=0.5)))
    assert bench.outputs.reason == "the limits changed"


def test_only_what_was_shown_is_armed(bench):
    bench.connect()
    bench.controller.choose(protocol=quick())
    shown = bench.controller.binding(WIRING)
    bench.controller.choose(false_rate=0.5)
    with pytest.raises(InputError, match="limits changed"):
        bench.controller.arm(WIRING, 0, shown)
    assert not bench.outputs.armed


def test_a_run_that_ends_by_itself_disarms_and_the_next_starts_unarmed(bench):
    bench.start(quick(baseline_s=0), armed=True, trials=1)
    bench.finish(stop=False)
    assert not bench.outputs.armed and len(bench.pulses) == 1
    bench.start()
    assert bench.finish(stop=False)[0].rewards == 1 and len(bench.pulses) == 1


def test_a_reconnection_disarms_before_its_samples_are_decoded(bench):
    bench.start(quick(baseline_s=0), armed=True)
    bench.stimulate()
    bench.source.news = {"reconnected": "the EEG stream 'by hand'"}
    bench.play(8)
    result, recorded = bench.finish()
    assert len(bench.pulses) == 1 and bench.pulses[0][2] - bench.pulses[0][1] < 0.1
    assert recorded.events("reconnected") and recorded.events("disarmed")
    assert all("afresh" in notice for notice in result.notices[:2])


def test_closed_eyes_need_sound_and_losing_it_disarms(bench):
    bench.connect()
    bench.controller.choose(protocol=STROKE, side="left")
    with pytest.raises(InputError, match="no sound"):
        bench.arm()
    bench.arm(replace(WIRING, test_mode=True))
    bench.controller.set_sound(False)
    assert bench.outputs.armed
    bench.controller.set_sound(True)
    bench.start(armed=True)
    bench.stimulate()
    bench.controller.set_sound(False)
    assert not bench.outputs.on and "sound" in bench.outputs.reason


def test_bursts_refuse_arming_or_are_named_with_their_remedy(bench):
    bench.start(quick(), armed=True)
    advice = "Samples come every 480 ms. Set the dongle's latency timer to 1 ms."
    bench.source.info = replace(bench.source.info, burst_s=0.48, burst_advice=advice)
    bench.play(0.2)
    assert advice in bench.run.notices[0]
    with pytest.raises(InputError, match="latency timer"):
        bench.arm()
    assert not bench.outputs.armed


def test_no_pulse_and_no_wiring_check_during_a_run(bench):
    bench.start(quick())
    bench.arm(replace(WIRING, test_mode=True))
    for attempt in (
        bench.engine.test_pulse,
        lambda: bench.engine.check_wiring(WIRING, "left_hand"),
    ):
        with pytest.raises(InputError, match="during a run"):
            attempt()
    assert not bench.outputs.triggers


class TestCues:
    @pytest.mark.parametrize("why", ["armed", "patient", "late"])
    def test_a_stream_that_was_not_chosen_neither_cues_nor_is_recorded(self, bench, why):
        source = bench.connect()
        if why == "patient":
            visit(bench)
        if why != "late":
            offer(source, STRANGER)
        bench.start(quick(), armed=why == "armed")
        offer(source, STRANGER)
        for label in ("Right hand", "Maria Meier", STIMULATION_ON):
            send(source, label)
        bench.play(3.5)
        assert (bench.run.planned, bench.run.scene.phase) == (4, "baseline")
        _, recorded = bench.finish()
        assert not (bench.switches or recorded.events("marker") or recorded.events("stimulation"))

    def test_nor_does_one_that_appears_between_arming_and_the_start(self, bench):
        source = bench.connect(events={"T2": "right_hand"})
        bench.controller.choose(protocol=quick())
        bench.arm()
        offer(source, STRANGER)
        bench.start()
        send(source, "T2")
        bench.play(3.5)
        assert bench.outputs.armed and not bench.switches and bench.run.planned == 4
        assert not bench.finish()[1].events("marker")

    def test_only_the_chosen_stream_is_bound(self, bench):
        offer(bench.connect(), STRANGER, NAMED)
        bench.controller.choose(protocol=quick())
        assert bench.controller.binding(WIRING).rows()["Cues"] == str(NAMED)

    def test_an_unarmed_run_with_no_patient_follows_it_and_then_cannot_be_armed(self, bench):
        offer(bench.connect(), STRANGER)
        bench.start(quick())
        send(bench.source, "Right hand")
        bench.play(0.5)
        assert bench.run.scene.cue == "right_hand"
        with pytest.raises(InputError, match="not chosen"):
            bench.arm()

    def test_arming_in_a_run_shuts_it_out(self, bench):
        offer(bench.connect(), STRANGER)
        bench.start(quick())
        bench.arm()
        send(bench.source, "Right hand")
        bench.play(3.5)
        assert bench.outputs.armed and bench.run.scene.phase == "baseline"

    @pytest.mark.parametrize(("route", "events"), [(NAMED, {}), (STRANGER, {"T2": "right_hand"})])
    def test_a_chosen_stream_is_an_armed_run_s_only_source_of_cues(self, bench, route, events):
        offer(bench.connect(events), route)
        bench.start(quick(baseline_s=0), armed=True)
        assert route.name in bench.engine.arming.binding.rows()["Cues"]
        bench.play(6)
        assert not bench.switches
        send(bench.source, "T2" if events else "right_hand", route)
        send(bench.source, STIMULATION_ON, route)
        bench.play(5)
        assert [name for name, *_ in bench.pulses] == ["right_hand"]
        assert len(bench.finish()[1].events("stimulation")) == 2  # ours alone

    def test_the_amplifier_s_markers_do_not_take_over_from_the_cues_that_were_bound(self, bench):
        bench.connect(has_cues=True)
        bench.start(quick(), armed=True)
        bench.source.mark("770")
        bench.play(3.5)
        assert not bench.switches and "protocol's own" in bench.run.notices[0]

    def test_the_mapping_is_kept_for_the_patient_s_next_visit_with_its_stream(self, bench):
        visit(bench)
        offer(bench.connect({"T2": "right_hand"}), STRANGER)
        bench.start(quick())
        bench.finish()
        bench.controller.end_visit()
        bench.controller.open_visit("P1")
        usual = bench.controller.usual_connection()
        assert (usual.events, usual.options["cues_from"]) == ({"T2": "right_hand"}, "stimuli")

    def test_of_two_streams_that_nobody_named_neither_is_kept(self, bench):
        visit(bench)
        offer(bench.connect({"T2": "right_hand"}), STRANGER, replace(STRANGER, name="other"))
        bench.start(quick())
        usual = bench.controller.usual_connection()
        assert not usual.events and "cues_from" not in usual.options


class TestLimits:
    @pytest.mark.parametrize("plan", [{"side": "right"}, {"classes": ("rest", "right_hand")}])
    def test_a_side_against_the_record_needs_confirming_and_is_recorded(self, bench, plan):
        visit(bench)
        with pytest.raises(SideAgainstRecord, match="left side is affected"):
            bench.start(STROKE, **plan)
        bench.controller.choose(confirmed_side="right")
        bench.start()
        result, recorded = bench.finish()
        (event,) = recorded.events("side_against_record")
        assert (event["record"], event["run"]) == ("left", "right")
        assert "right hand" in result.notices[0] and find_patient("P1").affected_side == "left"

    @pytest.mark.parametrize("name", ["graz", "mine"])
    def test_a_file_from_elsewhere_does_not_make_its_namesake_the_usual_protocol(
        self, bench, tmp_path, name
    ):
        save_protocol(replace(quick(), name="mine", max_on_s=8))
        (tmp_path / f"{name}.toml").write_text("max_on_s = 1")
        visit(bench)
        bench.start(load_protocol(tmp_path / f"{name}.toml"))
        assert not find_patient("P1").protocol

    def test_limits_looser_than_the_patient_s_last_are_named_on_arming(self, bench):
        visit(bench)
        bench.start(quick(max_on_s=1, threshold=0.8), armed=True)
        bench.finish()
        assert not bench.controller.binding(WIRING).warnings
        bench.controller.end_visit()
        bench.controller.open_visit("P1")
        bench.controller.choose(protocol=quick(max_on_s=8, threshold=0.5, rest_s=9))
        (warning,) = bench.controller.binding(WIRING).warnings
        assert "0.5, was 0.8" in warning and "8, was 1" in warning and "rest" not in warning

    def test_a_file_that_a_built_in_protocol_hides_is_named_on_arming(self, bench):
        save_protocol(quick(max_on_s=1), data_folder("protocols") / "graz.toml")
        bench.connect()
        bench.controller.choose(protocol=load_protocol("graz"))
        assert "graz.toml" in bench.controller.binding(WIRING).warnings[0]
