"""What the two protocols share: framing, and the messages that their packets hold."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from bci_online.sources.header import StreamColumn
from calibration_free.arrays import Floats
from calibration_free.errors import InputError

MAX_BODY_BYTES = 10 * 2**20
SIMULATED = "bci-online simulated"  # by which our own servers say that they are no amplifier
_KINDS = (b"CTRL", b"DATA", b"FILE")


class Malformed(InputError):
    """The bytes do not follow the protocol. The message is a clause, such as `it sent ...`."""


class Unsupported(InputError):
    """The server is set up in a way that we cannot read, so connecting again would not help."""


class Packet(NamedTuple):
    """One header and its body."""

    kind: bytes  # CTRL, DATA or FILE
    code: int
    request: int
    body: bytes = b""
    first_sample: int = 0  # in Curry's headers only


@dataclass(frozen=True)
class Framing:
    """One protocol's header. It is big-endian, though bodies are little-endian."""

    numbered: bool  # Curry's, which also holds a sample number and an uncompressed length

    @property
    def header(self) -> struct.Struct:
        """Its layout: 20 bytes for Curry, 12 for Acquire."""
        return _NUMBERED if self.numbered else _PLAIN

    def pack(self, packet: Packet) -> bytes:
        """Return a packet as it travels."""
        size = len(packet.body)
        rest = (packet.first_sample, size, size) if self.numbered else (size,)
        return self.header.pack(packet.kind, packet.code, packet.request, *rest) + packet.body

    def unpack(self, buffer: bytearray) -> Packet | None:
        """Remove the first packet from the bytes received, and return it; None until it is whole.

        Raises:
            Malformed: as soon as the header shows another protocol, or a body over 10 MiB.
        """
        if not any(kind.startswith(buffer[:4]) for kind in _KINDS):
            raise Malformed("it sent something that is no Neuroscan packet")
        if len(buffer) < (start := self.header.size):
            return None
        kind, code, request, *rest = self.header.unpack_from(buffer)
        first_sample, size = rest[:2] if self.numbered else (0, rest[0])
        if size > MAX_BODY_BYTES:
            raise Malformed(f"it announced a packet of {size:,} bytes, and the limit is 10 MiB")
        if len(buffer) < start + size:
            return None
        body = bytes(buffer[start : start + size])
        del buffer[: start + size]
        return Packet(kind, code, request, body, first_sample)


_NUMBERED, _PLAIN = struct.Struct(">4sHHIII"), struct.Struct(">4sHHI")


@dataclass(frozen=True)
class Setup:
    """What the amplifier will send. It must be the same after a reconnection."""

    columns: tuple[StreamColumn, ...]
    sfreq: float
    dtype: str  # of one value, for NumPy
    simulated: bool = False
    n_labels: int = 0  # that it listed, if those were too many to be given to the columns
    block_size: int = 0  # samples in each packet, if the protocol fixes it


class Samples(NamedTuple):
    """A block of the signal."""

    values: np.ndarray  # (n_samples, n_columns), unscaled
    first: int | None = None  # the number of its first sample, if the protocol has one


class Events(NamedTuple):
    """Events that came apart from the signal."""

    found: list[tuple[int, str]]  # the number of the sample, and the label


class Impedances(NamedTuple):
    """One reading of an impedance check."""

    ohms: Floats  # (n_columns,)


class Notice(Enum):
    """A change in the amplifier's state."""

    STARTED = auto()
    STOPPED = auto()
    CHECKING = auto()  # impedances
    CHECKED = auto()


Message = Samples | Events | Impedances | Notice
# Sends a request, and returns the body of the DATA packet with this (code, request). If the reply
# is not required, it is awaited only briefly, and None stands for none.
Ask = Callable[[Packet, tuple[int, int], bool], bytes | None]


@dataclass(frozen=True)
class Dialect:
    """All that differs between the two protocols."""

    name: str  # as `--source` spells it
    port: int  # its usual one
    framing: Framing
    read_setup: Callable[[Ask], Setup]
    decode: Callable[[Packet, Setup], Message | None]  # None for a packet that we do not need
    subscribe: Packet  # asks for the data to be sent to this client, and changes nothing else
    goodbye: tuple[Packet, ...]
    how_to_serve: str  # what to click, as a clause
    stopped: str  # a sentence with the remedy


def read_block(body: bytes, setup: Setup) -> np.ndarray:
    """Return a body as (n_samples, n_columns) values. Malformed if it is no whole samples."""
    width = len(setup.columns)
    if len(body) % (width * np.dtype(setup.dtype).itemsize):
        raise Malformed(f"it sent a block of {len(body)} bytes, which is not {width} channels")
    with np.errstate(invalid="ignore"):  # some bit patterns are signalling NaNs
        return np.frombuffer(body, setup.dtype).reshape(-1, width).astype(float)
