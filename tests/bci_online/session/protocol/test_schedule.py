from collections import Counter
from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_online.session.protocol.definition import load_protocol
from bci_online.session.protocol.schedule import OwnCues, SourceCues

STEP = 1 / 16


def play(schedule, now=0.0):
    scenes = []
    while not schedule.finished:
        scenes += schedule.advance(now)
        now += STEP
    return scenes


def first_trial(name):
    scenes = play(OwnCues(load_protocol(name).for_side("left"), None, seed=0))
    trial = [scene for scene in scenes if scene.trial == 1]
    trial = trial[: [scene.phase for scene in trial].index("gap") + 1]  # a catch trial may follow
    return trial, [(scene.phase, scene.start - trial[0].start, scene.tone) for scene in trial]


@pytest.mark.parametrize(
    ("name", "timing"),
    [
        ("graz", [("fixation", 0, 1), ("cue", 2, 0), ("feedback", 3.25, 0), ("gap", 6, 0)]),
        (
            "left-right",
            [
                ("fixation", 0, 0),
                ("fixation", 2, 1),
                ("cue", 3, 0),
                ("feedback", 4, 0),
                ("gap", 8, 0),
            ],
        ),
        (
            "stroke",
            [
                ("relax", 0, 0),
                ("cue", 15, 0),
                ("feedback", 16, 0),
                ("cue", 21, 0),
                ("feedback", 22, 0),
                ("gap", 27, 1),
            ],
        ),
        ("halt", [("cue", 0, 0), ("gap", 1, 0)]),
        ("mental-tasks", [("fixation", 0, 1), ("cue", 2, 0), ("gap", 12, 0)]),
    ],
)
def test_published_timing(name, timing):
    assert first_trial(name)[1] == timing


def test_stroke_scores_the_end_of_the_relaxation_and_cues_it_as_it_does_the_task():
    trial, _ = first_trial("stroke")
    assert [scene.text for scene in trial if scene.speak] == ["Relax", "Relax", "Move"]
    assert [(s.cue, s.start) for s in trial if s.onset] == [("rest", 15), ("left_hand", 21)]


def test_classes_are_balanced_and_shuffled_by_the_seed():
    halt = load_protocol("halt")
    first, again, other = (
        [s.cue for s in play(OwnCues(halt, 24, seed)) if s.onset] for seed in (1, 1, 2)
    )
    assert first == again != other
    assert Counter(first) == dict.fromkeys(halt.classes, 4)


def test_a_late_sample_delays_a_cue_but_never_hides_it():
    schedule = OwnCues(load_protocol(), 4, seed=0)
    schedule.advance(0)
    assert schedule.advance(500)[-1] == schedule.scene
    assert (schedule.scene.phase, schedule.scene.start, schedule.scene.trial) == ("cue", 500, 1)


@given(st.lists(st.tuples(st.floats(0, 12), st.booleans()), max_size=6))
@settings(deadline=None, max_examples=60)
def test_breaks_and_pauses_cost_no_trial(breaks):
    schedule, now, scenes = OwnCues(load_protocol(), 12, seed=0), 0.0, []
    for seconds, pause in breaks:
        for _ in range(round(seconds / STEP)):
            scenes += schedule.advance(now := now + STEP)
        schedule.interrupt(now, repeat=True)
        if pause:
            schedule.pause(now)
            now += 100
            assert not schedule.advance(now)
            schedule.resume(now)
    scenes += play(schedule, now)
    pairs = pairwise(scenes)
    whole = [a for a, b in pairs if a.phase == "feedback" and b.number == a.number + 1]
    assert Counter(scene.cue for scene in whole) == {"left_hand": 6, "right_hand": 6}
    assert [scene.trial for scene in whole] == list(range(1, 13))


def test_a_source_s_cues_keep_their_own_times_and_lengths():
    schedule = SourceCues(load_protocol(), trials=2)
    schedule.offer(1.01, "left_hand", 3.0)
    schedule.offer(4.5, "right_hand", 0.0)
    shown = [(s.phase, s.cue, round(s.start, 2)) for s in play(schedule)]
    assert shown[:3] == [
        ("cue", "left_hand", 1.01),
        ("feedback", "left_hand", 2.26),
        ("gap", None, 4.01),
    ]
    assert shown[3:6] == [
        ("cue", "right_hand", 4.5),
        ("feedback", "right_hand", 5.75),
        ("gap", None, 8.5),
    ]


@pytest.mark.parametrize(("trials", "catches"), [(1, 0), (4, 0), (10, 2), (None, 8)])
def test_catch_trials_come_on_top_of_the_count_and_between_the_others(trials, catches):
    for seed in range(5):
        schedule = OwnCues(load_protocol("left-right"), trials, seed)
        cues = [scene for scene in play(schedule) if scene.onset]
        efforts = [scene.trial for scene in cues if not scene.catch]
        assert efforts == list(range(1, (trials or 40) + 1)) and schedule.planned == len(efforts)
        assert [scene.cue for scene in cues if scene.catch] == ["rest"] * catches
        assert not cues[0].catch and not cues[-1].catch


def test_a_pause_does_not_cut_the_baseline_short():
    schedule = OwnCues(replace(load_protocol(), baseline_s=60), 2, seed=0)
    schedule.advance(0)
    schedule.interrupt(2, repeat=False)
    schedule.pause(2)
    schedule.resume(100)
    baseline, first, *_ = play(schedule, 100)
    assert (baseline.phase, baseline.end - baseline.start, first.start) == ("baseline", 58, 158)
