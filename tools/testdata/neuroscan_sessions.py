"""What a Neuroscan server sends in a short session, and a reader of it that needs no socket."""

from pathlib import Path

import numpy as np

from bci_online.sources.neuroscan import acquire, curry
from bci_online.sources.neuroscan.packets import Dialect, Malformed, Packet, Samples

_VALUES = np.arange(12).reshape(4, 3)  # two electrodes and the trigger
_READ_BYTES = 97  # so that packets arrive in parts


def curry_sessions() -> list[bytes]:
    """Return the replies to the set-up, then samples, an event, impedances and a notice."""
    columns = (("C3", 0), ("C4", 0), ("Trigger", curry.TRIGGER_TYPE))
    records = (curry.CHANNEL.pack(0, name.encode("utf-16-le"), kind, 0) for name, kind in columns)
    packets = (
        Packet(b"DATA", *curry.BASICS, curry.BASIC_INFO.pack(16, 3, 250, 4)),
        Packet(b"DATA", *curry.STATUS, (1).to_bytes(4, "little")),
        Packet(b"DATA", *curry.CHANNELS, b"".join(records)),
        Packet(b"DATA", *curry.SAMPLES, _VALUES.astype("<f4").tobytes(), 100),
        Packet(b"DATA", *curry.EVENTS, curry.EVENT.pack(1, 101, 101, 101, b"")),
        Packet(b"DATA", *curry.IMPEDANCES, np.ones(3, "<f4").tobytes()),
        Packet(b"CTRL", 1, 2),
    )
    return [b"".join(map(curry.CURRY.framing.pack, packets))]


def acquire_sessions() -> list[bytes]:
    """Return the replies to the set-up and two blocks, in 16 bits and in 32."""
    edf_header = b"2".ljust(4).rjust(256) + b"C3".ljust(16) + b"C4".ljust(16)
    sessions = []
    for dtype, what in acquire.SAMPLES.items():
        basics = acquire.BASIC_INFO.pack(28, 2, 1, len(_VALUES), 250, int(dtype[-1]), 0.1)
        packets = (
            Packet(b"DATA", *acquire.BASICS, basics),
            Packet(b"DATA", *acquire.EDF_HEADER, edf_header),
            *[Packet(b"DATA", *what, _VALUES.astype(dtype).tobytes())] * 2,
        )
        sessions.append(b"".join(map(acquire.ACQUIRE.framing.pack, packets)))
    return sessions


def read_session(dialect: Dialect, path: Path) -> None:
    """Parse a file of a server's bytes as a connection would. Raises InputError as that does."""
    content, buffer, packets = path.read_bytes(), bytearray(), list[Packet]()
    for start in range(0, len(content), _READ_BYTES):
        buffer += content[start : start + _READ_BYTES]
        while packet := dialect.framing.unpack(buffer):
            packets.append(packet)

    def ask(_: Packet, what: tuple[int, int], required: bool) -> bytes | None:
        reply = next(
            (p.body for p in packets if (p.kind, p.code, p.request) == (b"DATA", *what)), None
        )
        if reply is None and required:
            raise Malformed("it did not answer")
        return reply

    setup = dialect.read_setup(ask)
    assert setup.columns and setup.sfreq > 0
    for packet in packets:
        if isinstance(message := dialect.decode(packet, setup), Samples):
            assert message.values.shape[1] == len(setup.columns)
