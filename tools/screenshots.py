"""Render every screen of the application on simulated EEG.

python tools/screenshots.py FOLDER      every screen
python tools/screenshots.py --docs      only those that the manual shows, into docs/images
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QDialog, QTabWidget, QWidget

from bci_online.gui.choices import Connection
from bci_online.gui.display import application
from bci_online.gui.main_window import MainWindow
from bci_online.outputs.settings import OutputSettings
from bci_online.records.patients import find_patient
from bci_online.session.protocol import load_protocol
from bci_online.sources.base import Chunk, Source
from bci_online.sources.connect import describe_source

DOCS = ("run", "signal", "stage-hand", "board")
LAPTOP = (1366, 700)  # what a title bar and a task bar leave of 1366 x 768
CAP: tuple[str, ...] = ("FC3", "FCz", "FC4", "C5", "C3", "C1", "Cz", "C2", "C4", "C6")
CAP += ("CP3", "CP1", "CPz", "CP2", "CP4", "Pz")


class PoorCap(Connection):
    """The simulator with one dead electrode and one that hums."""

    def open(self) -> Source:
        source: Any = super().open()
        read = source.read

        def spoilt(timeout: float) -> Chunk:
            chunk = read(timeout)
            chunk.data[:, 3] = 0
            chunk.data[:, 14] += 150 * np.sin(2 * np.pi * 50 * chunk.times)
            return chunk

        source.read = spoilt
        return source


class Tour:
    def __init__(self, folder: Path, wanted: tuple[str, ...] | None) -> None:
        self.folder, self.wanted = folder, wanted
        self.window = MainWindow()
        self.window.resize(*LAPTOP)
        self.window.show()
        self.link = self.window.link
        self.link.prepare()
        self.until(lambda: self.link.plan)

    def page(self, name: str) -> Any:
        return self.window.page(name)

    def until(self, done: Callable[[], object]) -> None:
        deadline = time.monotonic() + 90
        while not done() or self.link.busy:
            if time.monotonic() > deadline:
                raise TimeoutError(self.window.banner.text())
            self.wait(0.005)

    def wait(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            QApplication.processEvents()
            QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            time.sleep(0.002)

    def save(self, name: str, widget: QWidget | None = None, settle: float = 0.3) -> None:
        self.wait(settle)
        if self.wanted is None or name in self.wanted:
            path = self.folder / f"{name}.png"
            (widget or self.window).grab().save(str(path))
            if self.wanted:  # a palette takes a third of the bytes
                Image.open(path).convert("RGB").quantize(256).save(path, optimize=True)

    def dialog(self, name: str) -> None:
        self.wait(0.3)
        dialog = next(d for d in self.window.findChildren(QDialog) if d.isVisible())
        tabs = dialog.findChild(QTabWidget)
        for index in range(tabs.count() if tabs else 1):
            if tabs:
                tabs.setCurrentIndex(index)
            self.save(f"{name}-{index + 1}" if tabs else name, dialog)
        dialog.reject()

    def connect(self, speed: float, kind: type[Connection] = Connection) -> None:
        self.link.connect_to(kind("simulator", channels=CAP, options={"speed": speed}))
        self.until(lambda: self.link.state and self.link.state.quality)

    def start(self, name: str, **edits: Any) -> None:
        self.link.choose(protocol=replace(load_protocol(name), baseline_s=3, **edits), side="right")
        self.link.start()
        self.until(lambda: self.link.running)

    def during(self, moment: Callable[[Any], object]) -> None:
        self.until(lambda: self.link.state and self.link.state.run and moment(self.link.state.run))

    def stop(self) -> None:
        self.link.stop()
        self.until(lambda: not self.link.running)

    def stage(self, name: str) -> None:
        window = self.page("run").participant
        window.resize(800, 500)
        self.save(f"stage-{name}", window, settle=0)


def set_up(tour: Tour) -> None:
    source = tour.page("source")
    for index, name in enumerate(("lsl", "brainflow", "file", "simulator")):
        source.kinds.setCurrentRow(index)
        tour.save(f"source-{name}", settle=1.5)
    tour.connect(1, PoorCap)
    tour.window.go("signal")
    tour.save("signal", settle=6)
    tour.link.mapping_needed.emit(tour.link.connection, describe_source("simulator"))
    tour.dialog("mapping")
    tour.link.choose(protocol=load_protocol("stroke"))
    tour.window.go("protocol")
    tour.save("protocol", settle=1)
    tour.page("protocol").edit.click()
    tour.dialog("editor")
    tour.window.outputs.click()
    tour.link.arm(OutputSettings(udp="127.0.0.1:9000", test_mode=True))
    tour.until(lambda: tour.link.state and tour.link.state.outputs.armed)
    tour.dialog("outputs")
    tour.save("armed")
    tour.link.stop()
    tour.window.go("intro")
    tour.dialog("introduction")


def cued_runs(tour: Tour) -> None:
    tour.connect(2)
    tour.start("graz", trials=10)
    tour.during(lambda run: run.scene.phase == "cue")
    tour.stage("arrow")
    tour.during(
        lambda run: (
            run.score.done >= 6
            and abs(tour.page("run").staged.balance.value) > 0.4
            and run.scene.phase == "feedback"
        )
    )
    tour.save("run", settle=0)
    tour.until(lambda: not tour.link.running)
    tour.save("result")
    tour.connect(6)
    tour.start("graz", trials=2)
    tour.until(lambda: not tour.link.running)
    tour.save("result-chance")
    for name in ("halt", "mental-tasks"):
        tour.start(name)
        tour.during(lambda run: run.scene.phase == "cue")
        tour.stage(name)
        tour.stop()


def self_paced(tour: Tour) -> None:
    tour.start("free")
    controls = tour.page("run").controls
    QTest.keyPress(tour.window, Qt.Key.Key_Left)  # type: ignore[call-overload]
    tour.during(lambda run: run.command)
    QTest.keyRelease(tour.window, Qt.Key.Key_Left)  # type: ignore[call-overload]
    tour.save("game")
    controls.activity.setCurrentText("Choice board")
    controls.menus.setCurrentText("needs")
    tour.save("board")
    controls.edit.click()
    tour.dialog("menu")
    tour.stop()


def clinic(tour: Tour) -> None:
    for patient in ("DEMO-02", "DEMO-01"):
        tour.link.open_visit(patient)
        tour.until(lambda: tour.link.visit)
        tour.start("stroke", trials=2, relax_s=8, gap_min_s=2, gap_max_s=2)
        tour.during(lambda run: run.scene.phase == "feedback" and run.time > run.scene.start + 3)
        tour.stage("hand")
        tour.save("run-stroke", settle=0)
        tour.until(lambda: not tour.link.running)
        tour.save("result-visit")
        tour.window.end_visit.click()
        tour.until(lambda: tour.window.current == "patients")
    tour.save("patients")
    tour.page("patients").clinic.list.opened.emit(find_patient("DEMO-01"))
    tour.save("record")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("folder", nargs="?", type=Path)
    where.add_argument("--docs", action="store_true")
    args = parser.parse_args()
    folder = args.folder or Path(__file__).parents[1] / "docs" / "images"
    folder.mkdir(parents=True, exist_ok=True)
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    app = application()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        os.environ["BCI_ONLINE_HOME"] = home  # never the user's own patients
        tour = Tour(folder, DOCS if args.docs else None)
        try:
            for part in (set_up, cued_runs, self_paced, clinic):
                part(tour)
        finally:
            tour.window.close()
            tour.link.close()
            app.processEvents()


if __name__ == "__main__":
    main()
