import itertools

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


@pytest.mark.parametrize("sizes", [(5, 10), (14, 16), (1, 30), (3, 4, 7), (2, 5, 5, 6)])
def test_the_chance_limit_is_the_lowest_that_guessing_exceeds_at_most_one_time_in_twenty(sizes):
    outcomes = np.array(list(itertools.product(*(range(size + 1) for size in sizes))))
    chances = stats.binom.pmf(outcomes, sizes, 1 / len(sizes)).prod(axis=1)
    accuracies = (outcomes / sizes).mean(axis=1)
    limit = metrics.chance_threshold(sizes, len(sizes))
    assert chances[accuracies > limit + 1e-9].sum() <= 0.05
    assert chances[accuracies > limit - 1e-9].sum() > 0.05


def test_the_chance_limit_of_many_large_classes_holds():
    sizes = (301, 310, 322, 335, 349)
    accuracies = (np.random.default_rng(0).binomial(sizes, 0.2, (100_000, 5)) / sizes).mean(axis=1)
    assert 0.045 < np.mean(accuracies > metrics.chance_threshold(sizes, 5)) <= 0.05


@pytest.mark.parametrize(
    "counts", [(6, 10, 1, 10), (0, 5, 0, 5), (5, 5, 0, 3), (400, 900, 70, 200)]
)
def test_shares_are_tested_and_bounded_as_scipy_does(counts):
    met, trials, other_met, others = counts
    table = [[met, trials - met], [other_met, others - other_met]]
    expected = stats.fisher_exact(table, alternative="greater").pvalue
    assert metrics.higher_share_test(*counts) == pytest.approx(expected)
    interval = stats.binomtest(met, trials).proportion_ci()
    assert metrics.share_interval(met, trials) == pytest.approx(tuple(interval))
