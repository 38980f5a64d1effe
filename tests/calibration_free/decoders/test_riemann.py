from dataclasses import replace

import numpy as np
import pytest
from pyriemann.geometry.base import logm

from calibration_free import StreamDecoder, load_model, read_recording
from calibration_free.decoders.riemann.cues import personalise
from calibration_free.decoders.riemann.decoder import Riemann
from calibration_free.decoders.riemann.electrodes import ELECTRODES
from calibration_free.model.file import Model, save_model
from calibration_free.model.interface import FitOptions
from calibration_free.offline import decode_session
from calibration_free.recordings.recording import Event, Recording, Session
from calibration_free.signal.alignment.covariance import Alignment, tangent
from calibration_free.signal.montage import sees_eyes
from tests.support.eeg import CAP, HANDS, feed, first_class, share_right, simulated
from tools.pretrain.default_model import CAPS
from tools.testdata import local_data

MODEL = load_model("riemann")


def learner(model=MODEL):
    return StreamDecoder(model, CAP, 250, adapt="cues", windows=False)


def test_alignment_whitens_and_features_are_the_tangent_vector_to_first_order():
    mixing = np.random.default_rng(0).normal(size=(4, 4)) + 5 * np.eye(4)
    covariance, alignment = (mixing @ mixing.T)[None], Alignment(np.eye(4)[None], 1000)
    for _ in range(1000):
        alignment.update(covariance)
    whitener = alignment.whitener()
    np.testing.assert_allclose((whitener.mT @ covariance @ whitener)[0], np.eye(4), atol=0.06)
    near = np.eye(4)[None] + 0.02 * (mixing + mixing.T - 10 * np.eye(4))
    ours = tangent(near) - tangent(np.eye(4)[None])
    np.testing.assert_allclose(ours, logm(near), atol=0.006)


@pytest.mark.parametrize("cap", CAPS)
@pytest.mark.parametrize("classes", [HANDS, ("rest", "right_hand"), ("rest", "left_hand")])
def test_every_cap_is_served(cap, classes):
    samples, cues = simulated(classes * 8, CAPS[cap])
    decoder = StreamDecoder(MODEL, CAPS[cap], 250, classes, windows=False)
    assert share_right(feed(decoder, samples, cues)[1]) >= 0.8


def test_eyes_are_never_used_nor_the_back_of_the_head_when_they_may_be_closed():
    assert not any(map(sees_eyes, ELECTRODES))
    picks = MODEL.decoder(("rest", "right_hand")).picks(CAPS["Unicorn"])
    assert set(picks) == {"Fz", "C3", "Cz", "C4", "Pz"}


@pytest.fixture(scope="module")
def run(real_data):
    return read_recording(real_data("eegmmidb/S002R04.edf"))


def windows(run, samples, channels=None):
    columns = [run.channels.index(name) for name in channels or run.channels]
    decoder = StreamDecoder(MODEL, channels or run.channels, run.sfreq)
    return first_class(feed(decoder, samples[:, columns])[0])


@pytest.mark.parametrize("channels", [None, CAPS["Unicorn"], CAPS["10-20 (HaLT)"]])
def test_large_slow_eye_movements_change_few_decisions(run, channels):
    samples, seconds = run.read(0, run.n_samples), run.times(0, run.n_samples)
    gaze = 300 * np.tanh(3 * np.sin(2 * np.pi * 0.3 * seconds)) + 200 * np.sin(9 * seconds)
    reach = [1.0 if sees_eyes(name) else 0.5 * (name[0] == "F") for name in run.channels]
    before, after = (windows(run, x, channels) for x in (samples, samples + np.outer(gaze, reach)))
    assert (
        np.mean(
            np.sign(before - 0.5)[np.isfinite(before)] == np.sign(after - 0.5)[np.isfinite(before)]
        )
        >= 0.95
    )


