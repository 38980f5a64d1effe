import os
from dataclasses import replace
from datetime import date

import pytest

from bci_online.home import data_folder
from bci_online.records.store import corrections
from bci_online.records.store.changes import changes_of
from bci_online.records.store.corrections import VisitPart
from bci_online.records.store.course import course_dose, dose_rows, progress, total_rewards
from bci_online.records.store.database import connect
from bci_online.records.store.notes import add_note, notes_of
from bci_online.records.store.overview import overviews
from bci_online.records.store.patients import Patient, delete_patient, get_patient, save_patient
from bci_online.records.store.stored_visit import comparable
from bci_online.records.store.visit_store import get_visit, visits_of
from bci_online.session.patient.visits import Visit
from calibration_free import InputError
from tests.support.stalling import refusing_rename, run_until_rename
from tests.support.visits import CLOCK, log_run, log_visit


def listed(patient_id="P1"):
    return next(row for row in overviews() if row.patient.id == patient_id)


@pytest.fixture
def patient():
    """Visit 1 is 100% right. Visit 2 has a run of 100% and one of 0%, with a note."""
    log_visit()
    with Visit("P1") as visit:
        log_run(visit)
        log_run(visit, right=0, extra=lambda r: r.event(CLOCK + 3, "note", text="cap slipped"))
    return visit.patient


def bad_run(patient):
    visit = get_visit(patient, 2)
    return VisitPart(visit, visit.runs[1])


def test_an_excluded_run_leaves_the_score_stays_in_the_dose_and_is_logged(patient):
    dose = course_dose(visits_of(patient))
    assert listed().accuracies == (1.0, 0.5)
    with pytest.raises(InputError, match="Give the reason"):
        corrections.exclude(patient, bad_run(patient), " ")
    corrections.exclude(patient, bad_run(patient), "loose cap")
    assert listed().accuracies == (1.0, 1.0)
    assert get_visit(patient, 2).marks == "1 of 2 runs excluded"
    assert bad_run(patient).run.marks == "excluded: loose cap"
    assert course_dose(visits_of(patient)) == dose
    corrections.include(patient, bad_run(patient))
    assert listed().accuracies == (1.0, 0.5)
    first, second = changes_of(patient)
    assert (first.time.date(), "(loose cap)" in first.text) == (date.today(), True)
    assert first.text.endswith("It still counts in the dose.")
    assert second.text.startswith("Included the run of")


def test_an_excluded_visit_keeps_its_number_and_leaves_the_trend(patient):
    corrections.exclude(patient, VisitPart(get_visit(patient, 1)), "asleep")
    assert [visit.number for visit in comparable(visits_of(patient))] == [2]
    assert (listed().visits, listed().accuracies) == (2, (0.5,))
    assert get_visit(patient, 1).cells()[-1] == "excluded: asleep"


def test_a_deleted_visit_comes_back_whole_and_only_erasing_loses_a_recording(patient):
    add_note(get_visit(patient, 2), "tired")
    before = visits_of(patient), notes_of(patient)
    corrections.delete(patient, VisitPart(before[0][1]))
    assert (listed().visits, notes_of(patient)) == (1, [])
    assert course_dose(visits_of(patient)) == before[0][0].dose
    for part in corrections.deleted_parts(patient):
        corrections.bring_back(patient, part)
    assert (visits_of(patient), notes_of(patient)) == before
    with pytest.raises(InputError, match="changed meanwhile"):
        corrections.erase(patient, bad_run(patient))
    corrections.delete(patient, bad_run(patient))
    corrections.erase(patient, *corrections.deleted_parts(patient))
    assert [run.path.exists() for run in before[0][1].runs] == [True, False]
    assert ([n.text for n in notes_of(patient)], corrections.deleted_parts(patient)) == (
        ["tired"],
        [],
    )


def test_a_moved_run_takes_its_recording_and_note_and_replaces_no_file(patient):
    other, part = log_visit("P2"), bad_run(patient)
    content, to = part.run.path.read_bytes(), get_patient("P2")
    (to.folder / part.run.path.name).write_bytes(b"in the way")
    assert "to 'P2'. It no longer counts in this record's dose." in corrections.move(
        patient, part, to
    )
    (visit,) = visits_of(to)
    assert (visit.key, visit.runs[0].path.read_bytes()) == (other.key, content)
    assert (to.folder / part.run.path.name).read_bytes() == b"in the way"
    assert not part.run.path.exists()
    assert (notes_of(patient), [note.text for note in notes_of(to)]) == ([], ["cap slipped"])
    assert (listed().accuracies, listed("P2").accuracies) == ((1.0, 1.0), (0.5,))
    assert "from 'P1'" in changes_of(to)[0].cells()[1]
    assert "P1" not in changes_of(to)[0].text


