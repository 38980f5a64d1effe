"""Render the clinic's screens and a report on simulated EEG.

python -m tools.clinic_screenshots docs/images

The report's page needs pdftoppm, from Poppler.
"""

import argparse
import os
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

from PIL import Image, ImageQt
from PyQt6.QtWidgets import QWidget

from bci_online.gui.clinic import dialogs
from bci_online.session.protocol import load_protocol, save_protocol
from tools.clinician import Clinician, at_work

DOCS = ("list", "new", "signal", "result", "record", "model", "report")


class Camera:
    def __init__(self, clinician: Clinician, folder: Path, wanted: tuple[str, ...] | None) -> None:
        self._clinician, self._folder, self._wanted = clinician, folder, wanted

    def shoot(self, name: str, widget: QWidget | None = None) -> None:
        rounds = iter(range(40, -1, -1))
        self._clinician.until(lambda: not next(rounds, 0))  # layouts settle
        self.keep(name, ImageQt.fromqpixmap((widget or self._clinician.window).grab()))

    def keep(self, name: str, image: Image.Image) -> None:
        if self._wanted is None or name in self._wanted:
            small = image.convert("RGB").quantize(256, Image.Quantize.MEDIANCUT)
            small.save(self._folder / f"clinic-{name}.png", optimize=True)

    def dialog(self, button: str, name: str) -> None:
        self._clinician.press(button)
        dialog = self._clinician.dialog(dialogs.Question)
        self.shoot(name, dialog)
        dialog.reject()


def visits(clinician: Clinician, camera: Camera) -> None:
    short = save_protocol(replace(load_protocol("left-right"), name="practice", trials=10)).stem
    clinician.press("Patients")
    camera.shoot("empty")
    camera.dialog("New patient", "new")
    for name, side, count in (
        ("DEMO-03", "left", 0),
        ("DEMO-02", "left", 1),
        ("DEMO-01", "right", 4),
    ):
        clinician.add_patient(name, side, short, "A practice record on simulated EEG.")
        for number in range(1, count + 1):
            clinician.start_visit(name)
            clinician.connect(None, 30)
            clinician.until(lambda: clinician.link.state and clinician.link.state.quality)
            camera.shoot("signal")
            clinician.run()
            if number == 3:
                clinician.press("Update model")
                camera.shoot("updating")
                clinician.finish_job()
                camera.shoot("result")
            clinician.end_visit()
    camera.shoot("list")


def record(clinician: Clinician, camera: Camera, scratch: Path) -> None:
    clinician.press("Open record")
    camera.shoot("record")
    for button, name in (("Edit", "edit"), ("Export", "export"), ("Delete", "delete")):
        camera.dialog(button, name)
    clinician.press("Visit report")
    clinician.choose_path(scratch / "visit.pdf")
    clinician.finish_job()
    clinician.clinic.work.notice.say("")  # it names a temporary folder
    page = ["pdftoppm", "-r", "80", "-png", "-singlefile", scratch / "visit.pdf", scratch / "page"]
    subprocess.run(list(map(str, page)), check=True)
    with Image.open(scratch / "page.png") as image:
        camera.keep("report", image)
    clinician.clinic.record.tabs.setCurrentIndex(1)
    camera.shoot("model")
    camera.dialog("Roll back", "roll-back")
    clinician.clinic.record.tabs.setCurrentIndex(2)
    camera.dialog("Add a score", "score")
    camera.shoot("scores")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--all", action="store_true", help="not only those of the guide")
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
        at_work(Path(scratch)) as clinician,
    ):
        camera = Camera(clinician, args.folder, None if args.all else DOCS)
        visits(clinician, camera)
        record(clinician, camera, Path(scratch))


if __name__ == "__main__":
    main()
