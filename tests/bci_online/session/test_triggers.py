"""When a trigger comes and goes at the receiver, and what a run records of effort."""

import math
from dataclasses import replace

import pytest

from bci_online.records.recording.run_log import read_log
from bci_online.records.trigger_rates import TriggerRates
from bci_online.session import timing
from bci_online.session.protocol.definition import load_protocol
from bci_online.session.trigger_rule import TriggerRule
from tests.support.bench import STEP, STRONG, WIRING
from tests.support.engine import quick

AT_ONCE = {"baseline_s": 0, "fixation_s": 0.5, "tone_s": 0, "gap_min_s": 0.5, "gap_max_s": 0.5}
GRAZ = quick(**AT_ONCE)


def test_the_protocol_s_limits_hold_at_the_receiver(bench):
    limits = {"threshold": 0.8, "hold_s": 0.75, "max_on_s": 1.5, "rest_s": 2.5}
    bench.probability = 0.79
    bench.start(replace(GRAZ, task_s=12, **limits), armed=True)
    bench.reach("feedback")
    bench.play(2)
    bench.probability, sure = 0.8, bench.clock + STEP
    bench.reach("gap")
    (_, on, off), (_, again, _) = bench.pulses
    assert (on - sure, off - on, again - off) == (0.75, 1.5, 2.5)


def test_a_sure_side_with_no_effort_triggers_only_with_the_detector_off(bench):
    bench.effort = 0.0
    bench.start(GRAZ, armed=True, trials=1)
    assert not bench.finish(stop=False)[0].rewards and not bench.switches
    bench.start(GRAZ, armed=True, trials=1, effort_detector=False)
    result, _ = bench.finish(stop=False)
    assert len(bench.pulses) == 1 and "detector is off" in result.notices[0]
    assert read_log(result.recording).detector is False


def test_with_the_detector_off_a_protocol_with_no_threshold_gets_the_usual_one(bench):
    bench.probability = 0.59
    bench.start(replace(GRAZ, threshold=0), armed=True, trials=1, effort_detector=False)
    bench.finish(stop=False)
    assert not bench.switches


def test_a_probability_that_is_no_number_does_not_pass_the_threshold(bench):
    bench.probability = math.nan
    bench.start(replace(GRAZ, threshold=0.6), armed=True, trials=1)
    assert not bench.finish(stop=False)[0].rewards and not bench.switches


def test_a_lower_rate_and_a_longer_trial_each_ask_for_more_evidence():
    levels = [TriggerRule(quick(**c))._level for c in ({}, {"false_rate": 0.02}, {"task_s": 20})]
    assert levels[0] < min(levels[1:])


def test_a_brief_effort_gives_a_whole_trigger_and_a_late_one_none(bench):
    bench.start(GRAZ, armed=True)
    bench.stimulate()
    bench.effort = 0.0
    bench.reach("gap")
    bench.reach("feedback")
    bench.play(1.4)
    bench.effort = STRONG
    bench.reach("gap")
    ((_, on, off),) = bench.pulses
    assert off - on == 1.0 and bench.run.rates == TriggerRates(2, 1)


def test_a_bad_signal_cuts_a_trigger_at_once(bench):
    bench.start(GRAZ, armed=True)
    bench.stimulate()
    bench.effort = None
    bench.play(STEP)
    assert bench.pulses


def test_the_decoder_is_told_of_each_stimulated_span(bench):
    bench.start(replace(GRAZ, max_on_s=1.5), armed=True)
    bench.play_until(lambda: bench.pulses)
    bench.play(STEP)
    ((start, stop),) = bench.decoder.excluded.items()
    assert stop - start == pytest.approx(1.5)


def test_lost_data_switches_off_within_200_ms(bench):
    bench.start(GRAZ, armed=True)
    bench.stimulate()
    bench.wait(0.15)
    assert bench.pulses and bench.outputs.armed


