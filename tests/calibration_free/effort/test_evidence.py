"""The detector's statistics, on generated scores."""

import math

import numpy as np
import pytest

from calibration_free import InputError, effort_level
from calibration_free.effort.evidence import Evidence
from calibration_free.effort.rest import RestHistory
from calibration_free.effort.spans import RestSpans

SECONDS = np.arange(1200) / 4
NOISE = np.random.default_rng(0).normal(0, 2, 1200)


def estimate(scores, resting=True):
    history = RestHistory(1)
    history.extend(scores[:, None], SECONDS[: len(scores)], np.full(len(scores), resting))
    return history.estimate(SECONDS[len(scores) - 1])


def test_rest_is_learnt_from_known_rest_and_from_everything_without_it():
    effort = SECONDS % 20 > 10
    assert estimate(NOISE + 4 * effort, ~effort).mean == pytest.approx(0, abs=0.4)
    assert estimate(NOISE + 4 * effort, False).mean == pytest.approx(2, abs=0.4)


def test_little_rest_is_worth_little():
    assert estimate(NOISE[:8]).mean_samples < estimate(NOISE).mean_samples / 5


def test_minutes_of_rest_do_not_make_the_detector_bolder_than_one():
    one, five = estimate(NOISE[:240]), estimate(NOISE)
    assert five.mean_samples <= 1.05 * one.mean_samples
    assert five.spread_samples <= 1.05 * one.spread_samples


def test_a_rise_is_followed_without_lag_and_a_fall_with_caution():
    assert estimate(NOISE + SECONDS / 100).mean == pytest.approx(3, abs=0.3)
    assert estimate(NOISE - SECONDS / 100).mean > -2.5


def test_bursts_away_from_effort_widen_the_spread_less_than_those_towards_it():
    bursts = 8.0 * (SECONDS % 30 < 2)
    assert estimate(NOISE - bursts).spread < 0.6 * estimate(NOISE + bursts).spread


def test_spans_settle_join_and_can_be_corrected():
    spans, times = RestSpans(), np.arange(12.0)
    spans.declare(0, 4, catch=False)
    spans.declare(4, math.inf, catch=False)
    assert times[spans.covers(times, 11)].tolist() == list(range(2, 12))
    spans.declare(4, 6, catch=False)
    spans.declare(8, 11, catch=True)
    assert times[spans.covers(times, 11)].tolist() == [2, 3, 4, 5, 6]
    assert times[spans.covers(times, 11.1)].tolist() == [2, 3, 4, 5, 6, 10, 11]


def trial_evidence(first, second):
    """Two scores' evidence by seconds after a cue at 64 s. Each is high for a (start, stop)."""
    evidence, after = Evidence(2), {}
    evidence.spans.declare(0, 60, catch=False)
    evidence.begin_trial(64)
    for step, noise in enumerate(np.random.default_rng(0).normal(0, 1, 68 * 16)):
        time = step / 16
        high = np.array([start <= time - 64 < stop for start, stop in (first, second)])
        evidence.push(time, noise * (time < 60) + 5.0 * high, stimulated=False)
        after[time - 64] = evidence.at(time)
    return after


def test_the_end_of_an_earlier_effort_does_not_count_for_the_next_trial():
    after = trial_evidence(first=(-4, 1.5), second=(0, 1.5))
    lingering, fresh = np.max([values for s, values in after.items() if s >= 0], axis=0)
    assert lingering < 0.3 and fresh > effort_level(0.1, 0.5, 3)


def test_an_effort_that_lasts_through_the_cue_counts_once_another_would_have_ended():
    after = trial_evidence(first=(-4, 4), second=(0, 4))
    assert after[1.25][0] == 0 < after[1.25][1]
    assert after[2.0][0] > effort_level(0.1, 0.5, 3)


def test_the_same_scores_count_for_less_at_the_start_of_a_session():
    def evidence_after(wait_s):
        evidence = Evidence(1)
        for step in range(16 * (wait_s + 5)):  # too brief to teach anything of rest
            evidence.push(step / 16, np.full(1, 50.0) if step >= 16 * wait_s else None, False)
        return evidence.at(step / 16)[0]

    assert 0.6 < evidence_after(5) / evidence_after(120) < 0.9


def test_the_level_rises_with_strictness_and_time_and_falls_with_the_hold():
    usual = effort_level(0.1, 0.5, 3)
    assert effort_level(0.01, 0.5, 3) > usual > effort_level(0.3, 0.5, 3) > 0
    assert effort_level(0.1, 0.5, 9) > usual > effort_level(0.1, 1.0, 3)
    assert effort_level(0.5, 5, 0) > 0


@pytest.mark.parametrize("wrong", [(0, 1, 3), (0.6, 1, 3), (math.nan, 1, 3), (0.1, -1, 3)])
def test_an_impossible_setting_is_refused(wrong):
    with pytest.raises(InputError):
        effort_level(*wrong)
