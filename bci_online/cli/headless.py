"""A run in the terminal: sets it up, and passes on keys and signals."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bci_online.cli.progress import Printer
from bci_online.outputs.settings import OutputSettings
from bci_online.session.controller import Controller
from bci_online.session.decoding import DecodingOptions
from bci_online.session.engine import Engine
from bci_online.session.plan import Connection
from bci_online.session.protocol.definition import Protocol, load_protocol
from bci_online.session.state import State
from calibration_free.errors import InputError
from calibration_free.model.file import load_model

if TYPE_CHECKING:
    from bci_online.session.patient.visits import Visit

KEYS = "Enter: outputs off. Then Enter after p: pause or resume; s: skip; n TEXT: note; q: stop."
STREAM_WAIT_S = 10.0
_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


def run_headless(
    *,
    source: str,
    connection: Mapping[str, Any],
    decoding: DecodingOptions = DecodingOptions(),  # noqa: B008  (frozen)
    protocol: Protocol | None = None,
    patient: str | None = None,
    side: str | None = None,
    trials: int | None = None,
    duration: float | None = None,
    outputs: OutputSettings | None = None,
) -> int:
    """Take what `gui.app.launch` takes, and return the exit code."""
    with closing(Controller(windows=False, cued_adapt="align")) as controller:
        if patient is not None:
            controller.open_visit(patient)
        protocol = protocol or _usual_protocol(controller.visit, decoding)
        controller.choose(protocol=protocol, model=decoding.model, adapt=decoding.adapt)
        controller.choose(classes=decoding.classes, side=side, trials=trials, duration_s=duration)
        # Name a mistake in the plan now, not after waiting for a stream.
        controller.run_settings().resolved()
        load_model(decoding.model)
        engine = controller.connect(_connection(source, decoding, connection, controller))
        with _catching_signals(controller) as caught, engine:
            if outputs:
                controller.arm(outputs, stops=0)
            controller.start(stops=0)
            engine.start()
            _follow(engine, caught)
    _report(engine.state)
    open_ended = protocol.self_paced and not duration  # a signal is its usual end
    return 128 + caught[0] if caught and not open_ended else 0


def _connection(
    source: str, decoding: DecodingOptions, options: Mapping[str, Any], controller: Controller
) -> Connection:
    """Name the columns as the user says, else as on this patient's usual headset."""
    options = {"wait": STREAM_WAIT_S, **options}
    given = Connection(
        source, decoding.profile, decoding.channels, decoding.sfreq, decoding.events, options
    )
    usual = controller.usual_connection()
    if usual and usual.spec == source and not (given.profile or given.channels):
        return replace(given, profile=usual.profile, channels=usual.channels)
    return given


def _usual_protocol(visit: "Visit | None", decoding: DecodingOptions) -> Protocol:
    """The patient's protocol, else the default one with classes that the model knows."""
    if visit and visit.patient.protocol:
        return load_protocol(visit.patient.protocol)
    protocol = load_protocol()
    if decoding.model:
        known = [decoder.classes for decoder in load_model(decoding.model).decoders]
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


def _follow(engine: Engine, caught: list[int]) -> None:
    printer = Printer(engine.state)
    if _has_keyboard():
        print(KEYS)
        threading.Thread(target=_read_keys, args=(engine,), name="keys", daemon=True).start()
    while engine.state.run and not engine.state.closed and not caught:
        printer.show(engine.state)
        time.sleep(0.05)  # only the terminal is polled; decisions never wait for it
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
