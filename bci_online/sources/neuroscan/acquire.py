"""The protocol of Acquire's server (Scan 4).

Only requests that read are defined here. Those with the code 2 control the amplifier, and are
never sent.
"""

import math
import struct

from bci_online.sources.header import StreamColumn
from bci_online.sources.neuroscan.packets import (
    SIMULATED,
    Ask,
    Dialect,
    Framing,
    Malformed,
    Message,
    Notice,
    Packet,
    Samples,
    Setup,
    read_block,
)
from calibration_free.recordings.limits import MAX_CHANNELS, MAX_SFREQ

ASK_EDF_HEADER, SUBSCRIBE, UNSUBSCRIBE, ASK_BASICS = (
    Packet(b"CTRL", 3, request) for request in (1, 3, 4, 5)
)
CLOSING = Packet(b"CTRL", 1, 2)
# The (code, request) of DATA packets.
EDF_HEADER, BASICS = (1, 2), (1, 3)
SAMPLES = {"<i2": (2, 1), "<i4": (2, 2)}
_ENDINGS = ((1, 3), (2, 2))  # CTRL packets: the server has closed; acquisition has stopped

# Its size, signal channels, event channels, samples in a block, Hz, bytes in a value, µV a count.
BASIC_INFO = struct.Struct("<6if")
_EDF_COUNT, _EDF_LABELS, _EDF_LABEL_BYTES = slice(252, 256), 256, 16


def read_setup(ask: Ask) -> Setup:
    """Ask for the rate, the scale and the labels. Some servers send no labels.

    Raises:
        Malformed: if the basic information is impossible.
    """
    basics = ask(ASK_BASICS, BASICS, True) or b""
    parse_setup(basics, b"")  # nothing more is sent to a server that is not Acquire
    return parse_setup(basics, ask(ASK_EDF_HEADER, EDF_HEADER, False) or b"")


def parse_setup(basics: bytes, edf_header: bytes) -> Setup:
    """Combine the basic information with an EDF header, which may be empty or damaged."""
    if len(basics) < BASIC_INFO.size:
        raise Malformed(f"its basic information has only {len(basics)} bytes")
    _, n_signal, n_event, block, sfreq, value_bytes, scale = BASIC_INFO.unpack_from(basics)
    shape_fits = n_signal > 0 and 0 <= n_event <= MAX_CHANNELS - n_signal and block > 0
    if not (shape_fits and 0 < sfreq <= MAX_SFREQ and value_bytes in (2, 4)):
        raise Malformed(f"it states {n_signal} channels of {value_bytes} bytes at {sfreq} Hz")
    if not 0 < scale < math.inf:
        raise Malformed(f"it states {scale:g} µV for one count")
    labels = _labels(edf_header)
    too_many = len(labels) > n_signal + max(n_event, 1)  # the header may count an event channel
    names = [""] * n_signal if too_many or len(labels) < n_signal else labels[:n_signal]
    columns = (
        *(StreamColumn(name, microvolts_per_count=scale) for name in names),
        *(StreamColumn(f"Trigger {index + 1}" if index else "Trigger") for index in range(n_event)),
    )
    simulated = SIMULATED.encode() in edf_header[:_EDF_LABELS]
    dtype = f"<i{value_bytes}"
    return Setup(columns, float(sfreq), dtype, simulated, len(labels) * too_many, block)


def _labels(edf_header: bytes) -> list[str]:
    count = edf_header[_EDF_COUNT].strip(b" \0")
    end = _EDF_LABELS + _EDF_LABEL_BYTES * (int(count) if count.isdigit() else 0)
    if end > len(edf_header):
        return []
    starts = range(_EDF_LABELS, end, _EDF_LABEL_BYTES)
    fields = (edf_header[at : at + _EDF_LABEL_BYTES].partition(b"\0")[0] for at in starts)
    return ["".join(filter(str.isprintable, field.decode("latin-1"))).strip() for field in fields]


def decode(packet: Packet, setup: Setup) -> Message | None:
    """Return what a packet says; None if that is nothing that we need.

    Raises:
        Malformed: if a block is not of the size that was stated, as after a change of set-up.
    """
    what = packet.code, packet.request
    if packet.kind == b"CTRL":
        return Notice.STOPPED if what in _ENDINGS else None
    if packet.kind != b"DATA" or what not in SAMPLES.values():
        return None
    values = read_block(packet.body, setup)
    if what != SAMPLES[setup.dtype] or len(values) != setup.block_size:
        raise Malformed(f"it sent a block of {len(packet.body)} bytes, not of the stated size")
    return Samples(values)


ACQUIRE = Dialect(
    "acquire",
    4000,
    Framing(numbered=False),
    read_setup,
    decode,
    SUBSCRIBE,
    (UNSUBSCRIBE, CLOSING),
    how_to_serve="click the S symbol at the top right of Acquire and start the server",
    stopped="Acquire sends no samples. Start the acquisition in Acquire.",
)