@pytest.mark.parametrize("name", ["graz", "free"])
def test_a_stale_decision_gives_no_trigger_and_no_command(bench, monkeypatch, name):
    monkeypatch.setattr(timing.Arrival, "latency", lambda *_: timing.STALE_S)
    bench.start(GRAZ if name == "graz" else load_protocol("free"), armed=True)
    bench.steering = name == "free"
    bench.play(8)
    assert bench.run.rewards or bench.run.command
    assert {text for _, text in bench.messages} == {"heartbeat off live"}
    assert "too late" in bench.run.notices[0]


def test_arming_anew_within_a_trial_waits_for_the_next(bench):
    bench.start(GRAZ, armed=True)
    bench.reach("cue")
    bench.arm()
    bench.reach("gap")
    assert not bench.switches
    bench.stimulate()


class TestOperator:
    def test_a_freeze_switches_off_within_200_ms_and_then_disarms(self, bench):
        bench.start(GRAZ, armed=True)
        bench.stimulate()
        bench.frozen, since = True, bench.clock
        bench.play(12)
        ((_, _, off),) = bench.pulses
        assert off - since <= 0.2 and len(bench.switches) == 2
        bench.frozen = False
        bench.play(6)
        assert not bench.outputs.armed and len(bench.switches) == 2
        (event,) = bench.finish()[1].events("disarmed")
        assert "stopped responding" in event["reason"]

    def test_a_slow_paint_withholds_but_does_not_disarm(self, bench):
        bench.start(quick(baseline_s=5), armed=True)
        bench.reach("feedback")
        bench.frozen = True
        bench.play(1.25)
        assert not bench.switches and bench.outputs.armed
        bench.frozen = False
        bench.play(STEP)
        assert bench.switches and "slow to respond" in bench.run.notices[0]

    def test_a_frozen_window_sends_no_command(self, bench):
        bench.start(load_protocol("free"), armed=True)
        bench.frozen = True
        bench.steering = True
        bench.play_until(lambda: bench.run.command)
        bench.play(STEP)
        assert bench.outputs.armed and not [m for _, m in bench.messages if "command" in m]

    def test_each_break_is_announced(self, bench):
        bench.start(GRAZ)
        told = []

        def then(action, seconds=STEP):
            action()
            bench.play(seconds)
            told.append((bench.run.announcement.number, bench.run.announcement.kind))

        then(bench.engine.pause)
        then(bench.engine.resume)
        bench.reach("feedback")
        then(lambda: setattr(bench.source, "fault", "The rate is wrong."), 2)
        then(lambda: setattr(bench.source, "fault", None), 2)
        bench.reach("feedback")
        then(bench.engine.skip)
        assert told == list(enumerate(["paused", "resumed", "lost", "resumed", "skipped"], 1))


