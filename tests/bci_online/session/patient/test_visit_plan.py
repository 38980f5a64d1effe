import pytest

from bci_online.records.store.changes import changes_of
from bci_online.records.store.patients import Patient, save_patient
from bci_online.records.store.settings import set_setting
from bci_online.records.trigger_rates import TriggerRates
from bci_online.session.patient.difficulty import (
    Difficulty,
    follow_success,
    load_difficulty,
    save_difficulty,
)
from bci_online.session.patient.visit_plan import (
    PlannedRun,
    Progress,
    VisitPlan,
    load_plan,
    run_seconds,
    save_plan,
    trials_for,
    usual_repetitions,
)
from bci_online.session.patient.visits import Visit
from bci_online.session.protocol.definition import load_protocol
from calibration_free.errors import InputError

PLAN = VisitPlan((PlannedRun("stroke", 10, 2), PlannedRun("left-right", 40, 5)), outputs=True)
FAILING, SUCCEEDING = TriggerRates(20, 2, 4, 0), TriggerRates(20, 19, 4, 0)


@pytest.fixture
def patient():
    return save_patient(Patient("P1"))


def test_the_first_versions_of_both_settings_open(patient):
    runs = [
        {"protocol": "stroke", "repetitions": 10, "break_min": 2},
        {"protocol": "left-right", "repetitions": 40, "break_min": 5},
    ]
    set_setting(patient, "visit_plan", {"version": 1, "runs": runs, "outputs": True})
    stored = {"version": 1, "false_rate": 0.05, "easiest": 0.15, "last_change": "Set."}
    set_setting(patient, "difficulty", stored)
    assert (load_plan(patient), load_difficulty(patient)) == (PLAN, Difficulty(0.05, 0.15, "Set."))
    save_plan(patient, VisitPlan())
    assert load_plan(patient) == VisitPlan()


@pytest.mark.parametrize(
    "stored",
    [
        "text",
        {"version": 2, "runs": [], "outputs": False, "false_rate": 0.2, "easiest": None},
        {"version": 1, "runs": [{"protocol": "stroke", "repetitions": 10**9}], "outputs": False},
        {"version": 1, "false_rate": 0.9, "easiest": None, "last_change": ""},
        {"version": 1, "false_rate": [], "easiest": None, "last_change": ""},
    ],
)
def test_a_damaged_plan_is_refused_and_a_damaged_difficulty_loosens_nothing(patient, stored):
    for name in ("visit_plan", "difficulty"):
        set_setting(patient, name, stored)
    assert load_difficulty(patient) == Difficulty()
    with pytest.raises(InputError, match="Plan it anew"):
        load_plan(patient)


@pytest.mark.parametrize(("name", "trials"), [("stroke", 10), ("left-right", 40)])
def test_a_whole_run_keeps_its_protocols_length(name, trials):
    protocol = load_protocol(name)
    repetitions = usual_repetitions(protocol)
    assert trials_for(protocol, repetitions) == repetitions == trials
    assert run_seconds(protocol, repetitions) == pytest.approx(protocol.duration_s)


def test_a_stopped_run_leaves_its_rest_and_a_finished_one_starts_the_break():
    progress, lengths_s = Progress(PLAN), (300, 400)
    assert progress.seconds_left(lengths_s, now=0) == 300 + 120 + 400
    assert progress.seconds_left(lengths_s, now=0, efforts=5) == 150 + 120 + 400
    assert not progress.count("stroke", 4, finished=False, now=100)
    assert not progress.count("graz", 3, finished=True, now=150)
    assert progress.repetitions_due == 6
    assert progress.count("stroke", 6, finished=True, now=200)
    assert (progress.repetitions, progress.seconds_left(lengths_s, now=260)) == (13, 60 + 400)
    assert progress.count("left-right", 40, finished=True, now=900)
    assert (progress.due, progress.seconds_left(lengths_s, now=900)) == (None, 0)


def test_difficulty_follows_success_within_its_limit_and_logs_each_change(patient):
    difficulty, rates = save_difficulty(patient, Difficulty(0.05, easiest=0.15)), []
    for run in (*[FAILING] * 4, *[SUCCEEDING] * 4):
        difficulty = follow_success(patient, difficulty.false_rate, run)
        rates.append(difficulty.false_rate)
    assert rates == [0.1, 0.15, 0.15, 0.15, 0.1, 0.05, 0.02, 0.02]
    log = [change.text for change in changes_of(patient)]
    assert len(log) == 6 and "after 2 of 20 efforts succeeded: standard (10%" in log[1]


def test_difficulty_stays_unless_it_may_follow_and_the_run_says_something(patient):
    following = Difficulty(0.1, easiest=0.2)
    assert Difficulty(0.1).after(FAILING) == Difficulty(0.1)
    assert following.after(TriggerRates(9, 0)) == following
    assert following.after(TriggerRates(20, 2, 10, 3)) == following
    save_difficulty(patient, following)
    assert follow_success(patient, 0.02, FAILING).false_rate == 0.1


def test_a_try_on_the_simulator_leaves_a_real_patients_difficulty():
    patient = save_patient(Patient("P2", source="lsl:cap"))
    save_difficulty(patient, Difficulty(0.1, easiest=0.2))
    with Visit("P2") as visit:
        visit.follow_success(0.1, FAILING, "simulated")
        assert visit.difficulty.false_rate == 0.1
        visit.follow_success(0.1, FAILING, "live")
        assert visit.difficulty.false_rate == 0.15
