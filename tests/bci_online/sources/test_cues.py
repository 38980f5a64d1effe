import pytest

from bci_online.sources.base import OWN_EVENTS, STIMULATION_ON, CueRoute, Marker, SourceInfo
from bci_online.sources.cues import RunCues, describe_cues

HANDS = ("left_hand", "right_hand")
CODES = {"1": "left_hand", "2": "right_hand"}
LINE = CueRoute("Trigger", "line")
OWN = CueRoute("amp-markers", "stream", "pc")
FIRST, SECOND = (CueRoute(name, "stream", "pc", own=False) for name in ("Cues", "Buttons"))


def run(routes, events=None, only_chosen=True, origin="live"):
    info = SourceInfo("amp", ("C3",), 250.0, origin, bool(routes), cue_routes=routes)
    return RunCues(info, events or {}, HANDS, only_chosen)


def follow(cues, *sent):
    """Return the class, or None, of each marker that was let in."""
    markers = [Marker(10.0 * n, label, route=route) for n, (route, label) in enumerate(sent)]
    return [cues.cue(marker) for marker in cues.admit(markers)]


@pytest.mark.parametrize("only_chosen", [True, False])
def test_stream_that_appears_later_is_neither_followed_nor_recorded(only_chosen):
    cues = run((), CODES, only_chosen)
    assert follow(cues, (FIRST, "Right hand"), (FIRST, "Jane Doe"), (OWN, "1")) == []
    assert '--cues-from "Cues"' in cues.notes(0)[0] and "Jane" not in str(cues.notes(99))


def test_stream_that_was_merely_there_drives_only_a_run_that_nobody_depends_on():
    assert follow(run((FIRST,)), (FIRST, "left_hand")) == []
    casual = run((FIRST, LINE), only_chosen=False)
    assert follow(casual, (FIRST, "left_hand")) == ["left_hand"]
    assert casual.keep_chosen() == (FIRST,)
    assert follow(casual, (FIRST, "right_hand"), (LINE, "start")) == [None]


def test_events_choose_the_one_stream_there_is():
    assert follow(run((FIRST,), CODES), (FIRST, "start"), (FIRST, "2")) == [None, "right_hand"]


def test_among_several_streams_events_choose_the_first_to_send_one_of_them():
    sent = (SECOND, "Right hand"), (FIRST, "1"), (SECOND, "2"), (SECOND, "1"), (FIRST, "2")
    assert follow(run((FIRST, SECOND), CODES), *sent) == list(HANDS)
    assert follow(run((LINE, FIRST), CODES), (LINE, "1"), (FIRST, "2")) == ["left_hand"]


@pytest.mark.parametrize(
    ("origin", "route", "counts"),
    [
        ("live", OWN, False),
        ("live", FIRST, False),
        ("replayed", FIRST, False),
        ("replayed", OWN, True),
        ("replayed", OWN_EVENTS, True),
    ],
)
def test_stimulation_is_believed_only_from_the_replay_that_gives_the_eeg(origin, route, counts):
    cues = run((OWN, FIRST), CODES, only_chosen=False, origin=origin)
    assert len(cues.admit([Marker(0, STIMULATION_ON, route=route)])) == counts


def test_run_with_events_says_when_none_arrives():
    cues = run((FIRST,), CODES)
    follow(cues, (FIRST, "T1"))
    assert cues.notes(5) == ()
    assert "events seen: T1" in cues.notes(16)[0] and cues.notes(5, ended=True)
    follow(cues, (FIRST, "1"))
    assert cues.notes(16) == ()


def test_code_can_be_mapped_by_the_level_that_it_had_on_its_line():
    cues = run((LINE,), {"65281": "left_hand"})
    assert cues.cue(Marker(0, "1", route=LINE, details=(("level", "65281"),))) == "left_hand"


def test_description_counts_each_class_on_each_route():
    sent = [(0, "1"), (1, "1"), (10, "2"), (20, "1"), (24, "end")]
    markers = [Marker(time, label, route=FIRST) for time, label in sent]
    first, second, note = describe_cues((FIRST, LINE), markers, CODES)
    assert "'Cues' on pc: 2 left_hand, 1 right_hand" in first and first.endswith("end.")
    assert second == "From the trigger line 'Trigger': none so far." and "repeated" in note
