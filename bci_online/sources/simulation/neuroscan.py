"""Servers on this computer's loopback address that speak as Curry or Acquire does."""

import selectors
import socket
import struct
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from bci_online.sources.neuroscan import acquire, curry
from bci_online.sources.neuroscan.packets import SIMULATED, Dialect, Malformed, Packet
from calibration_free.arrays import Floats, Ints
from calibration_free.errors import InputError

_IDLE_LEVEL = 0xFF00
_SEND_S = 5.0  # a client that takes nothing for so long is dropped


class _Client:
    def __init__(self, connection: socket.socket) -> None:
        self.socket, self.received, self.subscribed = connection, bytearray(), False


class NeuroscanServer:
    """Serves any number of clients, and has no thread: `send` also answers their requests.

    Args:
        channels: the labels of the EEG columns. A trigger line follows them.
        port: 0 for any that is free; by default the protocol's usual one.
    Attributes:
        spec: what `--source` takes to connect to it.
    Raises:
        InputError: if the port is in use.
    """

    dialect: Dialect

    def __init__(self, channels: Sequence[str], sfreq: float, port: int | None = None) -> None:
        self._channels, self._sfreq = tuple(channels), round(sfreq)
        port = self.dialect.port if port is None else port
        try:
            self._listener = socket.create_server(("127.0.0.1", port))
        except (OSError, OverflowError) as error:
            raise InputError(f"Cannot serve on port {port}. Choose another --port.") from error
        self.spec = f"{self.dialect.name}:127.0.0.1:{self._listener.getsockname()[1]}"
        self._clients: list[_Client] = []
        self._n_sent = 0

    @property
    def has_reader(self) -> bool:
        """Whether a client has asked for the data."""
        return any(client.subscribed for client in self._clients)

    def send(self, eeg: Floats, codes: Ints) -> None:
        """Send (n_samples, n_channels) µV, with (n_samples,) trigger codes that are 0 if idle."""
        self.answer()
        packets = self._packets(eeg, codes)
        self._n_sent += len(eeg)
        for client in [client for client in self._clients if client.subscribed]:
            self._send_to(client, packets)

    def answer(self, timeout: float = 0.0) -> None:
        """Accept new clients and reply to their requests, waiting `timeout` seconds for any."""
        clients = {client.socket: client for client in self._clients}
        with selectors.DefaultSelector() as selector:  # select() fails past 1,024 open files
            for connection in (self._listener, *clients):
                selector.register(connection, selectors.EVENT_READ, connection)
            readable = [key.data for key, _ in selector.select(timeout)]
        for ready in readable:
            if ready is self._listener:
                self._clients.append(_Client(self._listener.accept()[0]))
                self._clients[-1].socket.settimeout(_SEND_S)
                self._clients[-1].socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            elif not self._read_requests(clients[ready]):
                self._drop(clients[ready])

    def close(self) -> None:
        """Disconnect every client, and free the port."""
        for client in list(self._clients):
            self._drop(client)
        self._listener.close()

    def _read_requests(self, client: _Client) -> bool:
        with suppress(OSError, Malformed):
            client.received += (received := client.socket.recv(4096))
            while request := self.dialect.framing.unpack(client.received):
                if request == self.dialect.subscribe or request in self.dialect.goodbye:
                    client.subscribed = request == self.dialect.subscribe
                self._send_to(client, self._replies(request))
            return bool(received)
        return False

    def _send_to(self, client: _Client, packets: Sequence[Packet]) -> None:
        try:
            client.socket.sendall(b"".join(map(self.dialect.framing.pack, packets)))
        except OSError:
            self._drop(client)

    def _drop(self, client: _Client) -> None:
        client.socket.close()
        self._clients = [other for other in self._clients if other is not client]

    def _replies(self, request: Packet) -> list[Packet]:
        raise NotImplementedError

    def _packets(self, eeg: Floats, codes: Ints) -> list[Packet]:
        raise NotImplementedError


