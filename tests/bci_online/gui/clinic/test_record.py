from pathlib import Path

import pytest
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtGui import QWheelEvent
from PyQt6.QtWidgets import QApplication, QLabel

from bci_online.gui.clinic.after_visit import AfterUnfiledRun
from bci_online.gui.clinic.correcting import CorrectionDialog, FileRunDialog
from bci_online.gui.clinic.dialogs import PatientDialog, Question
from bci_online.gui.clinic.notes import AdverseEventsDialog, NoteDialog, SearchDialog
from bci_online.gui.clinic.scores import ScaleDialog, ScoreDialog
from bci_online.gui.widgets import select
from bci_online.records.store.backup import restore
from bci_online.records.store.corrections import unfiled_paths
from bci_online.records.store.notes import edit_note, notes_of, remove_note
from bci_online.records.store.patients import Patient, get_patient, save_patient
from bci_online.records.store.scales import scores_of
from bci_online.records.store.visit_store import visits_of
from bci_online.session.patient.visits import Visit
from tests.support.visits import CLOCK, log_run, log_visit, store_visit


def open_record(clinician, tab="visits"):
    clinician.press("Patients")
    clinician.press("Open record")
    record = clinician.clinic.record
    record.tabs.setCurrentWidget(getattr(record, tab))
    return record


def test_a_score_is_stored_as_typed_or_not_at_all(clinician, qtbot):
    patient = save_patient(Patient("P1"))
    record = open_record(clinician, "scores")
    clinician.press("Add a score")
    score = clinician.dialog(ScoreDialog)
    for typed in ("", "70", "-1", "3.5", "1,000", "3 1"):
        score.points.clear()
        qtbot.keyClicks(score.points, typed)
        qtbot.keyClick(score.points, Qt.Key.Key_Return)
        assert ("0 to 66" in score.notice.text(), score.points.text()) == (True, typed)
    score.points.setText("23")
    for day, problem in (("2999-01-01", "not a date"), ("2099-01-01", "in the future")):
        score.day.setText(day)
        clinician.press("Add", score)
        assert problem in score.notice.text()
    assert not scores_of(patient)
    score.day.setText("2025-03-04")
    qtbot.keyClick(score.points, Qt.Key.Key_Return)
    clinician.press("New scale")
    scale = clinician.dialog(ScaleDialog)
    scale.name.setText("Grip, kg")
    scale.highest.setText("90")
    scale.decimals.setChecked(True)
    clinician.press("Add", scale)
    clinician.press("Add a score")
    score = clinician.dialog(ScoreDialog)
    score.scale.setCurrentIndex(1)
    score.points.setText("12,5")
    clinician.press("Add", score)
    assert [row[2] for row in record.scores.table.rows] == ["23 of 66", "12.5 of 90"]


def test_the_wheel_never_changes_the_affected_side(clinician):
    save_patient(Patient("P1", "left"))
    open_record(clinician)
    clinician.press("Edit")
    side = clinician.dialog(PatientDialog).side
    keys = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
    notch = QWheelEvent(QPointF(5, 5), QPointF(5, 5), QPoint(), QPoint(0, -120), *keys, False)
    QApplication.sendEvent(side, notch)
    assert side.currentData() == "left"


def test_a_run_is_excluded_deleted_brought_back_and_moved(clinician):
    with Visit("P1") as visit:
        log_run(visit)
        log_run(visit, right=0)
    other = save_patient(Patient("P2"))
    record = open_record(clinician)

    def correct(verb):
        record.go_to()
        record.visits.table.selectRow(2)
        clinician.press("Correct")
        question = clinician.dialog(CorrectionDialog)
        question.options[verb].click()
        clinician.press(verb.capitalize(), question)
        return question

    question = correct("exclude")
    assert "Give the reason" in question.notice.text()
    question.reason.setText("<b>loose</b>")
    clinician.press("Exclude", question)
    rows = record.visits.table.rows
    assert (rows[0][3], rows[2][-1]) == ("100%", "excluded: <b>loose</b>")
    correct("include")
    correct("delete")
    record.tabs.setCurrentWidget(record.deleted)
    clinician.press("Bring back")
    question = correct("move")
    assert "Choose the patient" in question.notice.text()
    question.other.setCurrentIndex(1)
    clinician.press("Move", question)
    assert visits_of(other)[0].score.accuracy == 0
    logged = [row[1].split()[0] for row in record.changes.table.rows]
    assert logged == ["Excluded", "Included", "Deleted", "Brought", "Moved"]