@pytest.mark.parametrize("reference", ["HaLT", "Cz", "average", "volts"])
def test_neither_reference_nor_unit_matters(run, reference):
    samples = run.read(0, run.n_samples)
    c3, cz, c4 = (samples[:, [run.channels.index(name)]] for name in ("C3", "Cz", "C4"))
    changed = {
        "HaLT": samples - 0.55 * (c3 + c4),
        "Cz": samples - cz,
        "average": samples - samples.mean(axis=1, keepdims=True),
        "volts": samples * 1e-6,
    }[reference]
    before, after = windows(run, samples), windows(run, changed)
    assert np.isfinite(after).mean() > 0.95
    assert np.nanmean(np.abs(before - after)) < 0.01


def test_three_channels_referenced_to_their_own_mix_are_not_decoded_backwards():
    samples, cues = simulated(HANDS * 8, CAPS["C3 Cz C4"])
    samples -= 0.55 * (samples[:, [0]] + samples[:, [2]])
    decoder = StreamDecoder(MODEL, CAPS["C3 Cz C4"], 250, windows=False)
    assert share_right(feed(decoder, samples, cues)[1]) > 0.75


def test_it_beats_the_yardstick_on_2b_which_it_never_saw(real_data):
    sessions = local_data.bciiv2b(real_data("bciiv2b").parent)
    scores = [share_right([t for _, t in decode_session(MODEL, s.runs)]) for s in sessions]
    assert len(scores) == 25
    assert np.mean(scores) > 0.712


def test_cues_teach_a_person_whose_sides_are_reversed_and_that_is_carried_over(tmp_path):
    def reversed_run(count, seed):
        samples, cues = simulated(HANDS * count, seed=seed)
        return samples, [(onset, HANDS[label == HANDS[0]]) for onset, label in cues]

    first = learner()
    assert share_right(feed(first, *reversed_run(25, 0))[1][:6]) < 0.2
    save_model(first.adapted_model(), tmp_path / "own.npz")
    assert (
        share_right(feed(learner(load_model(tmp_path / "own.npz")), *reversed_run(5, 1))[1]) >= 0.9
    )


def test_recent_cues_outweigh_as_many_old_ones():
    labels = np.tile([0, 1], 200)
    trials = np.random.default_rng(0).normal(size=(400, 1, 3, 3))
    sign = np.where(labels, 2, -2)
    trials[:200, 0, 0, 0] += sign[:200]
    trials[200:, 0, 1, 1] += sign[200:]
    weights, _ = personalise(np.zeros((2, 1, 3, 3)), trials, labels)
    old, recent, _ = weights[1].reshape(3, 3).diagonal()
    assert recent > 1.2 * old > 0


@pytest.mark.parametrize("ordeal", ["one hand", "idle", "artifacts"])
def test_learning_from_cues_does_not_collapse(ordeal):
    labels = HANDS * 4 + (HANDS[:1] * 40 if ordeal == "one hand" else HANDS * 20)
    samples, cues = simulated(labels, imagine=ordeal != "idle")
    if ordeal == "artifacts":
        rng = np.random.default_rng(0)
        for start in rng.integers(12_000, len(samples) - 400, 60):
            samples[start : start + 400] += rng.normal(0, rng.uniform(20, 300), (400, len(CAP)))
    decoder = learner()
    feed(decoder, samples, cues)
    assert share_right(feed(decoder, *simulated(HANDS * 5))[1]) >= 0.9


def test_it_can_be_fitted_to_three_classes_and_is_seeded():
    classes = (*HANDS, "feet")

    def session(seed):
        samples, cues = simulated(classes * 6, CAP[2:9:2] + CAP[10:11], seed=seed)
        events = [Event(*cue) for cue in cues]
        run = Recording.from_array(samples, CAP[2:9:2] + CAP[10:11], 250, events)
        return Session(str(seed), "1", (run,))

    train = [session(0), session(1)]
    fitted = Riemann.fit(train, FitOptions(classes))
    again = Riemann.fit([replace(s) for s in train], FitOptions(classes))
    np.testing.assert_array_equal(fitted.montages[0].weights, again.montages[0].weights)
    trials = [t for _, t in decode_session(Model("own", (fitted,)), session(2).runs)]
    assert share_right(trials) > 0.7
