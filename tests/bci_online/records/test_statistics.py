import pytest

from bci_online.records.score import Score
from bci_online.records.trend import trend
from bci_online.records.trigger_rates import TriggerRates
from tools.measure.error_rates import HANDS, guessers_above_chance, told_apart, trends_found


def score(right, trials):
    half, left = trials // 2, right // 2
    return Score(HANDS, ((left, half - left), (half - (right - left), right - left)))


def test_a_score_is_balanced_and_counts_only_its_own_classes():
    trials = [("left_hand", "left_hand")] * 9 + [("right_hand", "left_hand"), ("rest", "left_hand")]
    scored = Score.of(HANDS, trials).after("right_hand", None)
    assert (scored.accuracy, scored.correct, scored.decided, scored.done) == (0.5, 9, 10, 11)
    assert Score.of(HANDS, trials[:9]).accuracy is None
    assert (scored + Score.of(HANDS[::-1], trials)).counts == ((18, 0), (2, 0))


@pytest.mark.parametrize("sizes", [(5, 10), (14, 16)])
def test_one_guesser_in_twenty_at_most_is_above_chance(sizes):
    assert guessers_above_chance(sizes, 50_000) <= 0.05


@pytest.mark.parametrize(
    "course",
    [([20] * 25, 0.5, 0.5, 0), ([4] * 2 + [80] * 8, 0.5, 0.5, 0), ([40] * 15, 0.7, 0.7, 0.05)],
)
def test_few_who_do_not_change_ever_get_a_trend(course):
    assert trends_found(*course, people=300)[0] <= 0.05


def test_someone_who_varies_widely_from_day_to_day_seldom_gets_a_trend():
    two_standard_errors = 0.02
    assert trends_found([120] * 25, 0.7, 0.7, 0.15, people=500)[0] <= 0.05 + two_standard_errors


def test_a_learner_gets_a_trend():
    assert trends_found([60] * 20, 0.55, 0.8, 0.05, people=100)[1] > 0.75


def test_a_perfect_line_through_few_trials_is_no_trend():
    assert str(trend([score(right, 4) for right in (1, 2, 3)])) == "no clear change"
    rights = range(40, 80, 8)
    assert str(trend([score(right, 80) for right in rights])) == "rising, +10.0 points a visit"
    assert trend([score(right, 80) for right in rights[::-1]]).direction == "falling"


def test_a_small_visit_weighs_little_and_one_with_no_accuracy_nothing():
    steady = [score(140, 200)] * 4
    assert abs(trend([score(0, 2), *steady]).slope) < 0.03  # unweighted, it is 0.14
    assert str(trend([*steady[:2], Score.of(HANDS)])) == "too few visits"
    assert str(trend([score(20, 20)] * 5)) == "no clear change"


@pytest.mark.parametrize("case", [(40, 10, 0.1, 0.1), (20, 20, 0.5, 0.5)])
def test_efforts_and_rests_that_trigger_alike_are_seldom_told_apart(case):
    at_last, after_any_trial = told_apart(*case, people=300)
    assert at_last <= 0.025
    assert after_any_trial <= 0.05 + 0.025  # two standard errors of so few people


def test_efforts_that_trigger_more_are_told_apart():
    assert told_apart(30, 30, 0.5, 0.1, people=100)[0] > 0.8


def test_the_rates_are_worded_with_their_uncertainty():
    assert (TriggerRates(10, 5, 4, 0) + TriggerRates(30, 15, 16, 2)).sentence() == (
        "Triggered on 50% of efforts and 10% of rests (efforts 20 of 40, likely 34-66%; "
        "rests 2 of 20, likely 1-32%). Efforts triggered clearly more often than rests."
    )
    for rates in (TriggerRates(10, 6, 10, 5), TriggerRates(10, 0, 10, 10), TriggerRates(9, 9)):
        assert rates.sentence().endswith("cannot be told apart.")
    assert TriggerRates().sentence() == "The trigger rule was not evaluated on any trial."
