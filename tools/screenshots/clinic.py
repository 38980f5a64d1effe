"""The patient list, a record and a report, after a few short visits."""

import subprocess
from dataclasses import replace

from PIL import Image

from bci_online.gui.clinic.correcting import CorrectionDialog
from bci_online.gui.clinic.dialogs import PatientDialog
from bci_online.gui.clinic.notes import NoteDialog
from bci_online.gui.clinic.scores import ScoreDialog
from bci_online.gui.widgets import select
from bci_online.home import data_folder
from bci_online.session.protocol.definition import load_protocol, save_protocol
from tools.screenshots.camera import Camera
from tools.screenshots.clinician import Clinician


def tour(clinician: Clinician, camera: Camera) -> None:
    """Give three patients their visits on the simulator, and shoot every screen of the clinic."""
    _visits(clinician, camera)
    _record(clinician, camera)


def _visits(clinician: Clinician, camera: Camera) -> None:
    short = save_protocol(replace(load_protocol("left-right"), name="practice", trials=10)).stem
    clinician.press("Patients")
    camera.shoot("clinic-empty")
    camera.dialog("clinic-new", "New patient")
    for name, side, count in (
        ("DEMO-03", "left", 0),
        ("DEMO-02", "left", 1),
        ("DEMO-01", "right", 4),
    ):
        clinician.add_patient(name, side, short, "A practice record on simulated EEG.")
        for number in range(1, count + 1):
            clinician.start_visit(name)
            clinician.connect(None, 30)
            clinician.until(lambda: clinician.bridge.state and clinician.bridge.state.quality)
            camera.shoot("clinic-signal")
            clinician.run()
            if number == 3:
                clinician.press("Update model")
                camera.shoot("clinic-updating")
                clinician.finish_job()
                camera.shoot("clinic-result")
            clinician.end_visit()
    camera.shoot("clinic-list")


def _record(clinician: Clinician, camera: Camera) -> None:
    record = clinician.clinic.record
    clinician.press("Open record")
    clinician.press("Edit")
    form = clinician.dialog(PatientDialog)
    form.planned.setText("20")
    camera.shoot("clinic-edit", form)
    clinician.press("Save", form)
    _write_down(clinician, camera)
    _exclude_a_visit(clinician, camera)
    for tab in (record.dose, record.notes, record.scores, record.changes, record.deleted):
        record.tabs.setCurrentWidget(tab)
        camera.shoot(f"clinic-{tab.title.lower()}")
    record.tabs.setCurrentWidget(record.models)
    camera.shoot("clinic-model")
    camera.dialog("clinic-roll-back", "Roll back")
    record.tabs.setCurrentIndex(record.tabs.count() - 1)
    camera.shoot("clinic-patient")
    camera.dialog("clinic-delete", "Delete the patient")
    record.go_to()
    record.visits.table.selectRow(len(record.visits.items) - 1)
    camera.shoot("clinic-record")
    camera.dialog("clinic-export", "Export")
    _report(clinician, camera)
    clinician.press("All patients")
    camera.dialog("clinic-search", "Search notes")
    clinician.start_visit("DEMO-01", wait=False)
    camera.dialog("clinic-adverse")


def _write_down(clinician: Clinician, camera: Camera) -> None:
    record = clinician.clinic.record
    for kind, text in (("note", "Cap size M."), ("spasm", "In the finger flexors, after the run.")):
        clinician.press("Add a note")
        note = clinician.dialog(NoteDialog)
        select(note.kind, kind)
        note.text.setPlainText(text)
        camera.shoot("clinic-note", note)
        clinician.press("Save", note)
    record.tabs.setCurrentWidget(record.scores)
    camera.dialog("clinic-scale", "New scale")
    clinician.press("Add a score")
    score = clinician.dialog(ScoreDialog)
    for points in ("70", "31"):
        camera.shoot("clinic-score", score)
        score.points.setText(points)
        clinician.press("Add", score)


def _exclude_a_visit(clinician: Clinician, camera: Camera) -> None:
    record = clinician.clinic.record
    record.go_to()
    record.visits.table.selectRow(1)
    clinician.press("Correct")
    question = clinician.dialog(CorrectionDialog)
    question.reason.setText("loose cap")
    camera.shoot("clinic-correct", question)
    clinician.press("Exclude", question)
    clinician.finish_job()
    camera.shoot("clinic-corrected")
    clinician.clinic.work.notice.say("")


def _report(clinician: Clinician, camera: Camera) -> None:
    scratch = data_folder()
    clinician.press("Visit report")
    clinician.choose_path(scratch / "visit.pdf")
    clinician.finish_job()
    clinician.clinic.work.notice.say("")  # it names a temporary folder
    page = ["pdftoppm", "-r", "80", "-png", "-singlefile", scratch / "visit.pdf", scratch / "page"]
    subprocess.run(list(map(str, page)), check=True)
    with Image.open(scratch / "page.png") as image:
        camera.keep("clinic-report", image)
