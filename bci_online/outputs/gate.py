"""The only way out: the interlock, and a thread of its own that sends and keeps watch.

That thread calls nothing of the engine's or the window's, so a trigger goes off if either sticks.
"""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from time import perf_counter, sleep

from bci_online.outputs.interlock import Evidence, Interlock, Limits
from bci_online.outputs.presence import Presence
from bci_online.outputs.settings import OutputSettings
from bci_online.outputs.sinks import Sink, open_sinks
from calibration_free.errors import InputError, describe

HEARTBEAT_S = 0.05
PULSE_S = 0.5
CHECK_S = 1.0  # the length of a wiring check's trigger
CHECK_LEAD_S = 2.5  # for an LSL receiver to connect, or a board to restart as its port opens
FROZEN = "the operator's window stopped responding"


@dataclass(frozen=True)
class OutputState:
    """The outputs at one moment."""

    armed: bool = False
    test_mode: bool = False
    on: str | None = None  # the class whose trigger is on
    triggers: int = 0  # how often one has gone on
    error: str | None = None  # the failure on which the outputs disarmed themselves
    reason: str | None = None  # the change on which they did, as "the patient changed"
    armings: int = 0  # how often they have been armed
    last: tuple[str, bool] = ("", False)  # the newest trigger's class, and if it was a test
    withheld: int = 0  # decisions and commands that met no sign of life from the operator

    @property
    def warning(self) -> str | None:
        """Why the outputs disarmed themselves, as a line for the operator; None if they did not."""
        changed = f"The outputs were disarmed, because {self.reason}. Arm them again to go on."
        return self.error or (changed if self.reason else None)


def wiring_question(settings: OutputSettings, side: str) -> str:
    """Return what a person must confirm before `Gate.check_wiring`, for the left or right hand."""
    return (
        f"The device for the {side} hand will really switch on for {CHECK_S:g} s, through "
        f"{', '.join(settings.receivers)}. Is that safe now?"
    )