class CurryServer(NeuroscanServer):
    """Sends impedances to each new reader, and each trigger both on the line and as an event."""

    dialect = curry.CURRY
    _OTHER_TYPE, _RECORD_BYTES = 100, 144

    def _replies(self, request: Packet) -> list[Packet]:
        types = dict.fromkeys(self._channels, 0)
        types |= {SIMULATED: self._OTHER_TYPE, "Trigger": curry.TRIGGER_TYPE}
        if request == curry.ASK_BASICS:
            basics = curry.BASIC_INFO.pack(24, len(types), self._sfreq, 4) + bytes(8)
            return [Packet(b"DATA", *curry.BASICS, basics)]
        if request == curry.ASK_STATUS:
            return [Packet(b"DATA", *curry.STATUS, struct.pack("<i", 1))]
        if request == curry.ASK_CHANNELS:
            records = (
                curry.CHANNEL.pack(number, label.encode("utf-16-le"), kind, 0)
                for number, (label, kind) in enumerate(types.items(), 1)
            )
            body = b"".join(record.ljust(self._RECORD_BYTES, b"\0") for record in records)
            return [Packet(b"DATA", *curry.CHANNELS, body)]
        if request == curry.SUBSCRIBE:
            ohms = np.random.default_rng(0).lognormal(np.log(5000), 0.6, len(types))
            return [Packet(b"DATA", *curry.IMPEDANCES, ohms.astype("<f4").tobytes())]
        return []

    def _packets(self, eeg: Floats, codes: Ints) -> list[Packet]:
        block = np.column_stack([eeg, np.zeros(len(eeg)), _IDLE_LEVEL + codes]).astype("<f4")
        packets = [Packet(b"DATA", *curry.SAMPLES, block.tobytes(), self._n_sent)]
        for index in np.flatnonzero(codes).tolist():
            event = curry.EVENT.pack(codes[index], *[self._n_sent + index] * 3, b"")
            packets.append(Packet(b"DATA", *curry.EVENTS, event))
        return packets


class AcquireServer(NeuroscanServer):
    """Sends 32-bit counts in blocks of 40 ms, and its labels in an EDF header."""

    dialect = acquire.ACQUIRE
    _MICROVOLTS_PER_COUNT, _BLOCK_S = 0.0298, 0.04

    def __init__(self, channels: Sequence[str], sfreq: float, port: int | None = None) -> None:
        super().__init__(channels, sfreq, port)
        self._block_size = round(self._BLOCK_S * sfreq)
        self._held = np.empty((0, len(channels) + 1))

    def _replies(self, request: Packet) -> list[Packet]:
        n = len(self._channels)
        if request == acquire.ASK_BASICS:
            shape = n, 1, self._block_size, self._sfreq, 4, self._MICROVOLTS_PER_COUNT
            return [Packet(b"DATA", *acquire.BASICS, acquire.BASIC_INFO.pack(28, *shape))]
        if request == acquire.ASK_EDF_HEADER:
            labels = "".join(label.ljust(16) for label in self._channels)
            header = f"{'0':<8}{SIMULATED:<244}{n:<4}{labels}".ljust(256 * (n + 1))
            return [Packet(b"DATA", *acquire.EDF_HEADER, header.encode())]
        return []

    def _packets(self, eeg: Floats, codes: Ints) -> list[Packet]:
        counts = np.column_stack([np.round(eeg / self._MICROVOLTS_PER_COUNT), _IDLE_LEVEL + codes])
        rows, size = np.vstack([self._held, counts]), self._block_size
        self._held = rows[len(rows) - len(rows) % size :]
        blocks = (rows[end - size : end] for end in range(size, len(rows) + 1, size))
        return [
            Packet(b"DATA", *acquire.SAMPLES["<i4"], block.astype("<i4").tobytes())
            for block in blocks
        ]


SERVERS = {"curry": CurryServer, "acquire": AcquireServer}
