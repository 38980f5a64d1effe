"""The only way out: the interlock, and a thread of its own that sends and keeps watch.

That thread calls nothing of the engine's, so a trigger goes off even if the engine is stuck.
"""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from time import perf_counter, sleep

from bci_online.outputs.interlock import Evidence, Interlock, Limits
from bci_online.outputs.settings import OutputSettings
from bci_online.outputs.sinks import Sink, open_sinks
from calibration_free.errors import InputError, describe

HEARTBEAT_S = 0.05
PULSE_S = 0.5


@dataclass(frozen=True)
class OutputState:
    armed: bool = False
    test_mode: bool = False
    on: str | None = None  # the class whose trigger is on
    triggers: int = 0  # how often one has gone on
    error: str | None = None  # why the outputs disarmed themselves


class Gate:
    """Any thread may call it, and only `arm` and `close` ever wait for a device."""

    def __init__(self, opener: Callable[[OutputSettings, str], list[Sink]] = open_sinks) -> None:
        self.state = OutputState()
        self._open = opener
        self._interlock = Interlock()
        self._changed = threading.Condition()
        self._arming = threading.Lock()
        self._commands: deque[str] = deque()
        self._thread: threading.Thread | None = None
        self._test_mode = False
        self._error: str | None = None
        self._stops = 0

    def arm(self, settings: OutputSettings, origin: str) -> None:
        with self._arming:
            Interlock().arm(origin, settings.test_mode)  # refuse before any port is touched
            stops = self._stops + 1
            self.close()
            sinks = self._open(settings, origin)
            with self._changing():
                self._test_mode, self._error = settings.test_mode, None
                if self._stops == stops:  # else the stop key came while the ports were opening
                    self._interlock.arm(origin, settings.test_mode)
                self._thread = threading.Thread(
                    target=self._watch, args=(sinks,), name="outputs", daemon=True
                )
                self._thread.start()

    def disarm(self, error: str | None = None) -> None:
        with self._changing() as now:
            self._interlock.disarm(now)
            self._commands.clear()
            self._error = self._error or error
            self._stops += 1

    def close(self) -> None:
        """Disarm, and wait until the receivers have been told."""
        self.disarm()
        if self._thread:
            self._thread.join()

    def release(self) -> None:
        """Go off, but stay armed."""
        if self.state.armed:
            with self._changing() as now:
                self._interlock.release(now)

    def update(self, evidence: Evidence, limits: Limits) -> None:
        if self.state.armed:
            with self._changing() as now:
                self._interlock.update(now, evidence, limits)

    def command(self, side: str) -> None:
        """Send a self-paced command. It is another kind of message, and turns nothing on."""
        with self._changing():
            if self._interlock.armed:
                self._commands.append(side)

    def pulse(self, label: str) -> None:
        with self._changing() as now:
            if not (self._interlock.armed and self._test_mode):
                raise InputError("A test pulse needs test mode. Arm the outputs in test mode.")
            self._interlock.pulse(now, label, PULSE_S, PULSE_S)

    @contextmanager
    def _changing(self) -> Iterator[float]:
        with self._changed:
            yield perf_counter()
            self._refresh()

    def _refresh(self) -> None:
        armed, on = self._interlock.armed, self._interlock.on
        triggers = self.state.triggers + bool(on and not self.state.on)
        self.state = OutputState(armed, armed and self._test_mode, on, triggers, self._error)
        self._changed.notify()

    def _watch(self, sinks: list[Sink]) -> None:
        mode = "test" if self._test_mode else "live"
        try:
            for kind, value in self._messages():
                self._send(sinks, kind, value, mode)
        except Exception as error:
            self.disarm(f"The outputs are off. {describe(error)}")
        finally:
            for _ in range(3):  # UDP may lose one, and LSL needs a moment to deliver
                self._send(sinks, "trigger", "off", mode)
                sleep(HEARTBEAT_S)
            for sink in sinks:
                with suppress(Exception):  # an unplugged port cannot even be closed
                    sink.close()

    def _messages(self) -> Iterator[tuple[str, str]]:
        """Yield each message when it is due, until disarmed. Sending holds no lock."""
        sent, beat = "off", -math.inf
        while True:
            with self._changing() as now:
                self._interlock.tick(now)
            with self._changed:
                value = self._interlock.on or "off"
                if not self._interlock.armed:
                    return
                if value != sent:
                    message, sent = ("trigger", value), value
                elif self._commands:
                    message = ("command", self._commands.popleft())
                elif now >= beat:
                    message, beat = ("heartbeat", value), now + HEARTBEAT_S
                else:
                    self._changed.wait(min(beat, self._interlock.deadline) - perf_counter())
                    continue
            yield message

    def _send(self, sinks: list[Sink], kind: str, value: str, mode: str) -> None:
        for sink in sinks:
            try:
                sink.send(kind, "_".join(value.split()), mode)
            except Exception as error:  # one dead route must not keep "off" from the others
                self.disarm(
                    f"The outputs are off: {sink.name} failed ({error}). "
                    "Check the connection, then arm them again."
                )
