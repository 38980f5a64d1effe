"""What holds for every published method."""

from dataclasses import replace

import numpy as np
import pytest

from calibration_free import metrics
from calibration_free.errors import InputError
from calibration_free.evaluation import folds
from calibration_free.model.file import Model, load_model, save_model
from calibration_free.offline import decode_session
from calibration_free.stream import Step, StreamDecoder, Trial
from calibration_free.training import examples
from calibration_free.training.checkpoints import Checkpoints
from calibration_free.training.fitting import fit
from tests.support.methods import (
    CHANNELS,
    HANDS,
    INTERVAL,
    QUICK,
    accuracy,
    changed,
    options,
    session,
    trained,
)

every_method = pytest.mark.parametrize("method", QUICK)


def trial_probabilities(model, test):
    return np.array([trial.probabilities for _, trial in decode_session(model, test.runs)])


def same_weights(first, second):
    ours, theirs = first.to_data()[1], second.to_data()[1]
    return all(np.array_equal(ours[key], theirs[key]) for key in ours)


@every_method
def test_learns_a_person_it_never_saw(method):
    assert accuracy(trained(method), session(3)) > metrics.chance_threshold(24, alpha=0.01)


@every_method
def test_scores_chance_with_shuffled_labels(method):
    *train, test = folds.shuffled([session(1), session(2), session(3, trials=40)], HANDS)
    model = Model(method, (fit(method, train, options(method)),))
    low, high = metrics.chance_interval(80, alpha=0.005)
    assert low <= accuracy(model, test) <= high


@every_method
def test_tells_three_classes_apart(method):
    classes = (*HANDS, "feet")
    *train, test = (session(person, classes=classes) for person in (1, 2, 3))
    model = Model(method, (fit(method, train, options(method, classes)),))
    assert accuracy(model, test) > metrics.chance_threshold(36, 3, alpha=0.01)


@every_method
def test_a_saved_model_decides_the_same(method, tmp_path):
    save_model(trained(method), tmp_path / "model.npz")
    test = session(3, trials=3)
    again = trial_probabilities(load_model(tmp_path / "model.npz"), test)
    np.testing.assert_allclose(again, trial_probabilities(trained(method), test), atol=1e-6)


@every_method
def test_arrays_that_do_not_fit_are_refused_on_loading(method):
    decoder = trained(method).decoder()
    settings, arrays = decoder.to_data()
    with pytest.raises((ValueError, RuntimeError)):
        type(decoder).from_data(settings | {"classes": [*HANDS, "feet"]}, arrays)


@every_method
def test_training_sees_what_a_live_run_sees(method):
    decoder, test = trained(method).decoder(), session(3, trials=5)
    (own,) = examples.preprocessed([test], "all", decoder.sfreq, Checkpoints())
    cut = examples.cut(own, decoder.extractor(own.picks, "align"), HANDS, [INTERVAL])
    offline = [decoder.classify(summary) for summary, _ in cut]
    np.testing.assert_allclose(offline, trial_probabilities(trained(method), test), atol=1e-4)


@every_method
def test_chunking_changes_nothing(method):
    data, outputs = session(3, trials=1).runs[0].read(0, 1000), []
    for size in (7, 1000):
        stream = StreamDecoder(trained(method), CHANNELS, 128)
        steps = [s for i in range(0, 1000, size) for s in stream.push(data[i : i + size])]
        outputs.append([step.probabilities for step in steps if step.probabilities is not None])
    assert outputs[0]
    np.testing.assert_array_equal(*outputs)


@every_method
def test_survives_an_offset_a_dying_channel_and_an_artifact(method):
    def spoil(data):
        data[1500:3500, CHANNELS.index("Pz")] = np.nan
        data[4500:4520] *= 500
        return data - 160_000

    test = changed(session(3), spoil)
    results = [result for _, result in decode_session(trained(method), test.runs, windows=True)]
    assert all(np.isfinite(r.probabilities).all() for r in results if r.probabilities is not None)
    steps = [result for result in results if isinstance(result, Step)]
    assert next(step for step in steps if step.time > 3200 / 128).probabilities is not None
    assert next(step for step in steps if step.time > 4520 / 128).probabilities is None
    assert sum(r.decision == r.cue for r in results if isinstance(r, Trial)) >= 16


