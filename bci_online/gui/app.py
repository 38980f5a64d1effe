"""Starts the application. Nothing here imports Qt until it is known to load."""

import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from bci_online.gui.display import application
from bci_online.records.store.locks import claim_application
from bci_online.session.decoding import DecodingOptions
from bci_online.session.plan import Connection
from calibration_free.errors import InputError, describe

if TYPE_CHECKING:
    from bci_online.gui.main_window import MainWindow
    from bci_online.outputs.settings import OutputSettings
    from bci_online.session.protocol.definition import Protocol

_USUAL = DecodingOptions()


def launch(
    *,
    source: str | None = None,
    decoding: DecodingOptions = _USUAL,
    connection: Mapping[str, Any] = MappingProxyType({}),
    protocol: "Protocol | None" = None,
    patient: str | None = None,
    side: str | None = None,
    trials: int | None = None,
    duration: float | None = None,
    outputs: "OutputSettings | None" = None,
    start: bool = False,
) -> int:
    """Show the window until it is closed. With a `source`, connect and run.

    `start` skips a headset's signal check. `connection` holds further keywords of `open_source`.
    """
    application()
    _claim()
    from bci_online.gui.choices import recall
    from bci_online.gui.main_window import MainWindow

    window = MainWindow()
    window.present()
    bridge, d = window.bridge, decoding

    def connect() -> None:
        assert source and bridge.plan
        bridge.choose(protocol=protocol or bridge.plan.protocol, model=d.model, adapt=d.adapt)
        bridge.choose(classes=d.classes, side=side, trials=trials, duration_s=duration)
        # A headset waits at the signal check. A replay cannot wait, nor can a timed run.
        origins = ("replayed", "simulated", *(["live"] if start or duration else []))
        given = Connection(source, d.profile, d.channels, d.sfreq, d.events, connection)
        bridge.connect_to(
            given,
            lambda: window.go("signal") if window.current == "source" else None,
            outputs,
            origins,
        )

    def prepare() -> None:
        if source:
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
        window.bridge.send(lambda engine: engine.disarm())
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
