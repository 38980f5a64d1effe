"""The shipped `sisae` and `ae-fbcsp`, which are version 1 files, learn from cues."""

import json
import zipfile
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from calibration_free import InputError, StreamDecoder, Trial, load_model
from calibration_free.classes import mirrored_class
from calibration_free.features import cue_learning
from calibration_free.features.lessons import Lessons
from calibration_free.model.file import save_model
from calibration_free.offline import decode_run
from tests.support.methods import HANDS, INTERVAL, session

CHANNELS = ("C3", "Cz", "C4")  # an average reference would mix the unrelated tones of more
both = pytest.mark.parametrize("name", ["sisae", "ae-fbcsp"])


def relabelled(run, label):
    events = (replace(event, label=label(i, event.label)) for i, event in enumerate(run.events))
    return replace(run, events=tuple(events))


def unusual(day, trials):
    """A user whose hands have changed sides, so that only cues can set the model right."""
    return relabelled(
        session(1, day, trials, channels=CHANNELS).runs[0], lambda _, cue: mirrored_class(cue)
    )


def decode(model, run, adapt, windows=False):
    stream = StreamDecoder(model, CHANNELS, 128, HANDS, adapt, INTERVAL, windows)
    return list(decode_run(stream, run)), stream.adapted_model()


def probabilities(results):
    return np.array([r.probabilities for r in results if r.probabilities is not None])


@cache
def taught(name):
    return decode(load_model(name), unusual(1, 30), "cues")[1]


@both
def test_what_cues_taught_carries_into_the_next_day(name):
    def accuracy(model):
        return np.mean([t.decision == t.cue for t in decode(model, unusual(2, 8), "align")[0]])

    assert accuracy(load_model(name)) < 0.4
    assert accuracy(taught(name)) > 0.85


@both
def test_a_saved_model_goes_on_exactly_where_it_was(name, tmp_path):
    save_model(taught(name), tmp_path / "own.npz")
    loaded = load_model(tmp_path / "own.npz")
    (ours, _), (theirs, later) = (
        decode(model, unusual(2, 2), "cues", windows=True) for model in (taught(name), loaded)
    )
    np.testing.assert_array_equal(probabilities(ours), probabilities(theirs))
    assert len(later.decoder().lessons.labels) == 64
    assert [decoder.lessons for decoder in later.decoders[1:]] == [None, None]


@both
def test_only_a_model_with_lessons_needs_version_2(name, tmp_path):
    for model, version in ((load_model(name), 1), (taught(name), 2)):
        save_model(model, tmp_path / "model.npz")
        with zipfile.ZipFile(tmp_path / "model.npz") as archive:
            assert json.loads(archive.read("model.json"))["format_version"] == version


@both
def test_a_decision_never_sees_its_own_cue_and_windows_change_none(name):
    run = unusual(2, 2)
    other = relabelled(run, lambda i, cue: mirrored_class(cue) if i == 2 else cue)
    first = probabilities(decode(taught(name), run, "cues")[0])
    results = decode(taught(name), other, "cues", windows=True)[0]
    second = probabilities(result for result in results if isinstance(result, Trial))
    np.testing.assert_array_equal(first[:3], second[:3])
    assert not np.array_equal(first[3], second[3])


@both
def test_one_hand_alone_teaches_nothing(name):
    run = relabelled(session(1, trials=6, channels=CHANNELS).runs[0], lambda *_: "left_hand")
    aligned, cued = (decode(load_model(name), run, adapt)[0] for adapt in ("align", "cues"))
    np.testing.assert_array_equal(probabilities(aligned), probabilities(cued))


def test_trials_without_signal_leave_the_pretrained_decisions_standing():
    rng = np.random.default_rng(0)
    scores, features = rng.normal(size=(600, 2)), rng.normal(size=(600, 40))
    trust, weights, bias = Lessons(scores[:200], features[:200], np.arange(200) % 2).correction()
    corrected = trust * scores[200:] + features[200:] @ weights.T + bias
    assert np.mean(corrected.argmax(axis=1) == scores[200:].argmax(axis=1)) > 0.85


def test_the_memory_is_bounded_for_each_class():
    lessons = Lessons(np.zeros((301, 2)), np.arange(301.0)[:, None], np.array([1] + [0] * 300))
    kept = lessons.followed_by(Lessons(np.zeros((1, 2)), np.array([[301.0]]), np.array([0])))
    assert kept.features.ravel().tolist() == [0, *range(302 - cue_learning.PER_CLASS, 302)]


@pytest.mark.parametrize("field", ["scores", "features", "labels"])
def test_lessons_that_do_not_fit_are_refused_on_loading(field, tmp_path):
    decoder = taught("sisae").decoder()
    wrong = decoder.lessons.labels + 1 if field == "labels" else np.zeros((60, 3))
    damaged = replace(decoder, lessons=replace(decoder.lessons, **{field: wrong}))
    save_model(replace(taught("sisae"), decoders=(damaged,)), tmp_path / "own.npz")
    with pytest.raises(InputError, match="damaged"):
        load_model(tmp_path / "own.npz")
