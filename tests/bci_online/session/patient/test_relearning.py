"""After a correction, the model must equal that of a twin who never had the run."""

import numpy as np
import pytest

from bci_online.records.recording.run_log import scored_recording
from bci_online.records.store import corrections
from bci_online.records.store.changes import changes_of
from bci_online.records.store.corrections import VisitPart
from bci_online.records.store.model_store import (
    UPDATE,
    ModelEntry,
    active_models,
    add_model,
    model_history,
    roll_back,
    switch_from,
    switch_to,
)
from bci_online.records.store.patients import get_patient
from bci_online.records.store.visit_store import get_visit, visits_of
from bci_online.session.decoder_choice import choose_decoder
from bci_online.session.decoding import DecodingOptions
from bci_online.session.patient.relearning import relearn
from bci_online.session.patient.visits import Visit
from bci_online.session.protocol.definition import load_protocol
from bci_online.sources.base import SourceInfo
from calibration_free import InputError, load_model
from calibration_free.offline import decode_session
from tests.support.visits import HANDS, MOTOR, SFREQ, record_run, store_visit

INFO = SourceInfo("test", MOTOR, SFREQ, "live")


def course(patient_id, seeds):
    """Seed 1 is somebody else, whose hemispheres are the other way round."""
    for seed in seeds:
        store_visit(patient_id, trials=6, adapt="cues", seed=seed, crossed=seed == 1)
    return get_patient(patient_id)


def decisions(patient, probe):
    """Decode one recording with the model that the patient's next run would start from."""
    with Visit(patient.id) as visit:
        model = visit.model(None, HANDS, INFO, "cues")
    trials = decode_session(model, [scored_recording(probe.runs[0].path)], HANDS, "cues")
    return np.array([trial.probabilities[0] for _, trial in trials])


def test_excluding_deleting_and_their_undoing_give_the_twins_model():
    patient, twin = course("P1", [0, 1, 2]), course("twin", [0, 2])
    probe, wrong = get_visit(twin, 1), VisitPart(get_visit(patient, 2))
    misled, right = decisions(patient, probe), decisions(twin, probe)
    assert np.abs(misled - right).max() > 1e-3
    original = active_models(patient)[0]
    corrections.exclude(patient, wrong, "somebody else")
    assert decisions(patient, probe) == pytest.approx(right, abs=1e-5)
    assert "Cue learning was redone" in changes_of(patient)[-1].text
    corrections.include(patient, VisitPart(get_visit(patient, 2)))
    relearn(patient)
    assert active_models(patient)[0] == original
    corrections.delete(patient, wrong)
    assert decisions(patient, probe) == pytest.approx(right, abs=1e-5)


def test_a_moved_visit_leaves_one_model_and_enters_the_other_in_its_place():
    wrong = course("P1", [1])
    patient, twin = course("P2", [2]), course("twin", [1, 2])
    probe = get_visit(twin, 1)
    corrections.move(wrong, VisitPart(get_visit(wrong, 1)), patient)
    assert not active_models(wrong)
    assert decisions(patient, probe) == pytest.approx(decisions(twin, probe), abs=1e-5)


def test_what_was_rolled_back_is_not_learnt_again():
    patient = course("P1", [0, 1])
    history = model_history(patient)
    switch_from(history, history[0]).make(patient)
    course("P1", [2, 3])
    twin = course("twin", [0, 3])
    corrections.exclude(patient, VisitPart(get_visit(patient, 3)), "loose cap")
    probe = get_visit(twin, 1)
    assert decisions(patient, probe) == pytest.approx(decisions(twin, probe), abs=1e-5)


def test_an_update_that_saw_the_run_is_withdrawn_until_the_run_counts_again():
    patient = course("P1", [0, 2])
    first, second = visits_of(patient)
    runs = frozenset({first.runs[0].key, second.runs[0].key})
    own = ModelEntry("own 1", UPDATE, "live", ",".join(HANDS), second.key, runs=runs)
    add_model(patient, own, load_model())
    assert "'own 1' rested on it" in corrections.exclude(patient, VisitPart(first), "loose cap")
    history = model_history(patient)
    assert history[0].standing(history) == "withdrawn"
    with pytest.raises(InputError, match="now excluded"):
        switch_to(history, history[0])
    relearn(patient)
    assert active_models(patient)[0].runs == {second.runs[0].key}
    corrections.include(patient, VisitPart(get_visit(patient, 1)))
    relearn(patient)
    assert active_models(patient)[0] == own


def test_a_rollback_acts_on_the_chosen_model_and_can_be_undone():
    patient = course("P1", [0, 2, 3])
    store_visit(trials=4, adapt="cues", classes=("rest", "left_hand"))
    other_task, third, second, first = history = model_history(patient)
    switch = switch_from(history, second)
    assert all(entry.name in switch.question for entry in (first, second, third))
    switch.make(patient)
    assert active_models(patient) == [other_task, first]
    history = model_history(patient)
    assert "back in use" in switch_to(history, history[1]).make(patient)
    assert active_models(patient) == [other_task, third, second, first]
    assert len(changes_of(patient)) == 2


def exclude_last_run(patient):
    visit = get_visit(patient, -1)
    corrections.exclude(patient, VisitPart(visit, visit.runs[-1]), "loose cap")


@pytest.mark.parametrize("undo", [roll_back, exclude_last_run])
def test_the_run_after_an_undo_gets_a_new_decoder(undo):
    def choose(previous):
        options = DecodingOptions(adapt="cues")
        return choose_decoder(load_protocol("graz"), options, INFO, visit, previous)

    with Visit("P1") as visit:
        first = choose(None)
        record_run(visit, trials=2, adapt="cues")
        assert choose(first).stream is first.stream
        undo(visit.patient)
        after = choose(first)
        assert after.stream is not first.stream
        assert after.model == load_model().name
