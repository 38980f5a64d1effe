"""A file gives a run the trials and the notes that it gives `decode`."""

import math

import numpy as np

from bci_online.sources.cues import RunCues
from bci_online.sources.files import open_recording
from tests.support.outlets import collect

HANDS = ("left_hand", "right_hand")
RATE = 100


def saved(path, header, lines):
    eeg = np.random.default_rng(0).normal(0, 10, (len(lines), 2))
    np.savetxt(path, np.c_[eeg, lines], "%.2f", ",", header=f"C3,C4,{header}", comments="")
    return f"file:{path}"


def trials(connect, spec, events, **options):
    source = connect(spec, sfreq=RATE, speed=math.inf, events=events, **options)
    cues = RunCues(source.info, events, HANDS, only_chosen=True)
    return [name for marker in cues.admit(collect(source)[2]) if (name := cues.cue(marker))]


def test_short_trials_in_blocks_are_all_played(connect, tmp_path):
    line = np.zeros(49 * RATE)
    line[RATE :: 3 * RATE] = ([1] * 4 + [2] * 4) * 2
    spec = saved(tmp_path / "run.csv", "Marker", line)
    expected = ([HANDS[0]] * 4 + [HANDS[1]] * 4) * 2
    assert trials(connect, spec, dict(zip("12", HANDS, strict=True))) == expected


def test_a_mapping_by_route_holds_when_the_file_is_played(connect, tmp_path):
    lines = np.zeros((20 * RATE, 2))
    lines[[200, 900, 1600], [0, 1, 0]] = 1
    spec, events = saved(tmp_path / "run.csv", "L,R", lines), {"L/1": HANDS[0], "R/1": HANDS[1]}
    assert trials(connect, spec, events, cues_from="L,R") == [*HANDS, HANDS[0]]


def test_a_quik_cap_profile_on_a_file_says_what_to_confirm(tmp_path):
    eeg = np.random.default_rng(0).normal(0, 10, (300, 64))
    np.savetxt(path := tmp_path / "run.csv", eeg, "%.2f", ",")
    recording = open_recording(path, "neuroscan-curry", sfreq=RATE)
    assert "C3 is channel 26" in recording.warnings[-1]
