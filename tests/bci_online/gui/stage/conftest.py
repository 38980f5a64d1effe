"""A stage with no engine: the test sets each state, and moves the clock."""

import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PyQt6.QtGui import QImage
from PyQt6.QtWidgets import QWidget

from bci_online.gui import canvas
from bci_online.gui.bridge import EngineBridge
from bci_online.gui.display import application
from bci_online.gui.stage import introduction, presenter
from bci_online.gui.stage.appearance import save_appearance
from bci_online.gui.stage.sound import Sound
from bci_online.gui.stage.view import ParticipantWindow
from bci_online.records.store.patients import Patient, save_patient
from bci_online.session.protocol.definition import load_protocol
from bci_online.session.protocol.schedule import TrialPhase
from bci_online.session.state import RunState, State
from bci_online.sources.base import SourceInfo
from bci_online.translations import use_language


class Listener(Sound):
    """Keeps what would be heard: a tone's name, or words, with `own:` before a site's own."""

    def __init__(self, parent):
        super().__init__(parent)
        self.heard = []

    def play(self, tone):
        self.heard.append(tone)

    def announce(self, sentence, instead):
        self.heard.append(sentence)

    def speak(self, words, instead):
        self.heard.append(f"own:{words}")


class Theatre:
    def __init__(self):
        self.now, self.operator = 1000.0, QWidget()
        self.bridge, self.sound = EngineBridge(self.operator), Listener(self.operator)
        self.heard = self.sound.heard
        self.bridge.state = State(SourceInfo("test", ("C3", "C4"), 128.0, "live", False))
        self.show = presenter.StimulusPresenter(self.bridge, self.sound)
        self.window = ParticipantWindow(self.show)
        self.window.resize(640, 360)
        self._runs = 0

    @property
    def run(self):
        return self.bridge.state.run

    def seat(self, name, earlier_rewards=0, **record):
        """Open a visit for a patient, or with None end it."""
        patient = name and save_patient(Patient(name, **record))
        visit = name and SimpleNamespace(patient=patient, earlier_rewards=earlier_rewards)
        self.bridge.controller.visit = visit
        self.bridge.arranged.emit()
        return patient

    def dress(self, **appearance):
        audience = self.show.audience
        save_appearance(audience.patient, replace(audience.appearance, **appearance))
        audience.reload()

    def set_state(self, **changes):
        self.bridge.state = replace(self.bridge.state, **changes)
        self.bridge.changed.emit()

    def begin(self, name, side="left", **edits):
        protocol, self._runs = replace(load_protocol(name), **edits).for_side(side), self._runs + 1
        recording, first = Path(f"{self._runs}.xdf"), TrialPhase(0, "gap")
        self.set_state(run=RunState(protocol, "riemann", protocol.classes, recording, first, 10))

    def step(self, seconds=1 / 16, **changes):
        run, self.now = self.run, self.now + seconds
        self.set_state(
            run=replace(run, time=run.time + seconds, decisions=run.decisions + 1, **changes)
        )

    def enter(self, phase, cue=None, **changes):
        run = self.run
        text = run.protocol.words(cue or phase) if cue or phase == "paused" else ""
        speak = phase == "cue" and run.protocol.spoken
        scene = TrialPhase(run.scene.number + 1, phase, cue, text, start=run.time, speak=speak)
        self.step(0, scene=scene, effort=0.0, **changes)

    def attempt(self, cue, effort=0.0, **changes):
        self.enter("cue", cue, **changes)
        self.step(1)
        self.enter("feedback", cue)
        self.step(effort=effort)

    def end(self, ending="finished", error=None):
        self.set_state(run=None, result=SimpleNamespace(ending=ending), error=error)

    def look(self, after=2.0, widget=None):
        """Return the picture, (rows, columns, 3), so many seconds from now."""
        self.now += after
        self.show._frame()
        image = (widget or self.window).grab().toImage().convertToFormat(QImage.Format.Format_RGB32)
        pixels = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
        return pixels.reshape(image.height(), image.width(), 4)[..., :3].astype(int)


@pytest.fixture
def theatre(qtbot, home, monkeypatch):
    application()
    made = Theatre()
    clock = SimpleNamespace(monotonic=lambda: made.now, perf_counter=time.perf_counter)
    for module in (canvas, presenter, introduction):
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(presenter, "background", lambda *_: None)
    yield made
    for widget in (made.window, made.operator):
        widget.close()
        widget.deleteLater()
    use_language("en")
