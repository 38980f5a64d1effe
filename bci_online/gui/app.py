"""Starts the application. Nothing here imports Qt until it is known to load."""

import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from bci_online.gui.display import application
from bci_online.records.store.locks import claim_application
from bci_online.session.plan import Request
from calibration_free.errors import InputError, describe

if TYPE_CHECKING:
    from bci_online.gui.main_window import MainWindow

_SOUND_WAITS = 50  # of 0.1 s, for the loudspeaker that arming may need


def launch(request: Request | None = None) -> int:
    """Show the window until it is closed. With a `request`, connect and run.

    Raises:
        InputError: if no window can be opened, or another copy is running.
    """
    application()
    _claim()
    from PyQt6.QtCore import QTimer

    from bci_online.gui.choices import recall
    from bci_online.gui.main_window import MainWindow

    window = MainWindow()
    window.present()
    bridge, sound = window.bridge, window.sound

    def connect(waits: int = _SOUND_WAITS) -> None:
        assert request and bridge.plan
        bridge.controller.follow(request, bridge.plan.protocol)
        if request.try_it:
            bridge.connect_to(request.connection, demonstrate)
            return
        outputs = request.outputs
        needs_sound = outputs and not outputs.test_mode and bridge.plan.protocol.eyes_closed
        if needs_sound and waits and not (sound.working or sound.problem(spoken=False)):
            QTimer.singleShot(100, partial(connect, waits - 1))
            return
        if outputs:
            window.page("run")  # slow to build, and an armed run takes a stall for a freeze
        # A headset waits at the signal check. A replay cannot wait, nor can a timed run.
        origins = ("replayed", "simulated", *(["live"] if bridge.plan.duration_s else []))
        bridge.connect_to(
            request.connection,
            connected,
            outputs and replace(outputs, rig=bridge.controller.rig),
            origins,
        )

    def connected() -> None:
        if window.current == "source":
            window.go("signal")
        # A run that starts at once leaves no time to read this in the window.
        if bridge.engine and (binding := bridge.engine.arming.binding):
            rows = (f"  {heading}: {text}" for heading, text in binding.rows().items())
            print("Arming binds this run to:", *rows, *binding.warnings, sep="\n", flush=True)

    def demonstrate() -> None:
        assert request and bridge.state
        window.go("signal")
        trials = request.choices.get("trials")
        hurried = trials or bridge.state.source.speed != 1
        if path := window.try_it():
            path.demonstrate(trials, introduce=not hurried)

    def prepare() -> None:
        if request:
            patient = request.patient
            bridge.prepare(partial(bridge.open_visit, patient, connect) if patient else connect)
            return
        if recall("opens_on") == "patients":
            window.go("patients")
        bridge.prepare()

    window.first_painted.connect(prepare)
    with _errors_on_screen(window), _closed_by_signals(window):
        try:
            window.serve()
        finally:
            bridge.close()
    return 0


def _claim() -> None:
    try:
        claim_application()
    except InputError as error:
        if sys.stderr is None:  # started from a shortcut, with no console to read
            from PyQt6.QtWidgets import QMessageBox

            QMessageBox.information(None, "bci-online", describe(error))
        raise


@contextmanager
def _errors_on_screen(window: "MainWindow") -> Iterator[None]:
    """Turn any uncaught error, in any thread, into outputs off and one line."""
    from bci_online.gui.tasks import on_gui_thread

    say = on_gui_thread(window, window.say)

    def report(error: BaseException | None) -> None:
        window.bridge.controller.disarm()
        say(describe(error or SystemError()))
        if os.environ.get("BCI_ONLINE_DEBUG"):
            traceback.print_exception(error)

    before = sys.excepthook, threading.excepthook
    sys.excepthook = lambda kind, error, trace: report(error)
    threading.excepthook = lambda caught: report(caught.exc_value)
    try:
        yield
    finally:
        sys.excepthook, threading.excepthook = before


@contextmanager
def _closed_by_signals(window: "MainWindow") -> Iterator[None]:
    """Let Ctrl+C in the terminal, or a shutdown, end the run as closing the window does."""
    from PyQt6.QtCore import QTimer

    def leave(*_: object) -> None:
        window.bridge.stop()
        QTimer.singleShot(0, window.close)  # not now: this may have interrupted a paint

    before = {kind: signal.signal(kind, leave) for kind in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for kind, handler in before.items():
            signal.signal(kind, handler)
