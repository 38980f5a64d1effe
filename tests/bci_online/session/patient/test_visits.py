import pytest

from bci_online.records.recording.recorder import RunHeader
from bci_online.records.score import Score
from bci_online.records.store.overview import overviews
from bci_online.records.store.patients import Patient, get_patient, save_patient
from bci_online.records.store.stored_visit import comparable
from bci_online.records.store.visit_store import get_visit, visits_of
from bci_online.session.patient.visits import Visit
from calibration_free import InputError
from tests.support.visits import HANDS, MOTOR, record_run, store_visit


def test_a_new_id_makes_a_record_and_a_visit_without_a_run_is_not_stored():
    Visit("P1").close()
    assert [(row.patient.id, row.visits) for row in overviews()] == [("P1", 0)]


def test_runs_add_up_to_one_visit_but_a_simulated_trial_run_does_not_count():
    with Visit("P1") as visit:
        record_run(visit, trials=8, origin="simulated")
        record_run(visit, trials=4)
        record_run(visit, trials=2, classes=HANDS[::-1])
    (stored,) = visits_of(visit.patient)
    assert (stored.status, stored.origin, len(stored.runs)) == ("complete", "live", 3)
    assert [sum(row) for row in stored.score.counts] == [3, 3]
    assert overviews()[0].accuracies == (stored.score.accuracy,)


def test_the_trend_compares_only_like_with_like():
    store_visit(trials=4, origin="simulated")
    assert overviews()[0].marks == "simulated EEG"
    store_visit(trials=4, classes=("rest", "left_hand"))
    for origin in ("live", "replayed", "simulated", "live"):
        store_visit(trials=4, origin=origin)
    compared = comparable(visits_of(get_patient("P1")))
    assert [visit.number for visit in compared] == [3, 6]
    assert overviews()[0].accuracies == tuple(visit.score.accuracy for visit in compared)
    assert overviews()[0].marks == ""


def test_a_run_that_never_ended_marks_the_visit():
    with Visit("P1") as visit:
        visit.start_run(RunHeader(MOTOR, 128, HANDS, "live")).close()
    assert get_visit(visit.patient, 1).status == "interrupted"
    with pytest.raises(InputError, match="has ended"):
        visit.start_run(RunHeader(MOTOR, 128, HANDS, "live"))


def test_the_usual_setup_is_learnt_once_and_never_from_a_file():
    save_patient(Patient("P1", protocol="stroke"))
    with Visit("P1") as visit:
        visit.remember(source="file:monday.edf", protocol="graz", affected_side="left")
        assert visit.patient.source is None
        visit.remember(source="simulator", channels=("C3", "C4"))
        visit.remember(source="lsl:amp", profile="unicorn", channels=None)
        visit.remember(source="simulator", affected_side="right")
    usual = get_patient("P1")
    assert (usual.source, usual.profile, usual.channels) == ("lsl:amp", "unicorn", None)
    assert (usual.protocol, usual.affected_side) == ("stroke", "left")


@pytest.mark.parametrize(("used", "usual"), [("graz", "graz"), ("free", None), ("elsewhere", None)])
def test_only_a_cued_protocol_that_loads_by_name_becomes_the_usual_one(used, usual):
    with Visit("P1") as visit:
        visit.remember(protocol=used)
    assert get_patient("P1").protocol == usual


def test_a_visit_with_armed_outputs_says_so():
    visit = store_visit(trials=2, extra=lambda recorder: recorder.event(0, "outputs", armed=True))
    assert visit.marks == "outputs armed"


def test_one_class_alone_has_no_accuracy():
    score = Score.of(HANDS, [("left_hand", "left_hand")] * 20 + [("right_hand", None)])
    assert (score.accuracy, score.above_chance, score.rejected) == (None, False, 1)
