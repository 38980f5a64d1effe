import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from bci_online.home import data_folder
from bci_online.outputs.settings import OutputSettings, load_outputs
from bci_online.session.protocol.definition import load_protocol, protocol_names, save_protocol
from calibration_free.classes import CLASSES
from calibration_free.errors import InputError


def test_shipped_protocols_use_known_classes():
    names = protocol_names()
    assert names[0] == "graz"
    assert set(names) >= {"free", "stroke", "left-right", "halt", "mental-tasks", "arithmetic"}
    for name in names:
        assert set(load_protocol(name).for_side("left").classes) <= set(CLASSES)


def test_the_affected_hand_takes_its_side_and_keeps_its_words():
    stroke = load_protocol("stroke")
    right = stroke.for_side("right")
    assert (right.classes, right.words("right_hand")) == (("rest", "right_hand"), "Move")
    with pytest.raises(InputError, match="affected side"):
        stroke.for_side(None)


def test_an_edit_is_saved_beside_the_shipped_protocol_in_any_language():
    words = {"left_hand": 'يسار "左"\n', "right_hand": "Правая"}
    edited = replace(load_protocol("graz"), trials=5, threshold=0.7, wording=words)
    name = save_protocol(edited).stem
    assert name == "my-graz" and name in protocol_names()
    assert load_protocol(name) == replace(edited, name=name)
    assert load_protocol("graz").trials == 20


def test_a_name_cannot_leave_the_folder(home):
    assert save_protocol(replace(load_protocol(), name="../../x")) == home / "protocols" / "x.toml"


def test_a_file_as_notepad_saves_it(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('Task_S = 5\r\nclasses = ["Left hand", "REST"]\r\n', encoding="utf-16")
    protocol = load_protocol(path)
    assert (protocol.task_s, protocol.classes) == (5, ("left_hand", "rest"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("version = 3", "newer"),
        ("trails = 3", "Did you mean 'trials'"),
        ("trials = 2.5", "whole number"),
        ("trials = true", "whole number"),
        ("task_s = nan", "task_s must be a number"),
        ("cue_s = 9", "cue_s is longer than task_s"),
        ("relax_s = 21", "needs the class rest"),
        ('classes = ["rest", "Rest"]', "each once"),
        ("classes = [[1], 2]", "each once"),
        ('feedback = "smell"', "bar, hand, game, none"),
        ("wording = 3", "table of texts"),
        ("false_rate = 10", "from 0.01 to 0.5"),
        ("effort_detector = 0", "true or false"),
        ("max_on_s = 600", "from 0.1 to 10"),
    ],
)
def test_mistakes_are_named(tmp_path, text, words):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        load_protocol(tmp_path / "bad.toml")


def test_a_file_of_version_1_keeps_its_threshold_and_its_trials(tmp_path):
    (tmp_path / "old.toml").write_text("version = 1\ntrials = 10")
    old = load_protocol(tmp_path / "old.toml")
    assert (old.threshold, old.effort_detector, old.false_rate) == (0.6, True, 0.1)
    assert old.catch_trials(20) == 0


def test_the_stored_samples_of_version_2_open(home):
    stored = Path(__file__).parents[3] / "stored" / "v2"
    protocol = load_protocol(stored / "protocol.toml")
    assert (protocol.false_rate, protocol.min_on_s, protocol.catch_share) == (0.05, 1.5, 0.25)
    assert protocol.threshold == 0 and protocol.effort_detector
    shutil.copy(stored / "outputs.toml", data_folder())
    assert load_outputs() == OutputSettings(lsl=True, serial="COM3", rig="room-2")
