"""The patient list, a record and a report, after a few short visits."""

import subprocess
from dataclasses import replace

from PIL import Image

from bci_online.home import data_folder
from bci_online.session.protocol.definition import load_protocol, save_protocol
from tools.screenshots.camera import Camera
from tools.screenshots.clinician import Clinician


def tour(clinician: Clinician, camera: Camera) -> None:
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
    clinician.press("Open record")
    camera.shoot("clinic-record")
    for button in ("Edit", "Export", "Delete"):
        camera.dialog(f"clinic-{button.lower()}", button)
    scratch = data_folder()
    clinician.press("Visit report")
    clinician.choose_path(scratch / "visit.pdf")
    clinician.finish_job()
    clinician.clinic.work.notice.say("")  # it names a temporary folder
    page = ["pdftoppm", "-r", "80", "-png", "-singlefile", scratch / "visit.pdf", scratch / "page"]
    subprocess.run(list(map(str, page)), check=True)
    with Image.open(scratch / "page.png") as image:
        camera.keep("clinic-report", image)
    clinician.clinic.record.tabs.setCurrentIndex(1)
    camera.shoot("clinic-model")
    camera.dialog("clinic-roll-back", "Roll back")
    clinician.clinic.record.tabs.setCurrentIndex(2)
    camera.dialog("clinic-score", "Add a score")
    camera.shoot("clinic-scores")
