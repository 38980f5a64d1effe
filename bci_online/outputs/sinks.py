"""The three routes. Each carries the same messages of three words: kind, value, mode."""

import socket
from contextlib import ExitStack, closing
from typing import Protocol

from bci_online.outputs.settings import DEFAULT_UDP, OutputSettings
from bci_online.outputs.streams import open_outlet
from calibration_free.errors import InputError

LOWEST_BAUD = 9600  # below it, heartbeats would queue up in front of an "off"


class Sink(Protocol):
    name: str

    def send(self, kind: str, value: str, mode: str) -> None: ...

    def close(self) -> None: ...


class LslSink:
    name = "LSL"

    def __init__(self, origin: str) -> None:
        self._outlet = open_outlet("bci-online-outputs", "Control", ["message"], "string", origin)

    def send(self, kind: str, value: str, mode: str) -> None:
        self._outlet.push_sample([f"{kind} {value} {mode}"])

    def close(self) -> None:
        del self._outlet


class OscSink:
    def __init__(self, target: str) -> None:
        from pythonosc.udp_client import SimpleUDPClient

        self.name = f"UDP {target}"
        host, _, port = target.strip().rpartition(":")
        if not (port.isascii() and port.isdecimal() and 0 < int(port) < 65536):
            raise InputError(f"'{target}' is not a UDP address. Write it like {DEFAULT_UDP}.")
        host = host.strip("[]") or "127.0.0.1"
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:  # once, so that no message ever waits for a name server
            address = socket.getaddrinfo(host, int(port), family, socket.SOCK_DGRAM)[0][4][0]
            self._client = SimpleUDPClient(str(address), int(port), family=family)
        except (OSError, UnicodeError) as error:
            raise InputError(f"Cannot reach '{host}'. Check the UDP output's address.") from error

    def send(self, kind: str, value: str, mode: str) -> None:
        self._client.send_message(f"/bci/{kind}", [value, mode])

    def close(self) -> None:
        self._client.close()


class SerialSink:
    def __init__(self, port: str, baud: int) -> None:
        import serial
        from serial.tools.list_ports import comports

        self.name = f"serial port {port}"
        if baud < LOWEST_BAUD:
            raise InputError(f"{baud} baud is too slow to stop in time. Use {LOWEST_BAUD} or more.")
        try:
            self._port = serial.Serial(port, baud, write_timeout=0.04, exclusive=True)
        except (OSError, ValueError, OverflowError) as error:
            found = ", ".join(sorted(known.device for known in comports())) or "none"
            raise InputError(
                f"Cannot open the serial port {port} at {baud} baud. Check the cable, and close "
                f"other programs that use it. Ports found: {found}."
            ) from error

    def send(self, kind: str, value: str, mode: str) -> None:
        self._port.write(f"{kind} {value} {mode}\n".encode())

    def close(self) -> None:
        with self._port:
            if self._port.out_waiting:  # closing would wait for a receiver that has stalled
                self._port.reset_output_buffer()


def open_sinks(settings: OutputSettings, origin: str) -> list[Sink]:
    """Open all the routes or none. Serial comes last, because only it can block."""
    sinks: list[Sink] = []
    with ExitStack() as opened:
        if settings.lsl:
            sinks.append(opened.enter_context(closing(LslSink(origin))))
        if settings.udp:
            sinks.append(opened.enter_context(closing(OscSink(settings.udp))))
        if settings.serial:
            sinks.append(opened.enter_context(closing(SerialSink(settings.serial, settings.baud))))
        opened.pop_all()
    if not sinks:
        raise InputError("There is no output to arm. Choose LSL, UDP or a serial port.")
    return sinks