def test_a_rollback_names_the_selected_model_and_can_be_undone(clinician, in_thread):
    for seed in range(3):
        store_visit(trials=2, adapt="cues", seed=seed)
    record = open_record(clinician, "models")
    record.models.table.selectRow(1)
    clinician.press("Roll back")
    question = clinician.dialog(Question)
    asked = " ".join(text.text() for text in question.findChildren(QLabel))
    assert all(f"'pretrained model, taught up to visit {number}'" in asked for number in (1, 2, 3))
    clinician.press("Roll back", question)
    assert [row[-1] for row in record.models.table.rows] == ["rolled back"] * 2 + ["in use"]
    record.models.table.selectRow(0)
    clinician.press("Use this model")
    clinician.press("Use it", clinician.dialog(Question))
    assert record.models.current.text().endswith("taught up to visit 3")
    record.go_to()
    record.visits.table.selectRow(0)
    clinician.press("Correct")
    question = clinician.dialog(CorrectionDialog)
    question.options["delete"].click()
    effects = " ".join(text.text() for text in question.findChildren(QLabel))
    assert "Its dose is taken off: 16 seconds, 2 efforts, 0 stimulated repetitions." in effects
    clinician.press("Delete", question)
    assert "Cue learning was redone" in clinician.finish_job()
    assert record.models.current.text().endswith("taught up to visit 2")
    shown = (
        record.models.table.rows,
        record.changes.table.rows,
        record.visits.detail.toPlainText(),
    )
    assert "riemann" not in f"{shown} {asked} {clinician.clinic.work.notice.text()}"


@pytest.mark.parametrize("answer", ["Go on", "Not now"])
def test_an_adverse_event_is_found_and_shown_when_the_next_visit_starts(clinician, answer):
    log_visit()
    record = open_record(clinician)
    clinician.press("Add a note")
    note = clinician.dialog(NoteDialog)
    select(note.kind, "pain")
    note.text.setPlainText("Épaule\u00a0: 6/10\n<i>left</i>")
    clinician.press("Save", note)
    assert notes_of(get_patient("P1"))[0].text == "Épaule\u00a0: 6/10\n<i>left</i>"
    assert record.visits.table.rows[0][-1] == "adverse event (pain)"
    clinician.press("All patients")
    clinician.press("Search notes")
    search = clinician.dialog(SearchDialog)
    for words, found in (("wrist", 0), ("PAIN épaule", 1)):
        search.search.setText(words)
        clinician.until(lambda n=found: len(search.table.rows) == n == search.choose.isEnabled())
    clinician.press("Open the record", search)
    assert record.tabs.currentWidget() is record.notes
    clinician.press("Start visit", record)
    warning = clinician.dialog(AdverseEventsDialog)
    assert "pain: Épaule" in warning.text.toPlainText()
    clinician.press(answer, warning)
    going_on = answer == "Go on"
    clinician.until(lambda: bool(clinician.bridge.visit) == going_on)
    assert (clinician.window.current != "patients") == going_on


def test_a_run_with_no_patient_is_filed_from_the_list_or_its_result(clinician, qtbot):
    patient = save_patient(Patient("P1"))
    log_run(None)
    log_run(None)
    clinician.press("Patients")
    after, places = AfterUnfiledRun(unfiled_paths()[0]), []
    after.setParent(clinician.window)
    after.show()
    after.filed.connect(places.append)
    for button in ("File under a patient", "File a run"):
        clinician.press(button)
        question = clinician.dialog(FileRunDialog)
        question.patient.setCurrentIndex(1)
        clinician.press("File", question)
    (visit,) = visits_of(patient)
    assert (len(visit.runs), places, unfiled_paths()) == (2, [visit.runs[1].path], [])


def test_a_run_opens_from_the_record_with_its_notes_as_they_are_now(clinician, monkeypatch):
    def type_notes(recorder):
        for text in ("crmap", "meant for another"):
            recorder.event(CLOCK + 3, "note", text=text)

    visit, opened = log_visit(extra=type_notes), []
    mistyped, misplaced = notes_of(patient := get_patient("P1"))
    edit_note(patient, mistyped, "cramp", "spasm")
    remove_note(patient, misplaced)
    monkeypatch.setattr("bci_online.gui.review.window.open_review", lambda *a: opened.append(a[1:]))
    open_record(clinician)
    clinician.press("Look at the run")
    notes = [(3.0, "Adverse event: spasm. cramp")]
    assert opened == [(visit.runs[0].path, "P1, visit 1, run 1", None, notes)]


def test_the_search_finds_a_note_in_a_record_of_the_first_release(clinician):
    restore(Path(__file__).parents[3] / "stored" / "v1" / "backup.zip")
    clinician.press("Patients")
    clinician.press("Search notes")
    search = clinician.dialog(SearchDialog)
    clinician.until(lambda: search.table.rows)
    assert search.table.rows[0][-1] == "Tired today"