@pytest.mark.parametrize("killed", [False, True])
def test_a_move_that_fails_or_is_killed_half_way_changes_nothing(patient, killed):
    before, to = visits_of(patient), save_patient(Patient("P2"))
    if killed:
        run_until_rename(2, "patients", "move", "P1", "--visit", "2", "--to", "P2")
        assert list(to.folder.iterdir())
    else:
        with refusing_rename(2), pytest.raises(InputError, match="Cannot write"):
            corrections.move(patient, VisitPart(before[1]), to)
    assert listed("P2").visits == 0
    assert (visits_of(patient), changes_of(patient)) == (before, [])
    assert all(run.path.exists() for run in before[1].runs)
    assert not list(to.folder.iterdir())


def test_a_run_in_progress_cannot_be_corrected():
    def meddle(_):
        with pytest.raises(InputError, match="still in progress"):
            corrections.delete(get_patient("P1"), VisitPart(get_visit(get_patient("P1"), 1)))

    assert log_visit(extra=meddle).status == "complete"


def test_a_run_with_no_patient_is_filed_once():
    patient = save_patient(Patient("P1"))
    log_run(None, ending=None)
    (unfiled,) = map(corrections.unfiled_run, corrections.unfiled_paths())
    with pytest.raises(InputError, match="still in progress"):
        corrections.file_run(patient, unfiled.path)
    os.utime(unfiled.path, (0, 0))
    corrections.file_run(patient, unfiled.path)
    (visit,) = visits_of(patient)
    assert (visit.score.accuracy, visit.status, visit.dose.total.efforts) == (1.0, "interrupted", 4)
    assert not list(data_folder("recordings").iterdir())
    with pytest.raises(InputError, match="filed already"):
        corrections.file_run(patient, unfiled.path)


def test_armed_and_unarmed_scores_are_never_mixed():
    for _ in range(3):
        log_visit(trials=40, right=32)
    for _ in range(2):
        log_visit(trials=40, right=26, armed_from=0)
    mixed = log_visit(trials=50, right=36, armed_from=10)
    assert (mixed.armed, mixed.score.decided, mixed.score_when(False).decided) == (True, 40, 10)
    assert "score of the armed trials only" in mixed.marks
    assert (listed().accuracies, listed().trend) == (pytest.approx((0.65,) * 3), "no clear change")
    assert listed().marks == "scored while armed"


def test_a_run_that_ended_by_an_error_says_so():
    visit = log_visit(ending="failed")
    assert (visit.status, visit.runs[0].ending) == ("failed", "failed")
    assert visit.marks == visit.runs[0].marks == "ended by an error"
    assert listed().marks == "last visit ended by an error"


def test_the_dose_is_by_side_week_and_plan_with_test_triggers_and_the_simulator_apart():
    log_visit(armed_from=0)
    with connect(write=True) as db:
        db.execute("UPDATE runs SET started = '2025-01-08T10:00:00+00:00'")
    tested = log_visit(armed_from=0, test_mode=True)
    assert (tested.marks, "test mode" in listed().marks) == ("test mode", True)
    log_visit(origin="simulated", armed_from=0, test_mode=True)
    patient = save_patient(replace(get_patient("P1"), affected_side="left", planned_visits=20))
    visits = visits_of(patient)
    assert progress(patient, visits) == "2 of 20 planned visits"
    assert listed().cells()[2] == "2 of 20"
    assert dose_rows(patient, visits)[:3] == [
        ("Whole course", "1.1", "affected (left)", "4", "2", "2", "2"),
        ("", "", "unaffected (right)", "4", "2", "2", "2"),
        ("Week of 2025-01-06", "0.5", "affected (left)", "2", "2", "2", "0"),
    ]
    assert total_rewards(patient) == 2 * total_rewards(patient, tested.key) == 8


@pytest.mark.parametrize(
    ("damage", "mark"),
    [
        ("UPDATE patients SET connection = '{'", ""),
        ("UPDATE visits SET started = 'x', origin = 'x'", ""),
        ("UPDATE visits SET summary = NULL; UPDATE runs SET header = 'x'", "record damaged"),
    ],
)
def test_one_bad_row_hides_nobody(damage, mark):
    log_visit()
    with connect(write=True) as db:
        for statement in damage.split(";"):
            db.execute(statement)
    log_visit("P2")
    assert [(row.patient.id, row.marks) for row in overviews()] == [("P1", mark), ("P2", "")]
    delete_patient(get_patient("P1"))
    assert len(overviews()) == 1
