"""Keeps a Neuroscan server connected, and stamps what it sends, on a thread of its own."""

import threading
import time
from collections import deque
from typing import NamedTuple

import numpy as np

from bci_online.sources.base import now
from bci_online.sources.neuroscan.clock import SampleClock
from bci_online.sources.neuroscan.connection import Connection
from bci_online.sources.neuroscan.packets import (
    Dialect,
    Events,
    Impedances,
    Malformed,
    Message,
    Notice,
    Samples,
    Unsupported,
)
from calibration_free.arrays import Floats, Ints
from calibration_free.errors import InputError
from calibration_free.intake.events import Event

EVENTS_ROUTE = "events"
SILENCE_S = 5.0
RETRY_S = 1.0
_TICK_S = 0.1
_QUIET_S = 1.0  # with no samples, after which the amplifier is said to be stopped
_CHECK_S = 60.0  # of silence that an impedance check may bring
_BACKLOG_S = 120.0
_MAX_EVENTS = 10_000  # that may wait to be read
_CHECKING = "Curry is checking impedances, so this is no EEG. End the check in Curry."


class Block(NamedTuple):
    """Samples with their times."""

    stretch: int  # rises with each reconnection or restart after which samples came
    values: np.ndarray  # (n_samples, n_columns), unscaled
    times: Floats
    numbers: Ints
    after_pause: bool  # the amplifier may have paused before it, which its count does not show


class Receiver:
    """Owns `connection`. After a loss it connects again, to the same address only.

    Attributes:
        ohms: (n_columns,) from the last impedance check; None before the first.
        error: what has ended it for good. `take` raises it.
    """

    def __init__(self, dialect: Dialect, connection: Connection) -> None:
        self._dialect, self._connection, self._setup = dialect, connection, connection.setup
        self.ohms: Floats | None = None
        self.error: Exception | None = None
        self._problem: str | None = None
        self._blocks: deque[Block] = deque()
        self._events: deque[Event] = deque(maxlen=_MAX_EVENTS)
        self._unplaced: deque[tuple[int, str]] = deque(maxlen=_MAX_EVENTS)
        self._n_waiting = self._stretch = 0
        self._clock = SampleClock(self._setup.sfreq)
        self._checking = False
        self._checked = False  # an impedance check has begun or ended since the last samples
        self._quiet_s = 0.0  # spent waiting since the last samples, which a stall of ours is not
        self._flowed = time.monotonic()
        self._changed, self._closing = threading.Condition(), threading.Event()
        self._thread = threading.Thread(target=self._work, name="neuroscan", daemon=True)
        self._thread.start()

    @property
    def fault(self) -> str | None:
        """Why no EEG is coming, with the remedy; None while it is."""
        if self._checking:
            return _CHECKING
        if self._blocks:  # what came before a loss is good
            return None
        quiet = time.monotonic() - self._flowed > _QUIET_S
        return self._problem or (self._dialect.stopped if quiet else None)

    def wait(self, timeout: float) -> None:
        """Return once there are samples or an error, or after `timeout` seconds."""
        with self._changed:
            self._changed.wait_for(lambda: self._blocks or self.error, timeout)

    def take(self, most: int) -> tuple[list[Block], list[Event]]:
        """Hand over about `most` samples at most, all of one stretch, and every event so far."""
        with self._changed:
            if self.error and not self._blocks:
                raise self.error
            blocks: list[Block] = []
            while self._blocks and most > 0:
                following = self._blocks[0]
                if blocks and (following.stretch != blocks[0].stretch or following.after_pause):
                    break
                blocks.append(self._blocks.popleft())
                most -= len(blocks[-1].times)
                self._n_waiting -= len(blocks[-1].times)
            events = list(self._events)
            self._events.clear()
            return blocks, events

    def close(self) -> None:
        """Disconnect, and wait for the thread."""
        self._closing.set()
        self._thread.join()

    def _work(self) -> None:
        try:
            while not self._closing.is_set():
                try:
                    self._problem = self._listen()
                finally:
                    self._connection.close()
                self._checking = False
                self._begin_stretch()
                while not self._closing.wait(RETRY_S) and not self._reconnect():
                    pass
        except Exception as error:  # raised again in the reading thread
            with self._changed:
                self.error = error
                self._changed.notify_all()
        finally:
            self._connection.close()

    def _reconnect(self) -> bool:
        try:
            fresh = Connection(self._dialect, *self._connection.peer)
        except Unsupported:
            raise
        except InputError as error:
            self._problem = str(error)
            return False
        if fresh.setup != self._setup:
            fresh.close()
            self._problem = self._other_setup
            return False
        self._connection, self._problem = fresh, self._dialect.stopped
        return True

    def _listen(self) -> str | None:
        """Receive until the connection is of no more use, and return why."""
        connection, program = self._connection, self._dialect.name.title()
        try:
            connection.subscribe()
            while not self._closing.is_set():
                if self._n_waiting > _BACKLOG_S * self._setup.sfreq:  # TCP holds the rest
                    self._closing.wait(_TICK_S)
                    connection.heard = time.monotonic()
                    continue
                asked = time.monotonic()
                message = connection.receive(_TICK_S)
                self._quiet_s += min(time.monotonic() - asked, _TICK_S)
                if message is Notice.STOPPED:
                    return self._dialect.stopped
                if message is Notice.STARTED and not connection.setup_is_unchanged():
                    return self._other_setup
                if message is not None:
                    self._accept(message)
                patience = _CHECK_S if self._checking else SILENCE_S
                if time.monotonic() - connection.heard > patience:
                    return self._dialect.stopped
        except Malformed as error:
            return f"{program}'s data cannot be read: {error}. Restart its server."
        except Unsupported:
            raise
        except InputError as error:
            return str(error)
        except OSError:
            return f"The connection to {program} is lost. It is taken up again when it returns."
        return None

    @property
    def _other_setup(self) -> str:
        program = self._dialect.name.title()
        return f"{program} came back with other channels or settings. Connect again."

    def _accept(self, message: Message) -> None:
        if isinstance(message, Impedances):
            self.ohms = message.ohms
        elif isinstance(message, Events):
            self._unplaced += message.found
        elif isinstance(message, Samples):
            if len(message.values):
                self._add(message)
        elif message is Notice.STARTED:
            self._begin_stretch()
        else:
            self._checking, self._checked = message is Notice.CHECKING, True
        with self._changed:
            while self._unplaced and self._clock.next_number is not None:
                number, label = self._unplaced.popleft()
                self._events.append(Event(self._clock.time_of(number), label, route=EVENTS_ROUTE))

    def _add(self, samples: Samples) -> None:
        arrival, n = now(), len(samples.values)
        first = (self._clock.next_number or 0) if samples.first is None else samples.first
        paused = self._quiet_s > _QUIET_S + n / self._setup.sfreq
        if (paused and self._checked) or not self._clock.continues(first, arrival):
            self._begin_stretch()
        self._quiet_s, self._checked = 0.0, False
        times = self._clock.stamp(first, n, arrival)
        numbers = first + np.arange(n)
        with self._changed:
            self._blocks.append(Block(self._stretch, samples.values, times, numbers, paused))
            self._n_waiting += n
            self._problem, self._flowed = None, time.monotonic()
            self._changed.notify_all()

    def _begin_stretch(self) -> None:
        self._unplaced.clear()
        if self._clock.next_number is not None:
            self._clock, self._stretch = SampleClock(self._setup.sfreq), self._stretch + 1
