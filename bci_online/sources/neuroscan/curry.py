"""Curry's NetStreaming protocol, as Curry 8 speaks it.

Only requests that read are defined here. Those from 10 to 15, and 17, control the amplifier and
the recording, and are never sent.
"""

import struct

from bci_online.sources.header import StreamColumn
from bci_online.sources.neuroscan.packets import (
    SIMULATED,
    Ask,
    Dialect,
    Events,
    Framing,
    Impedances,
    Malformed,
    Message,
    Notice,
    Packet,
    Samples,
    Setup,
    Unsupported,
    read_block,
)
from calibration_free.errors import InputError
from calibration_free.recordings.limits import MAX_CHANNELS, MAX_SFREQ

ASK_CHANNELS, ASK_STATUS, ASK_BASICS, SUBSCRIBE, UNSUBSCRIBE = (
    Packet(b"CTRL", 2, request) for request in (3, 4, 6, 8, 9)
)
# The (code, request) of DATA packets.
BASICS, CHANNELS, STATUS = (1, 2), (1, 4), (1, 7)
SAMPLES, COMPRESSED, EVENTS, IMPEDANCES = (2, 1), (2, 2), (3, 3), (4, 1)
NOTICES = {1: Notice.STARTED, 2: Notice.STOPPED, 3: Notice.CHECKING, 4: Notice.CHECKED}

BASIC_INFO = struct.Struct("<4i")  # its size, channels, Hz, bytes in a value; two flags follow
CHANNEL = struct.Struct("<i80sii")  # id, label, channel type, device type; more follows
EVENT = struct.Struct("<iIII520s")  # code, latency, first sample, last sample, text
TRIGGER_TYPE, _TRIGGER_DEVICE = 3, -3
_STOPPED = "Curry's amplifier is not running. Connect and start it in Curry."


def read_setup(ask: Ask) -> Setup:
    """Ask for the rate and the channels.

    The first request is one that Acquire does not define. It would take the later ones for
    commands, so they are sent only after a valid reply.

    Raises:
        InputError: if the amplifier is stopped, or a reply is malformed or unsupported.
    """
    n_channels, sfreq = parse_basics(ask(ASK_BASICS, BASICS, True) or b"")
    status = ask(ASK_STATUS, STATUS, False)
    if status and int.from_bytes(status[:4], "little") != 1:
        raise InputError(_STOPPED)
    columns = parse_channels(ask(ASK_CHANNELS, CHANNELS, True) or b"", n_channels)
    return Setup(columns, sfreq, "<f4", any(column.label == SIMULATED for column in columns))


def parse_basics(body: bytes) -> tuple[int, float]:
    """Return the number of columns, the trigger's included, and the rate in Hz."""
    if len(body) < BASIC_INFO.size:
        raise Malformed(f"its basic information has only {len(body)} bytes")
    _, n_channels, sfreq, value_bytes = BASIC_INFO.unpack_from(body)
    if -1 in (n_channels, sfreq):
        raise InputError(_STOPPED)
    if not (0 < n_channels <= MAX_CHANNELS and 0 < sfreq <= MAX_SFREQ and value_bytes in (2, 4)):
        raise Malformed(f"it states {n_channels} channels of {value_bytes} bytes at {sfreq} Hz")
    if value_bytes == 2:
        raise Unsupported(
            "Curry sends 16-bit values, whose scale it does not state. Set its NetStreaming "
            "server to send uncompressed 32-bit values."
        )
    return n_channels, float(sfreq)


def parse_channels(body: bytes, n_channels: int) -> tuple[StreamColumn, ...]:
    """Read a record for each column. Their size differs between versions, their start does not."""
    size, rest = divmod(len(body), n_channels)
    if rest or size < CHANNEL.size:
        raise Malformed(f"it describes {n_channels} channels in {len(body)} bytes")
    columns = []
    for start in range(0, len(body), size):
        _, text, channel_type, device_type = CHANNEL.unpack_from(body, start)
        label = _text(text)
        if channel_type == TRIGGER_TYPE or device_type == _TRIGGER_DEVICE:
            columns.append(StreamColumn(label or "Trigger", "Trigger"))
        else:
            kind = "other" if channel_type or device_type else "EEG"
            columns.append(StreamColumn(label, kind, "microvolts"))
    return tuple(columns)


def decode(packet: Packet, setup: Setup) -> Message | None:
    """Return what a packet says; None if that is nothing that we need.

    Raises:
        Malformed: if its length does not fit its kind.
        Unsupported: if the samples are compressed.
    """
    what, body = (packet.code, packet.request), packet.body
    if packet.kind != b"DATA":
        return NOTICES.get(packet.request) if (packet.kind, packet.code) == (b"CTRL", 1) else None
    if what == SAMPLES:
        return Samples(read_block(body, setup), packet.first_sample)
    if what == COMPRESSED:
        raise Unsupported(
            "Curry sends compressed data, which cannot be read. In its NetStreaming settings, "
            "switch 'Use Compressed Format' off, and connect again."
        )
    if what == EVENTS:
        if len(body) % EVENT.size:
            raise Malformed(f"it sent {len(body)} bytes of events, where each has {EVENT.size}")
        records = EVENT.iter_unpack(body)
        return Events([(start, str(code or _text(text))) for code, _, start, _, text in records])
    if what == IMPEDANCES and len(body) == 4 * len(setup.columns):
        return Impedances(read_block(body, setup)[0])
    return None


def _text(field: bytes) -> str:
    """What follows the first zero is whatever was in the server's memory."""
    text = field.decode("utf-16-le", errors="replace").partition("\0")[0]
    return "".join(filter(str.isprintable, text)).strip()


CURRY = Dialect(
    "curry",
    4455,
    Framing(numbered=True),
    read_setup,
    decode,
    SUBSCRIBE,
    (UNSUBSCRIBE,),
    how_to_serve="in Curry's Amplifier Control, switch the NetStreaming server on",
    stopped=_STOPPED,
)
