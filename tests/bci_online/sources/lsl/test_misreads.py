"""Cues, clocks and labels as real programs send them. Each must give the same four trials."""

import time

import numpy as np
import pylsl
import pytest

from bci_online.sources.base import MappingNeeded, now
from bci_online.sources.cues import RunCues
from tests.support.outlets import collect, eeg_outlet, unique, until

MOTOR = ("C3", "Cz", "C4")
HANDS = ("left_hand", "right_hand")
CODES = {"1": "left_hand", "2": "right_hand"}
RATE, N = 100, 3000
CUES = ((2.0, 1), (9.0, 2), (16.0, 2), (23.0, 1))
CLEAN = [(onset, HANDS[code - 1]) for onset, code in CUES]
EEG = np.random.default_rng(0).normal(0, 10, (N, 3))


def line(delay=0.0, idle=0):
    levels = np.full(N, float(idle))
    for onset, code in CUES:
        levels[round((onset + delay) * RATE) :][:10] += code
    return levels


def markers(labels=("Marker",), rate=0, dtype="int32", name="Cues"):
    info = pylsl.StreamInfo(name, "Markers", len(labels), rate, dtype, unique())
    info.set_channel_labels(list(labels))
    return pylsl.StreamOutlet(info)


def coded(outlet):
    return [(outlet, onset, [code]) for onset, code in CUES]


@pytest.fixture
def play(connect):
    """Send 30 s at once, and return the trials of an unarmed run, its notes and its source."""

    def player(data=EEG, labels=MOTOR, sent=(), clock=now, marker_clock=now, **options):
        outlet = eeg_outlet(name := unique(), labels, RATE, dtype="double64")
        source = connect(f"lsl:{name}", **options)
        wanted = options.get("cues_from")
        sent = sorted(sent, key=lambda marker: marker[1])
        heard = [m for m in sent if wanted in (None, m[0].get_info().name())]
        names = {target.get_info().name() for target, _, _ in heard}
        until(lambda: names <= {route.name for route in source.info.cue_routes})
        until(lambda: all(target.have_consumers() for target, _, _ in heard))
        cues = RunCues(source.info, CODES, HANDS, only_chosen=False)
        start, marker_start = clock(), marker_clock()
        outlet.push_sample(data[0], start)  # the first sample shows which clock it is
        first = collect(source, 1)[1][0]
        for target, onset, sample in sent:
            target.push_sample(sample, marker_start + onset)
        outlet.push_chunk(data[1:], (start + np.arange(1, N) / RATE).tolist())
        eeg, times, found = collect(source, N - 1, len(heard) + 4 * (data.shape[1] > 3))
        np.testing.assert_allclose(eeg, EEG[1:])
        np.testing.assert_allclose(times - first, np.arange(1, N) / RATE, atol=0.02)
        assert abs(first - now()) < 20
        found = cues.admit(sorted(found, key=lambda marker: marker.time))
        trials = [(m.time - first, name) for m in found if (name := cues.cue(m))]
        assert [name for _, name in trials] == [name for _, name in CLEAN]
        slack = 0.02 if clock is marker_clock else 1  # two clocks meet only by the arrival
        assert [onset for onset, _ in trials] == pytest.approx([o for o, _ in CLEAN], abs=slack)
        return " ".join((*cues.notes(30), *source.info.warnings))

    return player


def test_cue_that_comes_by_two_routes_is_one_trial(play):
    notes = play(np.c_[EEG, line(0.2)], (*MOTOR, "Markers"), coded(markers()))
    assert "4 cue(s) came twice" in notes


def test_second_stream_with_the_same_code_is_noted_and_can_be_left_out(play):
    buttons = markers(name="Buttons")
    sent = coded(markers()) + [(buttons, onset + 4.6, [1]) for onset, _ in CUES]
    assert '--cues-from "Cues"' in play(sent=sent)
    assert play(sent=sent, cues_from="Cues") == ""


def test_two_streams_of_one_name_are_rivals_too(play):
    namesake = markers()
    notes = play(sent=coded(markers()) + [(namesake, onset + 4.6, [1]) for onset, _ in CUES])
    assert '--cues-from "Cues@' in notes


def test_marker_stream_may_declare_a_rate(play):
    assert play(sent=coded(markers(rate=10))) == ""


def test_code_may_be_in_a_second_channel(play):
    outlet = markers(("MarkerTime", "MarkerValue", "CurrentTime"), dtype="double64")
    assert play(sent=[(outlet, t, [1.7e9 + t, code, 1.7e9 + t]) for t, code in CUES]) == ""


def test_each_label_may_have_a_channel(play):
    outlet = markers(HANDS, dtype="double64")
    assert play(sent=[(outlet, t, [code == 1, code == 2]) for t, code in CUES]) == ""


@pytest.mark.parametrize(("label", "idle"), [("triggerStream", 0), ("Trigger", 65280)])
def test_trigger_column_is_known_by_a_vendors_name_and_idle_level(play, label, idle):
    assert play(np.c_[EEG, line(idle=idle)], (*MOTOR, label)) == ""


def test_unlabelled_trigger_column_can_be_named(play):
    data = np.c_[EEG, line(), np.arange(N) / RATE]
    assert play(data, labels=5, channels=[*MOTOR, "Trigger"]) == ""


@pytest.mark.parametrize(
    ("clock", "marker_clock", "named"),
    [
        (time.time, now, "time of day"),
        (time.time, time.time, "time of day"),
        (lambda: now() - 4000, now, "clock of its own"),
    ],
)
def test_foreign_clock_is_moved_onto_ours(play, clock, marker_clock, named):
    assert named in play(sent=coded(markers()), clock=clock, marker_clock=marker_clock)


def test_more_labels_than_channels_asks_for_a_mapping(connect):
    info = pylsl.StreamInfo(name := unique(), "EEG", 3, RATE, "float32", name)
    channels = info.desc().append_child("channels")
    for label in ("Fz", *MOTOR):
        channels.append_child("channel").append_child_value("label", label)
    _outlet = pylsl.StreamOutlet(info)
    with pytest.raises(MappingNeeded, match="4 channel labels but has 3 channels") as request:
        connect(f"lsl:{name}")
    assert request.value.candidate.columns == ("", "", "")


def test_split_unicorn_counts_its_losses_on_the_counter_stream(connect):
    eeg = eeg_outlet(f"{(name := unique())}_EEG", 8, source_id=name)
    counter = eeg_outlet(f"{name}_CNT", 1, kind="CNT", source_id=name)
    source = connect(f"lsl:{name}", profile="unicorn-split")
    counter.push_chunk(np.r_[0:475, 500:975, 1000:1010][:, None].astype(float))
    lost = []
    until(
        lambda: eeg.push_sample([1] * 8) or lost.append(source.read(0.05).lost) or sum(lost) >= 50
    )
    assert sum(lost) == 50
