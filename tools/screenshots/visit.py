"""A new patient's first visit, by its plan: armed in test mode, and with a break."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from PIL import ImageQt
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest

from bci_online.gui.stage.appearance_dialog import AppearanceDialog
from bci_online.gui.stage.introduction import Introduction
from bci_online.gui.visit.arm_dialog import ArmDialog
from bci_online.gui.visit.plan_dialog import PlanDialog
from bci_online.gui.widgets import select
from tools.screenshots.camera import Camera
from tools.screenshots.clinician import Clinician

_KEYS: Any = QTest  # its stubs take the static methods for bound ones
_SPEED = 3  # times real time


@contextmanager
def own_receiver() -> Iterator[str]:
    """Yield the address of a UDP port of our own, so that no trigger can reach a real device."""
    with socket.socket(type=socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{port.getsockname()[1]}"


def tour(clinician: Clinician, camera: Camera, language: str = "en") -> None:
    """Shoot each step of the visit, with the patient's screen in `language`."""
    clinician.add_patient("DEMO-01", "left", "left-right")
    _plan(clinician, camera, language)
    clinician.press("Start visit")
    clinician.until(lambda: clinician.window.current == "source")
    clinician.connect(None, _SPEED)
    camera.shoot("visit-signal", settle=2)
    clinician.press("Introduction")
    introduction = clinician.dialog(Introduction)
    camera.shoot("visit-introduction", introduction)
    introduction.reject()
    with own_receiver() as address:
        _armed_run(clinician, camera, address)
    camera.shoot("visit-end", clinician.page("run").participant)
    _KEYS.keyClick(clinician.page("run").participant, Qt.Key.Key_Return)
    camera.shoot("visit-result")
    clinician.end_visit()


def _plan(clinician: Clinician, camera: Camera, language: str) -> None:
    clinician.press("Open record")
    clinician.press("Visit plan")
    plan = clinician.dialog(PlanDialog)
    clinician.press("Language", plan)
    appearance = clinician.dialog(AppearanceDialog)
    select(appearance.fields["language"], language)
    camera.shoot("visit-language", appearance)
    clinician.press("Save", appearance)
    for _ in range(2):
        clinician.press("Add a run", plan)
    plan.rows[0].repetitions.setValue(16)
    plan.outputs.setChecked(True)
    plan.follows.setChecked(True)
    select(plan.easiest, 0.15)
    plan.resize(900, 640)
    camera.shoot("visit-plan", plan)
    clinician.press("Save", plan)


def _armed_run(clinician: Clinician, camera: Camera, address: str) -> None:
    bridge, page = clinician.bridge, clinician.page("run")
    clinician.press("Start run 1")
    arming = clinician.dialog(ArmDialog)
    clinician.until(arming.arm.isEnabled)
    arming.address.setText(address)
    arming.udp.setChecked(True)
    arming.resize(940, 540)
    camera.shoot("visit-arm", arming)
    clinician.press("Arm and start", arming)
    clinician.until(lambda: page.staged.run and page.staged.run.rewards >= 3)
    clinician.until(lambda: page.staged.success_s is None and page.staged.effort.value > 0.4)
    armed = clinician.window.grab()  # saved later: a busy window would withhold the outputs
    _KEYS.keyClick(page.participant, Qt.Key.Key_F8)
    camera.shoot("visit-break", settle=1)
    camera.keep("visit-run", ImageQt.fromqpixmap(armed))
    clinician.press("Go on")
    clinician.press("Arm and go on", clinician.dialog(ArmDialog))
    clinician.until(lambda: not bridge.running)
