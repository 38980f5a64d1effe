import threading
from functools import partial

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFileDialog

from bci_online.gui.clinic import dialogs, work
from bci_online.gui.clinic.jobs import jobs
from bci_online.gui.widgets import select
from bci_online.records.store.database import connect, database_path
from bci_online.records.store.patients import Patient, find_patient, get_patient, save_patient
from bci_online.records.store.visit_store import visits_of
from calibration_free import InputError
from tests.support.stalling import stall
from tests.support.visits import pdf_text, store_visit
from tools.screenshots.course import give_course, write_days


def test_five_days_of_one_person_become_five_visits_and_a_report(clinician, real_data, tmp_path):
    days = write_days(real_data("bciiv2b").parent, "B01", tmp_path, trials=14)
    (outcome,) = give_course(clinician, days, tmp_path / "course.pdf", 100, update_after=[2])
    visits = visits_of(get_patient("COURSE-1"))
    assert [(v.status, v.origin, v.score.cells()[0]) for v in visits] == [
        ("complete", "replayed", "14")
    ] * 5
    assert "On visit 2, which it had not seen" in outcome
    assert visits[0].models != visits[-1].models
    text = pdf_text(tmp_path / "course.pdf")
    assert all(part in text for part in ("of 5 visits", "Replayed EEG", "Model updates"))


def test_a_returning_patient_is_three_clicks_from_the_first_cue(clinician):
    save_patient(Patient("P1"))
    save_patient(Patient("P2", "left", source="simulator", protocol="stroke"))
    clinician.press("Patients")
    clinician.start_visit("P2")
    clinician.until(lambda: clinician.window.current == "signal")
    clinician.press("Start")
    clinician.until(lambda: clinician.bridge.running and clinician.bridge.state.run.scene.cue)
    assert clinician.clicks == 3
    assert clinician.bridge.state.run.classes == ("rest", "left_hand")
    assert visits_of(get_patient("P2"))[0].status == "running"


def test_a_mistake_in_the_form_keeps_what_was_typed(clinician):
    save_patient(Patient("P1"))
    clinician.press("Patients")
    clinician.press("New patient")
    form = clinician.dialog(dialogs.PatientDialog)
    form.id.setText("p1")
    form.notes.setPlainText("<b>typed</b>")
    for expected in ("Choose the affected side", "already a patient"):
        clinician.press("Save", form)
        assert expected in form.notice.text()
        select(form.side, "left")
    form.id.setText("<i>P2</i> & co")
    clinician.press("Save", form)
    assert get_patient("<i>P2</i> & co").notes == "<b>typed</b>"
    clinician.press("All patients")
    clinician.clinic.list.search.setText("p2")
    assert [row[0] for row in clinician.clinic.list.table.rows] == ["<i>P2</i> & co"]


def test_backup_confirmed_deletion_and_restore(clinician, tmp_path):
    store_visit("P1", trials=2)
    clinician.press("Patients")
    clinician.press("Back up all")
    clinician.choose_path(tmp_path / "all.zip")
    assert "Backed up 1 patient" in clinician.finish_job()
    clinician.press("Open record")
    clinician.clinic.record.tabs.setCurrentIndex(7)
    clinician.press("Delete")
    question = clinician.dialog(dialogs.DeleteDialog)
    question.id.setText("P")
    assert not question.confirm.isEnabled()
    question.id.setText("P1")
    clinician.press("Delete for good", question)
    clinician.finish_job()
    assert find_patient("P1") is None
    clinician.press("Restore")
    clinician.choose_path(tmp_path / "all.zip")
    clinician.finish_job()
    assert clinician.clinic.list.table.rows[0][:3] == ("P1", "", "1")


def test_export_from_the_record(clinician, in_thread, tmp_path, qtbot):
    store_visit("P1", trials=4, adapt="cues")
    clinician.press("Patients")
    qtbot.keyClick(clinician.clinic.list.table, Qt.Key.Key_Return)
    clinician.press("Export")
    export = clinician.dialog(dialogs.ExportDialog)
    select(export.format, "edf")
    clinician.press("Choose where", export)
    clinician.choose_path(tmp_path)
    clinician.finish_job()
    assert (tmp_path / "P1_course_edf" / "P1_visit-01_run-01.edf").is_file()


def test_an_interrupted_visit_is_announced_and_can_be_reported(clinician, in_thread, tmp_path):
    store_visit("P1", trials=4)
    with connect(write=True) as db:  # as a crash leaves it
        db.execute("UPDATE visits SET status = 'running', accuracy = NULL")
        db.execute("UPDATE runs SET status = 'running', counts = NULL")
    clinician.press("Patients")
    assert "The last visit of P1 was interrupted" in clinician.clinic.list.notice.text()
    clinician.press("Open record")
    clinician.press("Visit report")
    assert clinician.dialog(QFileDialog).selectedFiles()[0].endswith(".pdf")
    clinician.choose_path(tmp_path / "visit")
    clinician.finish_job()
    assert "4 trials done" in pdf_text(tmp_path / "visit.pdf")


def test_errors_reach_the_banner(clinician):
    database_path().write_bytes(b"ruined" * 1000)
    clinician.window.go("patients")
    assert "Restore a backup" in clinician.window.banner.text()
    clinician.window.say("")
    jobs().start("Failing", lambda _: 1 / 0)
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        clinician.finish_job()


def test_an_error_in_a_jobs_process_comes_back_as_one_line():
    with pytest.raises(InputError, match="no visit yet"):
        work.in_process(partial(work.export, save_patient(Patient("P1")), None, "edf", None), print)


def test_quitting_during_a_job_removes_its_draft(tmp_path):
    started, errors = threading.Event(), []

    def wait():
        try:
            work.in_process(partial(stall, tmp_path / "out" / "export"), lambda *_: started.set())
        except InputError as error:
            errors.append(error)

    thread = threading.Thread(target=wait)
    thread.start()
    assert started.wait(120)
    assert list((tmp_path / "out").glob(".partial-*"))
    work.end_jobs()
    assert not list((tmp_path / "out").iterdir())
    thread.join()
    assert "stopped early" in str(errors[0])