class TestRests:
    @pytest.mark.parametrize(
        ("protocol", "rests", "scored"),
        [
            (quick("left-right", **AT_ONCE, catch_share=0.5), 1, 2),
            (quick("stroke", baseline_s=0, relax_s=6, gap_min_s=1, gap_max_s=1), 2, 4),
            (quick("arithmetic", **AT_ONCE, task_s=4), 1, 2),
        ],
        ids=["catch trials", "rest trials", "baseline trials"],
    )
    def test_a_rest_is_judged_but_never_sent_or_rewarded(self, bench, protocol, rests, scored):
        bench.controller.set_sound(True)
        bench.start(protocol, armed=True, trials=2, side="left")
        result, recorded = bench.finish(stop=False)
        efforts = result.rates.efforts
        assert result.rates == TriggerRates(efforts, efforts, rests, rests) and efforts
        assert result.rewards == len(recorded.events("reward")) == efforts
        assert {name for name, *_ in bench.pulses} <= set(result.protocol.tasks)
        assert all(event["sent"] != event["rest"] for event in recorded.events("effort"))
        assert len(result.trials) == scored and read_log(result.recording).rates == result.rates
        assert "Triggered on 100% of efforts and 100% of rests" in "\n".join(result.lines())

    def test_the_detector_learns_from_all_but_tasks_and_pauses(self, bench):
        bench.start(quick(baseline_s=2, gap_min_s=2, gap_max_s=2))
        start = bench.run.time
        bench.reach("gap")
        bench.play(1)
        bench.engine.pause()
        bench.play(5)
        bench.engine.resume()
        bench.play(1)
        assert spans(bench, start) == [(0, 4, False), (8, 9, False), (14, math.inf, False)]

    def test_a_source_s_gaps_and_rests_teach_it_but_not_its_other_tasks(self, bench):
        source = bench.connect(origin="replayed", has_cues=True)
        bench.start(GRAZ)
        start = bench.run.time
        bench.play(2)
        for label in ("left_hand", "rest", "feet"):
            source.mark(label, duration=4)
            bench.play(6)
        assert spans(bench, start) == [
            (0, 2, False),
            (6, 8, False),
            (8, 12, True),
            (12, 14, False),
            (18, math.inf, False),
        ]
        assert bench.run.rates == TriggerRates(1, 1, 1, 1) and len(bench.run.trials) == 1


def spans(bench, zero):
    found = sorted(bench.decoder.rests.items())
    return [(round(a - zero, 3), round(b - zero, 3), catch) for a, (b, catch) in found]


def test_feedback_and_the_recorded_evidence_reach_1_where_the_trigger_does(bench):
    bench.start(replace(GRAZ, threshold=0))
    bench.reach("cue")
    assert bench.run.effort == 0 and bench.decoder.onsets[0][0] == bench.run.scene.start
    level = bench.engine._runs.run._triggers._rule._level
    bench.effort = level / 2
    bench.reach("feedback")
    bench.play(0.5)
    assert bench.run.effort == pytest.approx(0.5) and not bench.run.rewards
    bench.effort = level * 1.001
    bench.play(0.5 + STEP)
    assert (bench.run.effort, bench.run.rewards) == (1, 1)
    _, recorded = bench.finish()
    values = [value for event in recorded.events("evidence") for value in event["values"]]
    assert values[-10:] == [0.5] + [1.0] * 9 and len(values) == len(recorded.decision_stamps)
    (effort,) = recorded.events("effort")
    assert effort["met"] and not effort["sent"] and effort["latency_s"] == 2.25 + STEP


def test_test_triggers_are_recorded_as_such_and_move_no_receiver(bench):
    bench.connect()
    bench.controller.choose(protocol=GRAZ, trials=1)
    bench.arm(replace(WIRING, test_mode=True))
    bench.start()
    result, recorded = bench.finish(stop=False)
    (trigger,) = recorded.events("trigger")
    assert trigger["test_mode"] and trigger["cue"] == result.trials[0].cue and not bench.switches
    assert read_log(result.recording).dose.total.repetitions == 0


@pytest.mark.parametrize("sidedness", [-1.0, 1.0])
def test_only_evidence_against_the_cues_brings_the_word_swapped(bench, sidedness):
    bench.sidedness = sidedness
    bench.start(replace(GRAZ, cue_s=0.5, task_s=0.5, fixation_s=0), trials=20)
    result, recorded = bench.finish(stop=False)
    said = "swapped" in " ".join((*result.notices, *result.lines()[:-1])).casefold()
    assert (said, len(recorded.events("swapped"))) == (sidedness < 0, sidedness < 0)


def test_lost_samples_are_shown_and_logged_and_no_decision_spans_a_break(bench):
    bench.start(GRAZ)
    for _ in range(2):
        bench.source.news = {"lost": 25, "breaks": (3,)}
        bench.play(1)
    result, _ = bench.finish()
    assert "headset: 50." in result.notices[0] and read_log(result.recording).lost_samples == 50
    assert len(bench.decoder.breaks) == 2
