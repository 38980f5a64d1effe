import pytest

from bci_online.session.patient.adoption import adoption_level, lead_p_value
from calibration_free import Trial
from tools.measure.adoption import ever_adopted


@pytest.mark.parametrize(("gained", "lost"), [(1, 0), (8, 0), (12, 10), (15, 5), (3, 9)])
def test_the_lead_is_tested_as_scipy_tests_it(gained, lost):
    from scipy.stats import binomtest

    right, wrong = (Trial(0, "rest", decision, None) for decision in ("rest", "left_hand"))
    ours, theirs = [right] * gained + [wrong] * lost, [wrong] * gained + [right] * lost
    expected = binomtest(gained, gained + lost, alternative="greater").pvalue
    assert lead_p_value(ours + [right] * 20, theirs + [right] * 20) == pytest.approx(expected)


def test_all_tries_and_candidates_together_spend_five_percent():
    assert 0.0499 < sum(3 * adoption_level(tries, 3) for tries in range(10_000)) <= 0.05


@pytest.mark.parametrize("trials", [40, 120])
def test_no_gain_is_seldom_adopted_in_a_whole_course(trials):
    assert ever_adopted(0.7, trials, updates=24, patients=400) <= 0.05


def test_a_large_gain_is_adopted_at_once():
    assert ever_adopted(0.9, 120, updates=1, patients=200) > 0.95
