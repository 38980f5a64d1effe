import numpy as np
import pytest
from scipy import stats
from sklearn import metrics as reference

from calibration_free import metrics


def test_scores_agree_with_scikit_learn():
    rng = np.random.default_rng(0)
    cues = rng.choice(["a", "b", "c"], 200, p=[0.6, 0.3, 0.1])
    decisions = np.where(rng.random(200) < 0.5, cues, rng.choice(["a", "b", "c"], 200))
    assert metrics.balanced_accuracy(cues, decisions) == pytest.approx(
        reference.balanced_accuracy_score(cues, decisions)
    )
    assert metrics.kappa(cues, decisions) == pytest.approx(
        reference.cohen_kappa_score(cues, decisions)
    )


def test_undecided_trials_are_left_out():
    assert metrics.balanced_accuracy("aab", ["a", None, "b"]) == 1
    assert np.isnan(metrics.balanced_accuracy("ab", [None, None]))
    assert np.isnan(metrics.kappa("aa", "aa"))


@pytest.mark.parametrize(("trials", "classes"), [(10, 2), (45, 2), (288, 4), (5400, 6)])
def test_chance_is_binomial(trials, classes):
    guessing = stats.binom(trials, 1 / classes)
    assert metrics.chance_threshold(trials, classes) == guessing.ppf(0.95) / trials
    expected = np.array(guessing.interval(0.95)) / trials
    assert metrics.chance_interval(trials, classes) == pytest.approx(expected)


def test_unequal_classes_widen_chance():
    assert metrics.chance_threshold([90, 10]) > metrics.chance_threshold([50, 50])
    assert metrics.chance_threshold([50, 50]) == metrics.chance_threshold(100)
    assert metrics.chance_interval(0) == (0, 1)


def test_paired_test_agrees_with_scipy():
    first, second = np.random.default_rng(0).random((2, 9))
    assert metrics.paired_test(first, second) == pytest.approx(stats.ttest_rel(first, second)[1])
    assert metrics.paired_test(first, 0.5) == pytest.approx(stats.ttest_1samp(first, 0.5)[1])
    assert np.isnan(metrics.paired_test([0.7], 0.5))
