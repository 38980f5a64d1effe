"""The three routes. Each carries the same messages of three words: kind, value, mode."""

import socket
from contextlib import ExitStack, closing
from typing import Any, Protocol

from bci_online.outputs.rig import OUTPUTS, refuse_shared_name, stream_name
from bci_online.outputs.settings import OutputSettings, parse_address
from bci_online.outputs.streams import open_outlet
from calibration_free.errors import InputError

LOWEST_BAUD = 9600  # below it, heartbeats would queue up in front of an "off"


class Sink(Protocol):
    """An open route. Only the gate's thread uses it."""

    name: str

    def send(self, kind: str, value: str, mode: str) -> None:
        """Send one message within 50 ms, or raise."""

    def close(self) -> None:
        """Release the route without waiting for its receiver."""


class LslSink:
    """Strings on an LSL stream. InputError if another rig publishes under this one's name."""

    name = "LSL"

    def __init__(self, origin: str, rig: str) -> None:
        refuse_shared_name(rig)
        name = stream_name(OUTPUTS, rig)
        self._outlet = open_outlet(name, "Control", ["message"], "string", origin)
        try:
            refuse_shared_name(rig)  # again, for a rig that was searching just as we were
        except InputError:
            self.close()
            raise

    def send(self, kind: str, value: str, mode: str) -> None:
        self._outlet.push_sample([f"{kind} {value} {mode}"])

    def close(self) -> None:
        del self._outlet


class OscSink:
    """OSC messages to the UDP address `target`. InputError if that cannot be resolved."""

    def __init__(self, target: str) -> None:
        from pythonosc.udp_client import SimpleUDPClient

        self.name = f"UDP {target}"
        host, port = parse_address(target)
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:  # once, so that no message ever waits for a name server
            address = socket.getaddrinfo(host, port, family, socket.SOCK_DGRAM)[0][4][0]
            self._client = SimpleUDPClient(str(address), port, family=family)
        except (OSError, UnicodeError) as error:
            raise InputError(f"Cannot reach '{host}'. Check the UDP output's address.") from error

    def send(self, kind: str, value: str, mode: str) -> None:
        self._client.send_message(f"/bci/{kind}", [value, mode])

    def close(self) -> None:
        self._client.close()


class SerialSink:
    """Lines on a serial port. InputError if it is too slow or cannot be opened."""

    def __init__(self, port: str, baud: int) -> None:
        self.name = f"serial port {port}"
        if baud < LOWEST_BAUD:
            raise InputError(f"{baud} baud is too slow to stop in time. Use {LOWEST_BAUD} or more.")
        self._port = open_serial(port, baud)

    def send(self, kind: str, value: str, mode: str) -> None:
        self._port.write(f"{kind} {value} {mode}\n".encode())

    def close(self) -> None:
        with self._port:
            if self._port.out_waiting:  # closing would wait for a receiver that has stalled
                self._port.reset_output_buffer()


def open_serial(port: str, baud: int) -> Any:
    """Return an open `serial.Serial` whose DTR and RTS lines are low. InputError if it cannot."""
    import serial
    from serial.tools.list_ports import comports

    try:
        opened = serial.Serial(None, baud, write_timeout=0.04, exclusive=True)
        opened.dtr = opened.rts = False  # a device may be switched by either line
        opened.port = port
        opened.open()
    except (OSError, ValueError, OverflowError) as error:
        found = ", ".join(sorted(known.device for known in comports())) or "none"
        raise InputError(
            f"Cannot open the serial port {port} at {baud} baud. Check the cable, and close "
            f"other programs that use it. Ports found: {found}."
        ) from error
    return opened


def open_sinks(settings: OutputSettings, origin: str) -> list[Sink]:
    """Open all the routes or none. Serial comes last, because only it can block."""
    sinks: list[Sink] = []
    with ExitStack() as opened:
        if settings.lsl:
            sinks.append(opened.enter_context(closing(LslSink(origin, settings.rig))))
        if settings.udp:
            sinks.append(opened.enter_context(closing(OscSink(settings.udp))))
        if settings.serial:
            sinks.append(opened.enter_context(closing(SerialSink(settings.serial, settings.baud))))
        opened.pop_all()
    if not sinks:
        raise InputError("There is no output to arm. Choose LSL, UDP or a serial port.")
    return sinks
