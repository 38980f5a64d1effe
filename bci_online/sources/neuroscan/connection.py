"""One TCP connection to a Neuroscan server."""

import re
import socket
import time
from contextlib import suppress

from bci_online.sources.header import Header
from bci_online.sources.neuroscan.acquire import ACQUIRE
from bci_online.sources.neuroscan.curry import CURRY
from bci_online.sources.neuroscan.packets import Dialect, Malformed, Message, Packet
from calibration_free.errors import InputError

DIALECTS = {dialect.name: dialect for dialect in (CURRY, ACQUIRE)}
ANSWER_S = 4.0
_OPTIONAL_ANSWER_S = 1.0
_PARTING_S = 0.1  # for the server to read our goodbye before the socket closes
_ADDRESS = re.compile(r"(?:\[([0-9A-Fa-f:.%\w]+)\]|([\w.-]+))(?::([0-9]{1,5}))?")


def parse_address(dialect: Dialect, text: str) -> tuple[str, int]:
    """Split `HOST[:PORT]`, where an IPv6 host is in brackets. InputError if it is not that."""
    found = _ADDRESS.fullmatch(text.strip())
    if not found or not 0 < (port := int(found[3] or dialect.port)) < 2**16:
        raise InputError(
            f"'{text}' is not a computer and port. Write it as in {dialect.name}:192.168.1.20 or "
            f"{dialect.name}:localhost:{dialect.port}."
        )
    return found[1] or found[2], port


class Connection:
    """Connects and reads the amplifier's set-up. No data is sent until `subscribe`.

    Attributes:
        setup: the columns and the rate.
        peer: the server's numeric address and port. Unlike a name, it stays with one computer.
        heard: `time.monotonic()` when the last whole packet came.
    Raises:
        InputError: if nothing listens, another program does, or the amplifier is stopped.
    """

    def __init__(self, dialect: Dialect, host: str, port: int) -> None:
        self._dialect = dialect
        self._address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        self._buffer = bytearray()
        self._recognised = False  # nothing more is ever sent to a server that is not
        self.heard = time.monotonic()
        try:
            self._socket = socket.create_connection((host, port), ANSWER_S)
        except (OSError, UnicodeError) as error:
            raise self._unreachable(error) from error
        try:
            self.peer: tuple[str, int] = self._socket.getpeername()[:2]
            self.setup = dialect.read_setup(self._ask)
            self._recognised = True
        except BaseException as error:
            self.close()
            if isinstance(error, OSError | Malformed):
                raise self._wrong_server(error) from error
            raise

    @property
    def header(self) -> Header:
        """The set-up, as every source describes itself."""
        name, setup = self._dialect.name, self.setup
        return Header(
            f"{name}:{self._address}",
            f"Neuroscan {name.title()}",
            setup.columns,
            setup.sfreq,
            "simulated" if setup.simulated else "live",
            n_labels=setup.n_labels,
        )

    def subscribe(self) -> None:
        """Ask for the data. The amplifier itself is left as it is."""
        self._send(self._dialect.subscribe)

    def setup_is_unchanged(self) -> bool:
        """Ask for the set-up again. Samples that come meanwhile are dropped."""
        return self._dialect.read_setup(self._ask) == self.setup

    def receive(self, timeout: float) -> Message | None:
        """Return the next message; None after `timeout` seconds, or for a packet of no use.

        Raises:
            OSError: if the connection has broken.
            InputError: if the packet is malformed or unsupported.
        """
        packet = self._next_packet(time.monotonic() + timeout)
        return self._dialect.decode(packet, self.setup) if packet else None

    def close(self) -> None:
        """Say goodbye, if the server is still there. Closing twice does no harm."""
        with self._socket, suppress(OSError):
            if self._recognised:
                self._recognised = False
                for packet in self._dialect.goodbye:
                    self._send(packet)
                time.sleep(_PARTING_S)

    def _send(self, packet: Packet) -> None:
        self._socket.settimeout(ANSWER_S)
        self._socket.sendall(self._dialect.framing.pack(packet))

    def _ask(self, request: Packet, reply: tuple[int, int], required: bool) -> bytes | None:
        self._send(request)
        deadline = time.monotonic() + (ANSWER_S if required else _OPTIONAL_ANSWER_S)
        while time.monotonic() < deadline and (packet := self._next_packet(deadline)):
            if (packet.kind, packet.code, packet.request) == (b"DATA", *reply):
                return packet.body
        if required:
            raise Malformed("it does not answer")
        return None

    def _next_packet(self, deadline: float) -> Packet | None:
        while (packet := self._dialect.framing.unpack(self._buffer)) is None:
            if (left_s := deadline - time.monotonic()) <= 0:
                return None
            self._socket.settimeout(left_s)
            with suppress(TimeoutError):
                if not (received := self._socket.recv(2**18)):
                    raise ConnectionError("it closed the connection")
                self._buffer += received
        self.heard = time.monotonic()
        return packet

    def _unreachable(self, error: Exception) -> InputError:
        dialect = self._dialect
        if isinstance(error, socket.gaierror | UnicodeError):
            return InputError(f"No computer is known as {self._address}. Give its IP address.")
        return InputError(
            f"Nothing answers at {self._address}. To connect, {dialect.how_to_serve}; then check "
            f"the port (usually {dialect.port}), and open it in that computer's firewall."
        )

    def _wrong_server(self, error: Exception) -> InputError:
        dialect = self._dialect
        other = next(name for name in DIALECTS if name != dialect.name)
        cause = error.strerror if isinstance(error, OSError) and error.strerror else error
        return InputError(
            f"The program at {self._address} is not {dialect.name.title()}'s server: {cause}. "
            f"Check the port (usually {dialect.port}). If it is {other.title()}, connect to "
            f"{other}:{self._address}."
        )
