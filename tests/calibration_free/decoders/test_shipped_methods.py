"""The shipped `sisae` and `ae-fbcsp` on real EEG. Accuracy is measured by tools/measure/papers."""

import subprocess
import sys

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from calibration_free.errors import InputError
from calibration_free.evaluation.folds import through
from calibration_free.model.file import load_model
from calibration_free.offline import decode_session
from calibration_free.recordings.folders import with_classes
from calibration_free.recordings.read import read_recording
from calibration_free.recordings.recording import Session
from calibration_free.signal.montage import sees_eyes
from calibration_free.stream import StreamDecoder
from tests.support.methods import changed, session
from tools.pretrain.published import MONTAGES

motor_models = pytest.mark.parametrize("name", ["sisae", "ae-fbcsp"])


@pytest.fixture(scope="module")
def person(real_data):
    run = read_recording(real_data("eegmmidb/S007R04.edf"))
    return Session("S007", "1", (with_classes(run, {"T1": "left_hand", "T2": "right_hand"}),))


def right(name, own, classes=None):
    trials = decode_session(load_model(name), own.runs, classes, interval=(0.5, 2.0))
    return np.array([trial.probabilities[1] for _, trial in trials])


@motor_models
def test_uses_no_electrode_that_sees_the_eyes_and_ignores_slow_waves(name, person):
    assert not any(map(sees_eyes, load_model(name).decoder().picks(person.runs[0].channels)))
    weights = np.random.default_rng(0).uniform(0, 100, 64)
    slow = changed(
        person, lambda x: x + np.outer(np.sin(np.arange(len(x)) / 160 * 4 * np.pi), weights)
    )
    np.testing.assert_allclose(right(name, slow), right(name, person), atol=0.05)


@motor_models
def test_the_reference_does_not_matter(name, person):
    c3, c4 = (person.runs[0].channels.index(channel) for channel in ("C3", "C4"))
    halt = changed(person, lambda x: x - 0.55 * (x[:, [c3]] + x[:, [c4]]))
    np.testing.assert_allclose(right(name, halt), right(name, person), atol=0.05)
    few = [right(name, through(own, ("C3", "Cz", "C4"))) for own in (person, halt)]
    assert np.corrcoef(few)[0, 1] > 0.5


@motor_models
@pytest.mark.parametrize("montage", MONTAGES.values(), ids=MONTAGES)
def test_serves_every_cap(name, montage):
    simulated = session(1, trials=8, channels=montage)
    cues = np.array([event.label == "right_hand" for event in simulated.runs[0].events])
    assert roc_auc_score(cues, right(name, simulated)) > 0.75


@motor_models
def test_the_left_hands_decoder_mirrors_the_rights(name):
    model, channels = load_model(name), ("C3", "Cz", "C4", "Pz", "Fz")
    data = session(1, trials=2).runs[0].read(0, 1280)
    one = StreamDecoder(model, channels, 128, ("rest", "right_hand")).push(data)
    other = StreamDecoder(model, channels, 128, ("rest", "left_hand")).push(
        data[:, [2, 1, 0, 3, 4]]
    )
    np.testing.assert_allclose(one[-1].probabilities, other[-1].probabilities, atol=1e-4)


@motor_models
def test_a_montage_without_motor_coverage_is_refused_by_name(name):
    with pytest.raises(InputError, match="beside C4"):
        StreamDecoder(load_model(name), ("Fp1", "C3", "Cz", "O1", "O2"), 250)


def test_shipped_models_run_without_torch():
    script = (
        "import sys, numpy, calibration_free as cf\n"
        "data = numpy.random.default_rng(0).normal(0, 10, (1500, 6))\n"
        "for name in ('sisae', 'ae-fbcsp', 'ga-som'):\n"
        "    stream = cf.StreamDecoder(cf.load_model(name), 'C3 C4 P3 P4 O1 O2'.split(), 250)\n"
        "    assert stream.push(data)[-1].probabilities is not None\n"
        "assert 'torch' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
