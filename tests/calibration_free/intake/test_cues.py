import pytest

from calibration_free.classes import class_of, parse_events
from calibration_free.errors import InputError
from calibration_free.intake.cues import CueTracker, track_cues
from calibration_free.intake.events import Event, choose_route

MAPPING = {"1": "left_hand", "2": "right_hand"}
ORDER = "12211212"


def sent(route="A", delay=0.0, every=8.0, order=ORDER, duration=0.0):
    return [Event(delay + every * i, code, duration, route) for i, code in enumerate(order)]


def tracked(events, live):
    events = sorted(events, key=lambda event: event.onset_s)
    if not live:
        return track_cues(events, MAPPING)
    tracker = CueTracker(MAPPING)
    return [cue for event in events if (cue := tracker.push(event))], tracker


def trials(every=8.0):
    return [(every * i, MAPPING[code]) for i, code in enumerate(ORDER)]


@pytest.mark.parametrize("live", [True, False])
@pytest.mark.parametrize(
    ("extra", "note"),
    [
        (sent("B", 0.2), "8 cue(s) came twice, by 'A' and by 'B'"),
        (sent("A", 0.0), "8 cue(s) were repeated"),
        (sent("A", 3.0), "8 cue(s) were repeated"),
        ([e for s in range(1, 7) for e in sent("A", s)], "48 cue(s) were repeated"),
        (sent("B", 4.6, order="1" * 8), '--cues-from "A"'),
    ],
)
def test_each_trial_counts_once_with_a_note(extra, note, live):
    cues, tracker = tracked(sent() + extra, live)
    assert [(cue.onset_s, cue.label) for cue in cues] == trials()
    assert note in " ".join(tracker.notes) and not tracker.question
    assert tracker.summary == ["A: 4 left_hand, 4 right_hand"]


@pytest.mark.parametrize(
    ("every", "duration", "live"), [(4.0, 0, True), (2.5, 1.0, True), (2.5, 0, False)]
)
def test_quick_trials_of_one_class_are_no_repeats(every, duration, live):
    cues, tracker = tracked(sent(every=every, duration=duration), live)
    assert [(cue.onset_s, cue.label) for cue in cues] == trials(every) and not tracker.notes


def test_a_stream_of_quick_trials_shows_its_pace_as_it_goes():
    cues, tracker = tracked(sent(every=2.5, order="12121" + ORDER * 2), live=True)
    assert len(cues) == 21 and not tracker.notes


def test_a_cue_that_also_marks_the_end_of_its_trial_counts_once():
    cues, tracker = tracked(sent(order=ORDER * 2) + sent(delay=4.1, order=ORDER * 2), live=False)
    assert [cue.onset_s for cue in cues] == list(range(0, 128, 8)) and "repeated" in tracker.notes[
        0
    ]
    assert len(tracked(sent(order="11222211221122"), live=False)[0]) == 14  # that may be chance
    assert len(tracked(sent(every=4.1, order="1122" * 8), live=False)[0]) == 32


@pytest.mark.parametrize("live", [True, False])
@pytest.mark.parametrize(("duration", "late"), [(0.0, Event(53.0, "1")), (7.0, Event(5.0, "1"))])
def test_a_single_late_resend_counts_once(duration, late, live):
    cues, tracker = tracked([*sent("", duration=duration), late], live)
    assert [(cue.onset_s, cue.label) for cue in cues] == trials()
    assert tracker.notes == ["1 cue(s) were repeated late in their trial, and count once."]


def test_a_few_trials_are_enough_if_the_timing_pairs_their_cues_too():
    cues, tracker = tracked(sent(every=10) + sent(delay=4.2, every=10), live=False)
    assert [(cue.onset_s, cue.label) for cue in cues] == trials(10)
    assert tracker.notes == ["8 cue(s) were repeated within their trial, and count once."]


def test_an_uneven_or_quickened_pace_is_no_resend():
    uneven = [0, 9, 17, 27, 35, 44, 49, 58]
    assert len(tracked([Event(onset, "1") for onset in uneven], live=True)[0]) == 8
    quickened = sent(every=10) + sent(delay=80, every=5, order="1" * 10)
    assert len(tracked(quickened, live=True)[0]) == 17  # the first early one is lost, with a note


@pytest.mark.parametrize("live", [True, False])
def test_pairs_that_prove_nothing_yet_are_pointed_out(live):
    cues, tracker = tracked(sent(every=9) + sent(delay=4.5, every=9), live)
    assert len(cues) == 16 and "pairs of one class, 4.5 s apart" in tracker.notes[0]
    assert not tracked(sent(every=5, order="1122" * 5), live)[1].notes


@pytest.mark.parametrize(("every", "live"), [(4.0, True), (4.0, False), (3.0, False)])
def test_blocks_of_one_class_keep_every_trial(every, live):
    order = "111111222222" * 2
    events = [Event(every * i + 0.05 * (-1) ** i, code) for i, code in enumerate(order)]
    cues, tracker = tracked(events, live)
    assert len(cues) == 24 and not tracker.notes


def test_a_label_that_is_mapped_to_nothing_is_no_cue():
    assert CueTracker({"rest": ""}).push(Event(0, "rest")) is None


def test_routes_that_share_no_class_are_merged():
    events = [Event(e.onset_s, e.label, route=f"line {e.label}") for e in sent()]
    cues, tracker = tracked(events, live=True)
    assert len(cues) == 8 and not tracker.notes


def test_equal_routes_that_disagree_need_a_choice():
    events = sent() + sent("B", 5.0)
    assert '--cues-from "B"' in tracked(events, live=False)[1].question
    cues, tracker = tracked(choose_route(events, "b"), live=False)
    assert [cue.onset_s for cue in cues] == [5 + 8 * i for i in range(8)] and not tracker.notes


@pytest.mark.parametrize(
    ("text", "label", "route"),
    [
        ("mi,2,1,4.00=feet,mi,2,2,4.00=rest", "mi,2,1,4.00", ""),
        ("side=1,block=A=feet,side=2,block=A=rest", "side=1,block=A", ""),
        ("hand=L=feet", "hand=L", ""),
        ("trial_*_L=feet,trial_*=rest", "Trial 17 L", ""),
        ("*hand?:?[L]*=feet", '{"n": 3, "hand": [L]}', ""),
        ("1=rest,Line 2/1=feet", "1", "Line 2"),
    ],
)
def test_any_label_can_be_spelled(text, label, route):
    assert class_of(label, parse_events(text), route) == "feet"


@pytest.mark.parametrize("text", ["T1", "T1=feet,", "=feet", "T1=feet,t1=rest"])
def test_a_bad_mapping_is_refused(text):
    with pytest.raises(InputError, match=r"LABEL=CLASS|two classes"):
        parse_events(text)


def test_short_shuffled_trials_at_an_even_pace_all_count():
    order = "LLLRRLLRRRLRRL"
    events = [
        Event(2.0 * n, "left_hand" if c == "L" else "right_hand") for n, c in enumerate(order)
    ]
    assert track_cues(events)[0] == events
