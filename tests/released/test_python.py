"""A program written against release 0.1.0: every public name, called as it was documented."""

import json
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

from calibration_free import InputError, Step, StreamDecoder, Trial, load_model, read_recording
from calibration_free.estimators import DecoderClassifier, PretrainedClassifier
from calibration_free.model.registry import METHODS, decoder_type
from calibration_free.recordings import read
from calibration_free.recordings.datasets import load_dataset
from tools.testdata.generated_data import write_edf

CAP, HANDS = ["C3", "Cz", "C4"], ("left_hand", "right_hand")
NOISE = np.random.default_rng(0).normal(0, 10, (2500, 3))


@pytest.mark.parametrize("name", ["riemann", "sisae", "ae-fbcsp", "ga-som"])
def test_the_shipped_models_keep_their_names(name):
    assert load_model(name_or_path=name).name == name


def test_the_default_model_and_a_missing_one():
    assert load_model().name == "riemann"
    with pytest.raises(InputError):
        load_model("no such model")


def test_the_methods_keep_their_names_and_settings():
    released = json.loads((Path(__file__).parent / "settings_0.1.0.json").read_text())
    assert released.keys() <= METHODS.keys()
    for method, names in released.items():
        if names:
            assert set(names) <= {field.name for field in fields(decoder_type(method).defaults)}


def test_the_stream_decoder_by_position_and_by_keyword():
    given = {"model": load_model(), "channels": CAP, "sfreq": 250, "classes": HANDS[::-1]}
    given |= {"adapt": "cues", "interval": (0.5, 2.5), "windows": True}
    for decoder in (StreamDecoder(*given.values()), StreamDecoder(**given)):
        assert (decoder.classes, sorted(decoder.picks)) == (HANDS[::-1], sorted(CAP))
        decoder.exclude(start=1.0, stop=1.5)
        decoder.cue(time=4.0, label="left_hand")
        decoder.cue(9.0, "right_hand")
        results = decoder.push(data=NOISE, times=np.arange(2500) / 250)
        (trial,) = [result for result in results if not isinstance(result, Step)]
        assert isinstance(trial, Trial)
        assert (trial.onset, trial.cue, trial.reason) == (4.0, "left_hand", "")
        assert trial.decision == decoder.classes[trial.probabilities.argmax()]
        first, last = results[0], results[-1]
        assert (first.probabilities, first.reason) == (None, "warming up")
        assert last.time == pytest.approx(10, abs=0.07)
        assert last.probabilities.sum() == pytest.approx(1)
        (cut,) = decoder.finish()
        assert (cut.decision, cut.reason) == (None, "the recording ended first")


def test_steps_and_trials_are_built_as_before():
    assert Step(1.0, None, "artifact").reason == "artifact"
    assert Trial(1.0, "left_hand", None, None, "paused").reason == "paused"


def test_a_recording_by_both_import_paths(tmp_path):
    assert read.read_recording is read_recording
    np.savetxt(tmp_path / "run.csv", NOISE, delimiter=",")
    run = read_recording(tmp_path / "run.csv", channels=CAP, sfreq=250, microvolts_per_unit=2)
    assert (list(run.channels), run.sfreq, run.n_samples) == (CAP, 250, 2500)
    assert run.read(start=10, stop=20) == pytest.approx(2 * NOISE[10:20], abs=1e-4)
    samples, times = next(iter(run.chunks(seconds=2)))
    assert (samples.shape, times[-1]) == ((500, 3), pytest.approx(499 / 250))


def test_a_data_set_and_its_events(tmp_path):
    write_edf(tmp_path / "S001R04.edf", NOISE, CAP, 250, [(2.0, "T1")])
    (session,) = load_dataset("eegmmidb", tmp_path)
    assert (session.person, session.day) == ("S001", "1")
    assert [(event.onset_s, event.label) for event in session.runs[0].events] == [(2, "left_hand")]


def test_the_estimators_with_all_their_parameters():
    labels = np.array(HANDS * 12)
    epochs = np.random.default_rng(1).normal(0, 10, (24, 3, 500))
    rhythm = 30 * np.sin(2 * np.pi * 11 * np.arange(500) / 250)
    epochs[labels == "left_hand", 0] += rhythm  # it stays on the side of the imagined hand
    epochs[labels == "right_hand", 2] += rhythm
    shared = {"channels": CAP, "sfreq": 250, "interval": (0.25, 2.0), "adapt": "align"}
    trained = DecoderClassifier(decoder="csp", settings={}, random_state=1, **shared)
    trained.fit(X=epochs, y=labels, groups=np.repeat([1, 2], 12))
    shipped = PretrainedClassifier(model="riemann", classes=HANDS, **shared).fit(epochs, labels)
    for estimator in (trained, shipped):
        assert set(estimator.predict(epochs)) == set(HANDS)
        assert estimator.score(epochs, labels) > 0.8
        assert StreamDecoder(estimator.model_, CAP, 250).classes == HANDS