class Gate:
    """Any thread may call it. Only `arm`, `check_wiring` and `close` ever wait for a device."""

    def __init__(self, opener: Callable[[OutputSettings, str], list[Sink]] = open_sinks) -> None:
        self.state = OutputState()
        self._open = opener
        self._interlock, self._presence = Interlock(), Presence()
        self._changed = threading.Condition()
        self._arming = threading.Lock()
        self._commands: deque[tuple[str, str]] = deque()
        self._thread: threading.Thread | None = None
        self._mode = "live"  # the last word of each message
        self._stops = 0

    def arm(self, settings: OutputSettings, origin: str) -> None:
        """Open the routes and start the heartbeat. InputError leaves everything off."""
        self._arm(settings, origin, "test" if settings.test_mode else "live")

    def disarm(self, reason: str | None = None) -> None:
        """Switch off at once. Give a `reason` unless the operator asked, or the run ended."""
        with self._changing() as now:
            self._disarm(now, reason)

    def close(self) -> None:
        """Disarm, and wait until the receivers have been told. It can be armed again."""
        self.disarm()
        if self._thread:
            self._thread.join()

    def forget_reason(self) -> None:
        """Drop `state.reason`, once it has been shown and recorded."""
        with self._changing():
            self.state = replace(self.state, reason=None)

    def require_operator(self, required: bool) -> None:
        """Send nothing, and soon disarm, unless `operator_seen` is called many times a second."""
        with self._changing() as now:
            if required:
                self._presence.require(now)
            else:
                self._presence.waive()

    def operator_seen(self) -> None:
        """Take a sign of life from the thread that shows the cues and hears the stop key."""
        with self._changed:
            now = perf_counter()
            if self._abandoned(now):  # the watching thread slept as long as the window did
                self._disarm(now, FROZEN)
                self._refresh()
            self._presence.seen(now)

    @property
    def last_sign(self) -> float:
        """When the operator was last seen, on `perf_counter`."""
        return self._presence.last_sign

    def absent_since(self, sign: float) -> bool:
        """Tell whether `sign` is still the `last_sign`, and another is overdue."""
        return self.last_sign == sign and perf_counter() >= self._presence.lapses

    def release(self) -> None:
        """Go off, but stay armed."""
        if self.state.armed:
            with self._changing() as now:
                self._interlock.release(now)

    def update(self, arrived: float, evidence: Evidence, limits: Limits) -> None:
        """Offer a decision whose samples came at `arrived`, a time of `perf_counter`."""
        if self.state.armed and self._mode != "check":
            with self._changing() as now:
                self._interlock.update(now, arrived, evidence, limits, self._attended(now))

    def command(self, value: str, kind: str = "command") -> None:
        """Send a self-paced `command`, `choice` or `undo`. None of these turns anything on."""
        with self._changing() as now:
            if self._interlock.armed and self._mode != "check" and self._attended(now):
                self._commands.append((kind, value))

    def pulse(self, label: str) -> None:
        """Send a short trigger marked `test`. InputError unless armed in test mode."""
        with self._changing() as now:
            if not (self._interlock.armed and self._mode == "test"):
                raise InputError("A test pulse needs test mode. Arm the outputs in test mode.")
            self._interlock.pulse(now, label, PULSE_S)

    def check_wiring(self, settings: OutputSettings, label: str) -> None:
        """Send one trigger marked `check`, on which a receiver acts, and disarm again.

        It takes about 4 s, unless `disarm` calls it off. No decision gets through meanwhile.

        Raises:
            InputError: if a route cannot be opened or fails, or a trigger's rest is not over.
        """
        try:
            self._arm(settings, "live", "check")
            with self._changed:
                self._changed.wait_for(lambda: not self._interlock.armed, CHECK_LEAD_S)
            with self._changing() as now:
                self._interlock.pulse(now, label, CHECK_S)
                if self._interlock.armed and not self._interlock.on:
                    raise InputError(
                        "Nothing was sent: the rest after the last trigger is not over. "
                        "Try again in a moment."
                    )
            with self._changed:
                self._changed.wait_for(lambda: not self._interlock.on, 2 * CHECK_S)
        finally:
            self.close()
        if self.state.error:
            raise InputError(self.state.error)

    def _arm(self, settings: OutputSettings, origin: str, mode: str) -> None:
        with self._arming:
            Interlock().arm(origin, settings.test_mode)  # refuse before any port is touched
            stops = self._stops + 1
            self.close()
            sinks = self._open(settings, origin)
            with self._changing() as now:
                self._mode = mode
                self.state = replace(self.state, error=None, armings=self.state.armings + 1)
                if self._stops == stops:  # else a stop or a change came while the ports opened
                    self.state = replace(self.state, reason=None)
                    self._presence.renew(now)
                    self._interlock.arm(origin, settings.test_mode)
                self._thread = threading.Thread(
                    target=self._watch, args=(sinks, mode), name="outputs", daemon=True
                )
                self._thread.start()

    def _disarm(self, now: float, reason: str | None) -> None:
        if reason and (self._interlock.armed or self._arming.locked()):
            self.state = replace(self.state, reason=reason)
        self._interlock.disarm(now)
        self._commands.clear()
        self._stops += 1

    def _fail(self, error: str) -> None:
        with self._changing() as now:
            self._disarm(now, None)
            self.state = replace(self.state, error=self.state.error or error)

    def _abandoned(self, now: float) -> bool:
        return self._interlock.armed and self._presence.gone(now)

    def _attended(self, now: float) -> bool:
        attended = now < self._presence.lapses
        if not attended:
            self.state = replace(self.state, withheld=self.state.withheld + 1)
        return attended

    @contextmanager
    def _changing(self) -> Iterator[float]:
        with self._changed:
            yield perf_counter()
            self._refresh()

    def _refresh(self) -> None:
        state, armed, on = self.state, self._interlock.armed, self._interlock.on
        testing = self._mode != "live"
        if on and not state.on:
            state = replace(state, triggers=state.triggers + 1, last=(on, testing))
        if (armed, on) != (state.armed, state.on):
            state = replace(state, armed=armed, test_mode=armed and testing, on=on)
        self.state = state
        self._changed.notify_all()

    def _watch(self, sinks: list[Sink], mode: str) -> None:
        try:
            for kind, value in self._messages():
                self._send(sinks, kind, value, mode)
        except Exception as error:
            self._fail(f"The outputs are off. {describe(error)}")
        finally:
            for _ in range(3):  # UDP may lose one, and LSL needs a moment to deliver
                self._send(sinks, "trigger", "off", mode)
                sleep(HEARTBEAT_S)
            for sink in sinks:
                with suppress(Exception):  # an unplugged port cannot even be closed
                    sink.close()

    def _keep_watch(self, now: float) -> None:
        self._interlock.tick(now)
        if now >= self._presence.lapses:
            self._interlock.switch_off(now)
        if self._abandoned(now):
            self._disarm(now, FROZEN)

    def _messages(self) -> Iterator[tuple[str, str]]:
        """Yield each message when it is due, until disarmed. Sending holds no lock."""
        sent, beat = "off", -math.inf
        while True:
            with self._changing() as now:
                self._keep_watch(now)
            with self._changed:
                value = self._interlock.on or "off"
                if not self._interlock.armed:
                    return
                if value != sent:
                    message, sent = ("trigger", value), value
                elif self._commands:
                    message = self._commands.popleft()
                elif now >= beat:
                    message, beat = ("heartbeat", value), now + HEARTBEAT_S
                else:
                    lapses = self._presence.lapses if self._interlock.on else math.inf
                    self._changed.wait(min(beat, self._interlock.deadline, lapses) - perf_counter())
                    continue
            yield message

    def _send(self, sinks: list[Sink], kind: str, value: str, mode: str) -> None:
        for sink in sinks:
            try:
                sink.send(kind, "_".join(value.split()), mode)
            except Exception as error:  # one dead route must not keep "off" from the others
                self._fail(
                    f"The outputs are off: {sink.name} failed ({error}). "
                    "Check the connection, then arm them again."
                )
