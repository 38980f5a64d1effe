import numpy as np
import pytest

from calibration_free.control.chooser import Chooser
from calibration_free.errors import InputError


def choose(chooser, meant, sureness):
    """Give each trial that probability for the side of `meant`. Return the choice and trials."""
    for trials, p in enumerate(sureness, 1):
        assert set() < chooser.left < set(range(chooser.n))
        if (chosen := chooser.update(p if meant in chooser.left else 1 - p)) is not None:
            return chosen, trials
    return None, len(sureness)


@pytest.mark.parametrize("n", [2, 3, 8, 13])
@pytest.mark.parametrize("usual", [0.7, 0.9, 1.0])
def test_one_wrong_trial_costs_time_and_never_the_choice(n, usual):
    for meant in range(n):
        _, clean = choose(Chooser(n), meant, [usual] * 40)
        for wrong in range(clean):
            sureness = [usual] * wrong + [0.0] + [usual] * 40
            assert choose(Chooser(n), meant, sureness)[0] == meant


def test_a_clear_signal_picks_one_of_eight_in_six_trials_and_starts_afresh():
    chooser = Chooser(8)
    for meant in range(8):
        chosen, trials = choose(chooser, meant, [0.9] * 40)
        assert chosen == meant and trials <= 6 and chooser.probabilities == (1 / 8,) * 8


def test_probabilities_are_taken_as_they_are_unless_tempered():
    plain, tempered = Chooser(2), Chooser(2, reliability=0.5)
    plain.update(np.float32(0.8))
    tempered.update(0.8)
    assert plain.probabilities == pytest.approx((0.8, 0.2))
    assert tempered.probabilities == pytest.approx((2 / 3, 1 / 3))
    assert choose(Chooser(2, reliability=0), 0, [1.0] * 99)[0] is None


@pytest.mark.parametrize("p_left", [None, 0.5, 0.0, 0.3, 0.8, 1.0])
@pytest.mark.parametrize("n", [2, 5, 8])
def test_no_effort_or_a_decoder_that_leans_one_way_chooses_nothing(n, p_left):
    chooser = Chooser(n)
    assert all(chooser.update(p_left) is None for _ in range(200))


@pytest.mark.parametrize("p_left", [-0.1, 1.1, np.nan, np.inf, "0.9", [0.9, 0.1], True])
def test_a_bad_probability_is_refused_and_changes_nothing(p_left):
    chooser = Chooser(4)
    with pytest.raises(InputError, match="probability from 0 to 1"):
        chooser.update(p_left)
    assert (chooser.trials, chooser.left) == (0, {0, 1})


@pytest.mark.parametrize("given", [(1,), (0,), (2.5,), ("8",), (10**9,), (4, 1), (4, 0.9, -1)])
def test_bad_settings_are_refused(given):
    with pytest.raises(InputError, match="Chooser"):
        Chooser(*given)
