"""A reference receiver: what a stimulator's controller must do with the messages.

`Receiver` is the rules of docs/outputs.md, and docs/receiver.ino is the same for a board.
"""

import math
import socket
from collections.abc import Iterator
from contextlib import closing, suppress
from time import sleep

from bci_online.liblsl import liblsl
from bci_online.outputs.rig import OUTPUTS, stream_name
from bci_online.outputs.settings import OutputSettings, parse_address
from bci_online.outputs.sinks import open_serial
from calibration_free.errors import InputError

SILENCE_S = 0.2
LONGEST_S = 10.0  # a receiver's own limit, whatever it is sent
_SELF_PACED = ("command", "choice", "undo")  # kinds that turn nothing on or off
_WAIT_S = 0.01
_LONGEST_LINE = 256  # bytes


class Receiver:
    """Pure logic: it is told the time. `on` is the class being stimulated, or None."""

    def __init__(self) -> None:
        self.on: str | None = None
        self._since = self._heard = -math.inf

    def push(self, now: float, message: str | None) -> str | None:
        """Take a message, or None for a moment with none. Return what happened, in words."""
        if self.on and now - self._heard > SILENCE_S:
            return self._stop(now, f"no message for {1000 * SILENCE_S:.0f} ms")
        if self.on and now - self._since > LONGEST_S:
            return self._stop(now, "the receiver's own limit")
        words = (message or "").split()
        if len(words) != 3 or words[0] not in ("trigger", "heartbeat", *_SELF_PACED):
            return None
        kind, value, mode = words
        self._heard = now
        if kind in _SELF_PACED:
            return f"{kind} {value} ({mode})"
        if value == "off" or (kind == "heartbeat" and value != self.on):  # an "off" may be lost
            return self._stop(now, f"{kind} {value}") if self.on else None
        if kind == "heartbeat":  # it may keep a trigger on, but never starts one
            return None
        if mode not in ("live", "check"):
            return f"ignored: trigger {value} {mode}"
        self.on, self._since = value, self._since if self.on else now
        return f"ON {value}{' (wiring check)' * (mode == 'check')}"

    def _stop(self, now: float, why: str) -> str:
        self.on = None
        return f"OFF after {now - self._since:.2f} s ({why})"


def listen(route: OutputSettings) -> Iterator[str | None]:
    """Yield each message on the one route that is set, and None about every 10 ms without one.

    Raises:
        InputError: if the route cannot be opened, or two rigs publish under its LSL name.
    """
    if route.udp:
        return _udp(route.udp)
    return _serial(route.serial, route.baud) if route.serial else _lsl(route.rig)


def _udp(target: str) -> Iterator[str | None]:
    from pythonosc.osc_message import OscMessage, ParseError

    host, port = parse_address(target)
    with socket.socket(
        socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM
    ) as udp:
        try:
            udp.bind((host, port))
        except (OSError, UnicodeError) as error:
            raise InputError(
                f"Cannot listen on {target}. Give an address of this computer, and close any "
                "other receiver that uses the port."
            ) from error
        udp.settimeout(_WAIT_S)
        while True:
            text = None
            with suppress(TimeoutError, ParseError, UnicodeError):
                message = OscMessage(udp.recv(65536))
                text = " ".join(map(str, (message.address.removeprefix("/bci/"), *message.params)))
            yield text


def _serial(port: str, baud: int) -> Iterator[str | None]:
    with closing(open_serial(port, baud)) as opened:
        opened.timeout, unfinished = _WAIT_S, b""
        while True:
            try:
                received = opened.read(opened.in_waiting or 1)
            except OSError as error:
                raise InputError(f"The serial port {port} is gone. Check the cable.") from error
            *lines, unfinished = (unfinished[-_LONGEST_LINE:] + received).split(b"\n")
            yield from [line.decode(errors="replace") for line in lines] or [None]


def _lsl(rig: str) -> Iterator[str | None]:
    """Each arming makes a new stream. Only those from the first one's computer are taken."""
    pylsl, name = liblsl(), stream_name(OUTPUTS, rig)
    resolver = pylsl.ContinuousResolver("name", name, forget_after=1.0)
    host, gone = None, set[str]()
    while True:
        found = [info for info in resolver.results() if info.uid() not in gone]
        found = [info for info in found if host in (None, info.hostname())]
        if len(found) > 1:
            raise InputError(f"Two rigs publish '{name}'. Give each a name of its own (--rig).")
        if not found:
            sleep(_WAIT_S)
            yield None
            continue
        host, inlet = found[0].hostname(), pylsl.StreamInlet(found[0], recover=False)
        with suppress(RuntimeError):  # pylsl's LostError: the rig has disarmed
            while True:
                sample, _ = inlet.pull_sample(_WAIT_S)
                yield str(sample[0]) if sample else None
        gone.add(found[0].uid())
