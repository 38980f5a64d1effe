import pickle

import mne
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline

from calibration_free.errors import InputError
from calibration_free.estimators import DecoderClassifier, PretrainedClassifier
from tests.support.methods import CHANNELS, HANDS, QUICK, session


@pytest.fixture(scope="module")
def epochs():
    trials = [
        (run.read(round(e.onset_s * 128), round(e.onset_s * 128) + 256).T, e.label, person)
        for person in (1, 2)
        for run in session(person).runs
        for e in run.events
    ]
    return tuple(np.array(column) for column in zip(*trials, strict=True))


def estimator(method="csp", **others):
    settings = QUICK[method] | ({"epochs": 40} if method == "ae-fbcsp" else {})
    return DecoderClassifier(method, channels=CHANNELS, sfreq=128, settings=settings, **others)


@pytest.mark.parametrize("method", QUICK)
def test_every_method_cross_validates_in_a_pipeline(method, epochs):
    X, y, people = epochs
    pipeline = make_pipeline(estimator(method))
    scores = cross_val_score(pipeline, X, y, groups=people, cv=GroupKFold(2), scoring="roc_auc")
    assert scores.mean() > 0.7


def test_takes_numbers_as_labels_and_survives_pickling(epochs):
    X, y, people = epochs
    numbers = np.where(y == "left_hand", 7, 3)
    fitted = pickle.loads(
        pickle.dumps(clone(estimator(classes=HANDS[::-1])).fit(X, numbers, people))
    )
    assert fitted.score(X, numbers) > 0.9
    assert fitted.predict_proba(X[:1]).sum() == pytest.approx(1)


def test_takes_mne_epochs_in_volts(epochs):
    X, y, _ = epochs
    volts = mne.EpochsArray(X * 1e-6, mne.create_info(list(CHANNELS), 128, "eeg"), verbose="error")
    assert cross_val_score(DecoderClassifier("csp"), volts, y, cv=2).mean() > 0.9


def test_an_epoch_never_depends_on_later_ones(epochs):
    X, y, _ = epochs
    fitted = estimator().fit(X, y)
    np.testing.assert_array_equal(fitted.predict_proba(X)[:10], fitted.predict_proba(X[:10]))


def test_a_shipped_model_needs_no_training(epochs):
    X, y, _ = epochs
    ready = PretrainedClassifier("sisae", classes=HANDS, channels=CHANNELS, sfreq=128)
    assert ready.fit(X[:0], [0, 1]).score(X, y == "right_hand") > 0.8


def test_says_what_is_missing(epochs):
    X, y, _ = epochs
    with pytest.raises(NotFittedError):
        estimator().predict(X)
    with pytest.raises(InputError, match="channels and sfreq"):
        DecoderClassifier().fit(X, y)
    with pytest.raises(InputError, match="last 2 s"):
        estimator(interval=(0.5, 4)).fit(X, y)


def test_numbers_without_classes_warn_and_get_no_mirrored_copies(epochs):
    X, y, _ = epochs

    def weights(labels, **others):
        own = DecoderClassifier("riemann", channels=CHANNELS, sfreq=128, **others)
        return own.fit(X[:24], labels[:24]).model_.decoder().to_data()[1]["weights0"]

    with pytest.warns(UserWarning, match="0 is left_hand, 1 is right_hand.*mne_labels"):
        assumed = weights((y == "right_hand").astype(int))
    np.testing.assert_array_equal(assumed, weights(y, settings={"mirror": False}))
    assert not np.array_equal(assumed, weights(y))


@pytest.mark.filterwarnings("error::UserWarning")
def test_classes_name_the_numbers(epochs):
    X, y, _ = epochs
    numbers, classes = (y == "right_hand").astype(int), np.array(["rest", "right_hand"])
    trained = estimator(classes=classes).fit(X, numbers)
    assert trained.model_.decoder().classes == ("rest", "right_hand")
    by_number, by_name = (
        PretrainedClassifier(classes=given, channels=CHANNELS, sfreq=128).fit(X, labels)
        for given, labels in ((classes, numbers), (None, classes[numbers]))
    )
    np.testing.assert_array_equal(by_number.predict_proba(X[:4]), by_name.predict_proba(X[:4]))


def test_a_ready_model_warns_of_numbers_and_refuses_other_classes():
    with pytest.warns(UserWarning, match="0 is left_hand, 1 is right_hand"):
        PretrainedClassifier().fit(None, [0, 1])
    for classes, message in (
        (("feet", "right_hand"), "does not decode feet,right_hand"),
        (("rest", "rest"), "one for each label"),
        (("rest", "hand"), "no class 'hand'"),
    ):
        with pytest.raises(InputError, match=message):
            PretrainedClassifier(classes=classes).fit(None, [0, 1])


def test_short_epochs_in_sorted_order_are_all_trained_on():
    epochs = np.random.default_rng(0).normal(0, 10, (12, 3, 500))
    labels = ["left_hand"] * 6 + ["right_hand"] * 6  # a fit needs five of each
    fitted = DecoderClassifier("csp", channels=["C3", "Cz", "C4"], sfreq=250).fit(epochs, labels)
    assert len(fitted.predict(epochs)) == 12
