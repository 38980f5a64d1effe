"""The screens from the choice of a source to the result."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from bci_online.outputs.settings import OutputSettings
from bci_online.session.plan import Connection
from bci_online.session.protocol.definition import load_protocol
from bci_online.sources.base import Chunk, Source
from bci_online.sources.connect import describe_source
from tools.screenshots.camera import Camera
from tools.screenshots.clinician import Clinician
from tools.screenshots.visit import own_receiver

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
    """Each public method drives the window through some screens, and shoots them."""

    def __init__(self, clinician: Clinician, camera: Camera) -> None:
        self.camera, self.bridge, self.window = camera, clinician.bridge, clinician.window
        self.page, self.until = clinician.page, clinician.until

    def set_up(self) -> None:
        """Shoot the pages and dialogs that come before a run."""
        for index, name in enumerate(("lsl", "brainflow", "file", "simulator")):
            self.page("source").kinds.setCurrentRow(index)
            self.camera.shoot(f"source-{name}", settle=1.5)
        self._connect(1, PoorCap)
        self.window.go("signal")
        self.camera.shoot("signal", settle=6)
        self.bridge.mapping_needed.emit(self.bridge.connection, describe_source("simulator"))
        self.camera.dialog("mapping")
        self.bridge.choose(protocol=load_protocol("stroke"), side="right")
        self.window.go("protocol")
        self.camera.shoot("protocol", settle=1)
        self.camera.dialog("editor", "Edit timing")
        with own_receiver() as address:
            self.bridge.arm(OutputSettings(udp=address, test_mode=True))
            self.camera.dialog("outputs", "Outputs armed")
            self.camera.shoot("armed")
            self.bridge.stop()
        self.camera.dialog("introduction", "First time")

    def cued_runs(self) -> None:
        """Shoot runs with arrows and pictures, and their results."""
        self._connect(2)
        self._start("graz", trials=10)
        self._during(lambda run: run.scene.phase == "cue")
        self._stage("arrow")
        bar = self.page("run").staged.balance
        self._during(
            lambda run: (
                len(run.trials) >= 6 and abs(bar.value) > 0.4 and run.scene.phase == "feedback"
            )
        )
        self.camera.shoot("run", settle=0)
        self._result("result")
        self._connect(6)
        self._start("graz", trials=2)
        self._result("result-chance")
        for name in ("halt", "mental-tasks"):
            self._start(name)
            self._during(lambda run: run.scene.phase == "cue")
            self._stage(name)
            self._stop()

    def stroke(self) -> None:
        """Shoot the operator's view of a stroke run."""
        self._connect(2)
        self._start("stroke", trials=5, relax_s=8, gap_min_s=2, gap_max_s=2)
        hand = self.page("run").staged.effort
        self._during(lambda run: run.scene.phase == "feedback" and hand.value > 0.7)
        self.camera.shoot("run-stroke", settle=0)
        self._stop()

    def self_paced(self) -> None:
        """Shoot the game, the board and the menu editor."""
        self._connect(6)
        self._start("free")
        controls = self.page("run").controls
        self.bridge.send(lambda engine: engine.imagine("left_hand"))
        self._during(lambda run: run.command)
        self.bridge.send(lambda engine: engine.imagine(None))
        self.camera.shoot("game")
        controls.activity.setCurrentText("Choice board")
        controls.menus.setCurrentText("needs")
        self.camera.shoot("board-practice", settle=2)
        self.camera.dialog("menu", "Edit")
        self._stop()

    def _connect(self, speed: float, kind: type[Connection] = Connection) -> None:
        self.bridge.connect_to(kind("simulator", channels=CAP, options={"speed": speed}))
        self.until(lambda: self.bridge.state and self.bridge.state.quality)

    def _start(self, name: str, **edits: Any) -> None:
        self.bridge.choose(
            protocol=replace(load_protocol(name), baseline_s=3, **edits), side="right"
        )
        self.bridge.start()
        self.until(lambda: self.bridge.running)

    def _during(self, moment: Callable[[Any], object]) -> None:
        self.until(
            lambda: self.bridge.state and self.bridge.state.run and moment(self.bridge.state.run)
        )

    def _stop(self) -> None:
        self.bridge.stop()
        self.until(lambda: not self.bridge.running)

    def _stage(self, name: str) -> None:
        window = self.page("run").participant
        window.resize(800, 500)
        self.camera.shoot(f"stage-{name}", window, settle=0)

    def _result(self, name: str) -> None:
        self.until(lambda: not self.bridge.running)
        self.camera.shoot(name)


def tour(clinician: Clinician, camera: Camera) -> None:
    """Shoot every screen of the application but the clinic's."""
    steps = Tour(clinician, camera)
    steps.set_up()
    steps.cued_runs()
    steps.stroke()
    steps.self_paced()
