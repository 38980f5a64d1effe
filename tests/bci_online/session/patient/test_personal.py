import pytest

from bci_online.records.store.model_store import ACTIVE, DECLINED, active_models, roll_back
from bci_online.records.store.patients import get_patient
from bci_online.session.patient import personal_update
from bci_online.session.patient.personal_update import update_model
from bci_online.session.patient.visits import Visit
from calibration_free import InputError, Trial
from calibration_free.model.file import DEFAULT_MODEL
from tests.support.visits import CLOCK, record_run, store_visit


def next_model(**run):
    return store_visit(**{"trials": 0} | run).models


def test_cue_learning_is_carried_helps_and_can_be_undone():
    assert store_visit(trials=60, adapt="cues", crossed=True).models == DEFAULT_MODEL
    second = store_visit(trials=30, adapt="cues", crossed=True, seed=1)
    afresh = store_visit("P2", trials=30, adapt="cues", crossed=True, seed=1)
    assert second.models == f"{DEFAULT_MODEL} + cues to visit 1"
    assert second.score.accuracy > afresh.score.accuracy
    assert (
        next_model(adapt="align") == next_model(adapt="cues", model=DEFAULT_MODEL) == DEFAULT_MODEL
    )
    assert next_model(adapt="cues", classes=("rest", "left_hand")) == DEFAULT_MODEL
    roll_back(get_patient("P1"))
    assert next_model(adapt="cues") == DEFAULT_MODEL
    with pytest.raises(InputError, match="nothing to undo"):
        roll_back(get_patient("P1"))


def test_a_visit_keeps_one_carried_model_however_many_runs_it_has():
    with Visit("P1") as visit:
        for seed in range(3):
            record_run(visit, trials=2, adapt="cues", seed=seed)
    assert len(active_models(visit.patient)) == len(list(visit.patient.folder.glob("model*"))) == 1


@pytest.mark.parametrize("stand_in", ["simulated", "replayed"])
def test_a_stand_in_never_teaches_a_live_patients_model(stand_in):
    store_visit(trials=10, adapt="cues", origin=stand_in)
    assert store_visit(trials=10, adapt="cues").models == DEFAULT_MODEL
    store_visit(trials=10, adapt="cues", origin=stand_in)
    assert next_model(adapt="cues") == f"{DEFAULT_MODEL} + cues to visit 2"
    with pytest.raises(InputError, match="needs two visits"):
        update_model(get_patient("P1"))


def test_an_update_that_wins_is_adopted_and_can_be_rolled_back(monkeypatch):
    monkeypatch.setattr(personal_update, "MAX_EXAMPLES", 3000)
    for seed, trials in enumerate((60, 30)):
        store_visit(trials=trials, crossed=True, seed=seed)
    patient = get_patient("P1")
    entry = update_model(patient)
    assert entry.state == ACTIVE
    assert "On visit 2" in entry.verdict
    assert "could not be trained" not in entry.verdict
    with pytest.raises(InputError, match="already updated after visit 2"):
        update_model(patient)
    third = store_visit(trials=30, crossed=True, seed=2)
    assert (third.models, third.score.above_chance) == (entry.name, True)
    roll_back(patient)
    assert next_model() == DEFAULT_MODEL


def test_an_update_that_loses_changes_nothing():
    store_visit(trials=40, crossed=True)  # teaches the opposite of what the held-out visit shows
    store_visit(trials=20, seed=1)
    entry = update_model(get_patient("P1"), ["adapted"])
    assert entry.state == DECLINED
    assert next_model() == DEFAULT_MODEL


def test_training_sees_no_held_out_visit_no_skipped_trial_and_knows_the_stimulation(monkeypatch):
    def extra(recorder):
        recorder.stimulation(CLOCK + 5, True)
        recorder.stimulation(CLOCK + 7, False)
        recorder.cue(CLOCK + 1, "left_hand")
        recorder.trial(Trial(CLOCK + 1, "left_hand", None, None, "skipped"))

    store_visit(trials=10, extra=extra)
    store_visit(trials=10, seed=1)
    seen, train = [], personal_update._train
    monkeypatch.setattr(personal_update, "_train", lambda *a: seen.extend(a[1]) or train(*a))
    update_model(get_patient("P1"), ["adapted"])
    (session,) = seen
    assert (session.day, len(session.runs[0].events)) == ("1", 10)
    assert session.runs[0].excluded == ((5.0, 7.0),)


def test_a_stimulated_visit_tests_every_trial_only_up_to_the_earliest_trigger(monkeypatch):
    def extra(recorder):
        recorder.stimulation(CLOCK + 5, True)  # 2 s after the first cue
        recorder.stimulation(CLOCK + 7, False)

    store_visit(trials=10)
    store_visit(trials=10, seed=1, extra=extra)
    seen, test = [], personal_update._test
    monkeypatch.setattr(personal_update, "_test", lambda *a: seen.append(a[3].interval) or test(*a))
    update_model(get_patient("P1"), ["adapted"])
    assert seen == [(0.5, 2.0)] * 2


def test_ae_fbcsp_is_kept_from_the_electrodes_that_see_eyes_and_alpha(monkeypatch):
    for seed in range(2):
        store_visit(trials=10, seed=seed, channels=("Fp1", "FC3", "C3", "Cz", "C4", "Pz", "O1"))
    monkeypatch.setattr(personal_update, "MAX_EXAMPLES", 1)
    seen, fit = [], personal_update.fit
    monkeypatch.setattr(personal_update, "fit", lambda *a: seen.append(fit(*a)) or seen[0])
    update_model(get_patient("P1"), ["ae-fbcsp"])
    assert seen[0].space.channels == ("FC3", "C3", "Cz", "C4")


def test_the_same_update_is_not_tried_twice_and_needs_no_torch(monkeypatch):
    for seed in range(2):
        store_visit(trials=10, seed=seed)
    monkeypatch.setattr(personal_update, "can_train", lambda method: False)
    entry = update_model(get_patient("P1"))
    assert (entry.state, entry.methods) == (DECLINED, "adapted")
    assert "'ae-fbcsp' was not tried. It needs PyTorch. To install it, run:" in entry.verdict
    with pytest.raises(InputError, match="already tried"):
        update_model(get_patient("P1"))


def test_each_try_and_each_candidate_makes_the_test_stricter(monkeypatch):
    asked = []
    monkeypatch.setattr(personal_update, "adoption_level", lambda *a: asked.append(a) or 0.0)
    store_visit(trials=10)
    for seed, methods in ((1, ["adapted"]), (2, ["adapted"] * 2)):
        store_visit(trials=10, seed=seed)
        update_model(get_patient("P1"), methods)
    assert asked == [(0, 1), (1, 2)]


def test_a_damaged_own_model_is_named_with_its_remedy():
    store_visit(trials=4, adapt="cues")
    patient = get_patient("P1")
    active_models(patient)[0].path(patient).write_bytes(b"ruined")
    with pytest.raises(InputError, match="Roll it back"):
        next_model(adapt="cues")
