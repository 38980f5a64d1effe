"""The public sets' readers, on generated files in their layouts."""

import sys
from collections import Counter

import mne
import numpy as np
import pytest

from calibration_free.errors import InputError
from calibration_free.recordings.datasets import load_dataset
from calibration_free.recordings.folders import load_files, load_folder
from calibration_free.recordings.read import BCIIV2A_CHANNELS
from tools.testdata.generated_data import write_dataset, write_edf

HANDS = ["left_hand", "right_hand"]
SETS = {  # days, channels, rate, classes
    "eegmmidb": (1, 22, 160, [*HANDS, "rest", "both_hands", "feet"]),
    "bciiv2a": (2, 22, 250, [*HANDS, "feet", "tongue"]),
    "bciiv2b": (5, 3, 250, HANDS),
    "halt": (2, 21, 200, [*HANDS, "rest", "left_leg", "right_leg", "tongue"]),
    "keirn": (
        1,
        6,
        250,
        ["baseline", "multiplication", "letter_composing", "rotation", "counting"],
    ),
    "eegmat": (1, 20, 500, ["baseline", "arithmetic"]),
}


def cues(session):
    return Counter(event.label for run in session.runs for event in run.events)


@pytest.mark.parametrize("name", SETS)
def test_people_days_channels_and_classes(tmp_path, name):
    days, channels, sfreq, classes = SETS[name]
    sessions = load_dataset(name, write_dataset(name, tmp_path, people=2, trials=2))
    assert list(Counter(session.person for session in sessions).values()) == [days, days]
    for session in sessions:
        assert set(cues(session)) == set(classes)
        for run in session.runs:
            assert (len(set(run.channels)), run.sfreq) == (channels, sfreq)
            assert 5 < run.read(0, run.n_samples).std() < 12  # microvolts, and no NaN trial


@pytest.mark.parametrize("name", ["bciiv2a", "bciiv2b", "halt", "eegmmidb"])
def test_each_cue_lies_on_its_own_trial(tmp_path, name):
    run = load_dataset(name, write_dataset(name, tmp_path, people=1, trials=3))[-1].runs[0]
    hands = [event for event in run.events if event.label in HANDS]
    assert len(hands) == 6
    for event in hands:
        start = round(event.onset_s * run.sfreq)
        spread = dict(zip(run.channels, run.read(start, start + 300).std(axis=0), strict=True))
        assert (spread["C4"] < spread["C3"]) == (event.label == "left_hand")


def test_2a_has_its_real_montage(real_data):
    with np.load(next(real_data("bciiv2a-covariances").glob("*.npz"))) as file:
        assert tuple(file["ch_names"]) == BCIIV2A_CHANNELS


def test_missing_true_labels_are_named(tmp_path):
    write_dataset("bciiv2b", tmp_path, people=1, trials=1)
    (tmp_path / "true_labels/B0104E.mat").unlink()
    with pytest.raises(InputError, match=r"B0104E\.mat"):
        load_dataset("2b", tmp_path)


def test_eegmmidb_asks_the_downloader_for_only_what_is_needed(tmp_path, monkeypatch):
    def download(people, runs, **_):
        assert (people, runs) == ([2], [4, 8, 12])
        return [tmp_path / f"S002/S002R{run:02}.edf" for run in (4, 8)]

    write_dataset("eegmmidb", tmp_path, people=2, trials=1)
    monkeypatch.setattr(mne.datasets.eegbci, "load_data", download)
    for folder in (None, tmp_path):
        (session,) = load_dataset("EEGMMIDB", folder, people=["2"], classes=HANDS)
        assert [run.name for run in session.runs] == ["S002R04.edf", "S002R08.edf"]


@pytest.mark.parametrize(
    ("name", "message"), [("halt", "HaLTSubjectA"), ("3c", "bciiv2a"), ("moabb:X", "pip install")]
)
def test_mistakes_get_their_remedy(tmp_path, monkeypatch, name, message):
    monkeypatch.setitem(sys.modules, "moabb", None)
    with pytest.raises(InputError, match=message):
        load_dataset(name, tmp_path)


def test_moabb_on_its_own_fake_set():
    pytest.importorskip("moabb")
    first, second = load_dataset("moabb:FakeDataset", people=["1"])
    assert first.day != second.day and len(cues(first)) == 3
    assert first.runs[0].channels == ("C3", "Cz", "C4")


def write(folder, *names):
    data = np.random.default_rng(0).normal(0, 10, (500, 2))
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_edf(folder / name, data, ["C3", "C4"], 250, [(0.5, "T1"), (1.0, "blink")])


@pytest.mark.parametrize(
    "pattern",
    [
        "{person}/{day}/run{run}.edf",
        "{person}/day{day} run{run}.edf",
        "{person}_visit-{day}_{run}.edf",
        "sub-{person}/ses-{day}/eeg/sub-{person}_ses-{day}_task-mi_run-{run}_eeg.edf",
    ],
)
def test_a_folder_is_sorted_into_people_days_and_runs(tmp_path, pattern):
    keys = [(person, day) for person in ("ann", "bo") for day in ("2", "10")]
    names = [pattern.format(person=p, day=d, run=run) for p, d in keys for run in (2, 10)]
    write(tmp_path, *names)
    (tmp_path / "README.txt").write_text("Ours.")
    sessions = load_folder(tmp_path, events={"T1": "left_hand"})
    assert [(session.person, session.day) for session in sessions] == keys
    assert [run.name for s in sessions for run in s.runs] == [n.split("/")[-1] for n in names]
    assert cues(sessions[0]) == {"left_hand": 2}


def test_one_persons_runs_are_not_taken_for_several_people(tmp_path):
    write(tmp_path, "S001R04.edf", "S001R08.edf", "ann-run1.edf", "ann-run2.edf")
    assert [session.person for session in load_folder(tmp_path)] == ["S001", "ann"]
    write(tmp_path, "2026-03-01_10-00-00.edf")
    with pytest.raises(InputError, match="whose"):
        load_folder(tmp_path)


def test_listed_files_keep_their_order_and_need_name_nobody(tmp_path):
    write(tmp_path, "run1.edf", "run2.edf", "ann/x.edf", "bo/x.edf")
    (session,) = load_files([tmp_path / "run2.edf", tmp_path / "run1.edf"])
    assert [run.name for run in session.runs] == ["run2.edf", "run1.edf"]
    assert [s.person for s in load_files(sorted(tmp_path.glob("*/x.edf")))] == ["ann", "bo"]


def test_bids_events_come_from_their_table(tmp_path):
    write(tmp_path, "sub-1/eeg/sub-1_task-mi_eeg.edf")
    table = "onset\tduration\ttrial_type\n0.25\tn/a\tfeet\n"
    (tmp_path / "sub-1/eeg/sub-1_task-mi_events.tsv").write_text(table, "utf-8-sig")
    assert cues(load_folder(tmp_path)[0]) == {"feet": 1}