@every_method
def test_a_stimulated_trial_is_not_scored(method):
    run = replace(session(3, trials=2).runs[0], excluded=((6.0, 7.4),))
    decisions = [trial.decision for _, trial in decode_session(trained(method), [run])]
    assert [decision is None for decision in decisions] == [False, True, False, False]


@pytest.mark.parametrize(
    ("method", "adapt"),
    [
        *((method, "align") for method in (*QUICK, "shipped sisae", "shipped riemann")),
        *((method, "cues") for method in ("sisae", "ae-fbcsp")),
    ],
)
def test_what_happens_during_stimulation_teaches_nothing(method, adapt):
    spans = [(start, start + 3.0) for start in range(4, 36, 8)]

    def stimulate(data):
        seconds = np.arange(len(data)) / 128
        during = np.any([(start < seconds) & (seconds < stop) for start, stop in spans], axis=0)
        data[:, CHANNELS.index("C3")] += 8 * np.sin(2 * np.pi * 20 * seconds) * during
        return data

    def later_log_odds(test):
        run = replace(test.runs[0], excluded=tuple(spans))
        trials = [
            t for _, t in decode_session(model, [run], HANDS, adapt, INTERVAL) if t.onset > 32
        ]
        return [np.log(trial.probabilities[0] / trial.probabilities[1]) for trial in trials]

    model = trained(method) if method in QUICK else load_model(method.removeprefix("shipped "))
    plain = later_log_odds(session(3))
    assert len(plain) == 9
    np.testing.assert_allclose(later_log_odds(changed(session(3), stimulate)), plain, atol=0.01)


@every_method
def test_another_montage_is_refused_by_name(method):
    with pytest.raises(InputError, match=r"lacks 4 .* C3, Cz, C4"):
        StreamDecoder(trained(method), ("O1", "O2", "Pz"), 250)


@pytest.mark.parametrize(
    ("method", "stage"),
    [
        ("sisae", "Joint training"),
        ("sisae", "Classifier training"),
        ("ae-fbcsp", "Autoencoder"),
        ("eegnet", "Training"),
        ("ga-som", "Genetic search"),
    ],
)
def test_resumes_to_the_same_weights(method, stage, tmp_path, monkeypatch):
    monkeypatch.setattr("calibration_free.training.descent.SAVE_EVERY_S", -1)
    train, shares = [session(1), session(2)], []

    def interrupt(now, share):
        if now == stage and share >= 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit(method, train, options(method, checkpoints=tmp_path, progress=interrupt))
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    watch = options(method, checkpoints=tmp_path, progress=lambda *report: shares.append(report))
    assert same_weights(fit(method, train, watch), trained(method).decoder())
    if method == "ga-som":
        assert kept and all(path.stat().st_mtime_ns == time for path, time in kept.items())
    else:
        assert min(share for now, share in shares if now == stage) > 0.5


def test_another_seed_gives_other_weights():
    other = fit("sisae", [session(1), session(2)], options("sisae", seed=1))
    assert not same_weights(other, trained("sisae").decoder())


@pytest.mark.parametrize("method", [*QUICK, "riemann"])
@pytest.mark.parametrize(
    ("train", "classes", "message"),
    [
        ([session(1, classes=HANDS[:1])], HANDS[:1], "only one class"),
        ([session(1, classes=HANDS[:1])], HANDS, "no trial of the class right_hand"),
        ([session(1, trials=2)], HANDS, "Too few trials"),
        ([session(1), session(2, channels=CHANNELS[:3])], HANDS, "Mixed montages.*Fz, Pz"),
    ],
)
def test_refuses_before_training(method, train, classes, message):
    asked = replace(options("csp", classes), progress=lambda *_: pytest.fail("it began"))
    with pytest.raises(InputError, match=message):
        fit(method, train, asked)


@every_method
def test_refuses_recordings_without_signal(method):
    with pytest.raises(InputError, match="usable"):
        fit(method, [changed(session(1, trials=5), np.zeros_like)], options(method))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"epoch": 3}, "no setting 'epoch'"),
        ({"joint_epochs": "many"}, "cannot be 'many'"),
        ({"joint_epochs": -1}, "cannot be -1"),
        ({"band": [4, 90]}, "between 0 and 64 Hz"),
        ({"layouts": 6}, "layouts are 1 to 5"),
        ({"electrodes": ["C3", "O1"]}, "no channel O1"),
    ],
)
def test_refuses_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        fit("sisae", [session(1)], options("sisae", settings=settings))
