from dataclasses import replace

import numpy as np
import pytest

from calibration_free.errors import InputError
from calibration_free.evaluation import folds, plots, tables
from calibration_free.evaluation.cross_validation import (
    COURSE_S,
    CandidateMethod,
    EvaluationPlan,
    Outcome,
    evaluate,
)
from calibration_free.training.checks import cued
from tests.support.methods import CHANNELS, HANDS, INTERVAL, QUICK, session

PLAN = EvaluationPlan(HANDS, INTERVAL)
CSP = CandidateMethod("csp", "csp")


@pytest.fixture(scope="module")
def days():
    return [session(person, day, trials=6) for person in (1, 2, 3) for day in (1, 2)]


def names(sessions):
    return [f"{own.person}/{own.day}" for own in sessions]


def test_a_person_is_never_on_both_sides(days):
    for n_folds, expected in ((0, 3), (2, 2), (9, 3)):
        split = folds.by_person(days, n_folds)
        assert len(split) == expected
        assert sorted(name for fold in split for name in names(fold.test)) == names(days)
        for fold in split:
            assert not set(folds.people_of(fold.train)) & set(folds.people_of(fold.test))


def test_days_are_tested_after_those_trained_on(days):
    fold = folds.by_day(days)[1]
    assert (names(fold.train), names(fold.test)) == (["P2/1"], ["P2/2"])
    with pytest.raises(InputError, match="more than 2 day"):
        folds.by_day(days, 2)


def test_within_a_day_each_trial_is_tested_once(days):
    split = folds.within_day(days[:1], 3)
    tested = [event for fold in split for event in fold.test[0].runs[0].events]
    assert sorted(tested, key=lambda event: event.onset_s) == list(days[0].runs[0].events)
    for fold in split:
        assert not set(fold.train[0].runs[0].events) & set(fold.test[0].runs[0].events)
        assert cued(fold.test) == dict.fromkeys(HANDS, 2)


def test_across_sets_trains_on_the_shared_channels(days):
    other = session(9, channels=("C4", "Cz", "C3", "O1"), sfreq=250)
    split = folds.across_sets(days[:2], [other])
    assert split[0].train[0].runs[0].channels == CHANNELS[:3]
    assert tables.mean_row(evaluate([CSP], split, PLAN)["csp"], HANDS)["accuracy"] > 0.9


def test_shuffling_keeps_the_onsets_and_the_counts(days):
    before, after = days[0].runs[0].events, folds.shuffled(days, HANDS)[0].runs[0].events
    assert [event.onset_s for event in before] == [event.onset_s for event in after]
    assert sorted(e.label for e in before) == sorted(e.label for e in after)
    assert before != after


def test_a_fold_that_cannot_be_trained_stops_all_before_any_begins(days):
    split = [*folds.by_day(days), *folds.by_day([session(4, 1, trials=2), session(4, 2)])]
    with pytest.raises(InputError, match=r"to test P4\. Too few"):
        evaluate([CSP], split, PLAN, lambda *_: pytest.fail("it began"))


def test_finished_folds_are_not_run_again(days, tmp_path, monkeypatch):
    plan = replace(PLAN, checkpoints=tmp_path)
    first = evaluate([CSP], folds.by_day(days), plan)["csp"]
    monkeypatch.setattr("calibration_free.evaluation.cross_validation.fit", lambda *_: 1 / 0)
    assert np.array_equal(
        evaluate([CSP], folds.by_day(days), plan)["csp"].decisions, first.decisions
    )
    with pytest.raises(ZeroDivisionError):
        evaluate([CSP], folds.by_day(days), replace(plan, seed=1))


def test_workers_and_a_dask_cluster_give_the_same_result(days):
    distributed = pytest.importorskip("distributed")
    split, plan = folds.by_day(days), replace(PLAN, course=True)
    sisae = [CandidateMethod("it", "sisae", QUICK["sisae"])]
    expected = evaluate(sisae, split, plan)["it"].course
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        found = evaluate(sisae, split, replace(plan, dask=cluster.scheduler_address))["it"]
        assert cluster.scheduler.n_tasks > 0
    assert np.array_equal(found.course, expected)
    in_workers = evaluate([CSP], split, replace(plan, jobs=2))["csp"]
    assert np.array_equal(in_workers.course, evaluate([CSP], split, plan)["csp"].course)


def test_a_wrong_dask_address_is_one_line(days):
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="No Dask scheduler"):
        evaluate([CSP], folds.by_day(days), replace(PLAN, dask="nonsense://127.0.0.1"))


def test_accuracy_rises_after_the_cue(days):
    outcome = evaluate([CSP], folds.by_person(days), replace(PLAN, course=True))["csp"]
    accuracy = dict(zip(COURSE_S, plots.accuracy_over_time(outcome), strict=True))
    assert accuracy[0.0] < 0.7 < 0.9 < accuracy[1.875]
    assert np.isnan(accuracy[3.0])  # the next cue has come


def test_the_table_counts_undecided_trials_apart():
    people, cues = np.array(list("aaaaabb")), np.array([0, 0, 0, 1, 1, 0, 1])
    outcome = Outcome(people, people, cues, np.array([0, 0, 1, 1, -1, -1, -1]), np.empty((7, 0)))
    first, second = tables.by_person(outcome, HANDS)
    assert (first["trials"], first["undecided"]) == (5, 1)
    assert (first["accuracy"], first["kappa"]) == pytest.approx((5 / 6, 0.5))
    assert np.isnan(second["accuracy"])
    assert tables.mean_row(outcome, HANDS)["accuracy"] == pytest.approx(5 / 6)
