"""A run in the terminal: sets it up, and passes on keys and signals."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bci_online.cli.progress import Printer
from bci_online.session.controller import Controller
from bci_online.session.engine import Engine
from bci_online.session.plan import Connection, Request
from bci_online.session.protocol.definition import Protocol, load_protocol
from bci_online.session.state import State
from calibration_free.errors import InputError
from calibration_free.model.file import load_model

if TYPE_CHECKING:
    from bci_online.session.patient.visits import Visit

KEYS = (
    "Enter: outputs off. Then Enter after p: pause or resume; s: skip; n TEXT: note; q: stop. "
    "For an adverse event, a TEXT."
)
STREAM_WAIT_S = 10.0
_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


def run_headless(request: Request) -> int:
    """Run to the end, printing progress and the result, and return the exit code."""
    with closing(Controller(windows=False, cued_adapt="align")) as controller:
        if request.patient is not None:
            controller.open_visit(request.patient)
        protocol = request.protocol or _usual_protocol(
            controller.visit, request.choices.get("model")
        )
        controller.follow(request, protocol)
        # Name a mistake in the plan now, not after waiting for a stream.
        settings = controller.run_settings()
        settings.require_confirmed_side()
        load_model(settings.decoding.model)
        engine = controller.connect(_connection(request.connection, controller))
        with _catching_signals(controller) as caught, engine:
            if request.outputs:
                controller.arm(request.outputs, stops=0)
            controller.start(stops=0)
            printer = Printer(engine.state, controller.visit, engine.arming.binding)
            engine.start()
            _follow(controller, engine, printer, caught)
    _report(engine.state)
    open_ended = protocol.self_paced and not settings.duration_s  # a signal is its usual end
    return 128 + caught[0] if caught and not open_ended else 0


def _connection(given: Connection, controller: Controller) -> Connection:
    """Name the columns as the user says, else as on this patient's usual headset."""
    given = replace(given, options={"wait": STREAM_WAIT_S, **given.options})
    usual = controller.usual_connection()
    if usual and usual.spec == given.spec and not (given.profile or given.channels):
        return replace(given, profile=usual.profile, channels=usual.channels)
    return given


def _usual_protocol(visit: "Visit | None", model: str | None) -> Protocol:
    """The patient's protocol, else the default one with classes that the model knows."""
    if visit and visit.patient.protocol:
        return load_protocol(visit.patient.protocol)
    protocol = load_protocol()
    if model:
        known = [decoder.classes for decoder in load_model(model).decoders]
        if not any(set(classes) == set(protocol.classes) for classes in known):
            return replace(protocol, classes=known[0])
    return protocol


@contextmanager
def _catching_signals(controller: Controller) -> Iterator[list[int]]:
    """Turn the first signal into an orderly stop. A second one acts as it always does."""
    caught: list[int] = []
    before: dict[int, Any] = {}

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def catch(number: int, _: object) -> None:
        controller.disarm()
        caught.append(number)
        restore()

    if threading.current_thread() is threading.main_thread():
        for number in (getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)):
            hangup = number == getattr(signal, "SIGHUP", None)
            if not (hangup and signal.getsignal(number) == signal.SIG_IGN):  # as under nohup
                before[number] = signal.signal(number, catch)
    try:
        yield caught
    finally:
        restore()


def _follow(controller: Controller, engine: Engine, printer: Printer, caught: list[int]) -> None:
    if _has_keyboard():
        print(KEYS)
        threading.Thread(target=_read_keys, args=(engine,), name="keys", daemon=True).start()
    while engine.state.run and not engine.state.closed and not caught:
        printer.show(engine.state)
        controller.operator_seen()  # a terminal that is held up shows no cue
        time.sleep(0.03)  # only the terminal is polled; decisions never wait for it
    engine.close()
    printer.show(engine.state)


def _report(state: State) -> None:
    if state.result and (state.result.duration_s or not state.error):
        print("\n".join(state.result.lines()), flush=True)
    if problem := state.error or state.outputs.error:
        raise InputError(problem)
    if state.result and state.result.ending == "finished" and state.link == "no_data":
        print("warning: the source had stopped sending when the run ended.", file=sys.stderr)


def _has_keyboard() -> bool:
    with suppress(OSError):
        # A background job that reads the terminal would be suspended.
        return os.isatty(0) and (sys.platform == "win32" or os.tcgetpgrp(0) == os.getpgrp())
    return False


def _read_keys(engine: Engine) -> None:
    with suppress(OSError):
        while line := os.read(0, 4096):  # not sys.stdin, whose lock would hold up the exit
            key, _, text = line.decode(os.device_encoding(0) or "utf-8", "replace").partition(" ")
            _run_command(engine, key.strip().casefold(), text.strip())


def _run_command(engine: Engine, key: str, text: str) -> None:
    paused = engine.state.run and engine.state.run.paused
    actions = {
        "p": engine.resume if paused else engine.pause,
        "s": engine.skip,
        "n": lambda: engine.note(text),
        "q": engine.stop_run,
    }
    actions.get(key, engine.disarm)()  # a slip of the hand fails to off
    if key == "a" and text:  # so an adverse event has switched the outputs off, too
        engine.note(text, adverse=True)
