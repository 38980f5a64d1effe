"""Write XDF as LabRecorder does, with whatever time stamps a test or the fuzzer wants."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

_DTYPES = {"float32": "<f4", "double64": "<f8", "int32": "<i4", "int16": "<i2"}
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")


@dataclass(frozen=True)
class GeneratedStream:
    """One stream for `xdf_bytes`. `form` is its XDF channel format."""

    name: str
    kind: str
    values: Any  # (n_samples, n_channels) numbers or strings, or one string a sample
    stamps: Any  # NaN leaves a stamp out
    sfreq: float = 0.0
    form: str = "float32"
    labels: Sequence[str] = ()
    unit: str = ""
    desc: str = ""
    written: Any = None  # when each sample reached the recorder, if not at its stamp
    offsets: Sequence[tuple[float, float, float]] = ()  # when written, the stream's time, offset


def markers(labels: Sequence[str], stamps: Any, **more: Any) -> GeneratedStream:
    """Make a stream of strings named `cues`."""
    return GeneratedStream("cues", "Markers", labels, stamps, form="string", **more)


def xdf_bytes(*streams: GeneratedStream) -> bytes:
    """Interleave the streams in chunks of a second, with a boundary every ten."""
    parts = [b"XDF:", _chunk(1, b'<?xml version="1.0"?><info><version>1.0</version></info>')]
    timed: list[tuple[float, bytes]] = []
    for key, stream in enumerate(streams, 1):
        parts.append(_chunk(2, struct.pack("<I", key) + _header(stream)))
        seconds = np.floor(stream.stamps if stream.written is None else stream.written)
        for second in np.unique(seconds):
            rows = [_sample(stream, int(i)) for i in np.flatnonzero(seconds == second)]
            timed.append((second + 1, _chunk(3, struct.pack("<IBI", key, 4, len(rows)), *rows)))
        timed += [(at, _chunk(4, struct.pack("<Idd", key, *rest))) for at, *rest in stream.offsets]
    timed += [(at, _chunk(5, _BOUNDARY)) for at in {at for at, _ in timed if at % 10 == 0}]
    return b"".join(parts + [chunk for _, chunk in sorted(timed, key=lambda item: item[0])])


def _chunk(tag: int, *parts: bytes) -> bytes:
    content = b"".join(parts)
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def _header(stream: GeneratedStream) -> bytes:
    count = (*np.shape(stream.values), 1)[1]
    channels = "".join(
        f"<channel><label>{label}</label><unit>{stream.unit}</unit></channel>"
        for label in stream.labels
    )
    return (
        f'<?xml version="1.0"?><info><name>{stream.name}</name><type>{stream.kind}</type>'
        f"<channel_count>{count}</channel_count><nominal_srate>{stream.sfreq}</nominal_srate>"
        f"<channel_format>{stream.form}</channel_format>"
        f"<desc><channels>{channels}</channels>{stream.desc}</desc></info>"
    ).encode()


def _sample(stream: GeneratedStream, index: int) -> bytes:
    stamp, value = stream.stamps[index], stream.values[index]
    head = b"\x00" if np.isnan(stamp) else struct.pack("<Bd", 8, stamp)
    if stream.form == "string":
        cells = [value] if isinstance(value, str) else value
        texts = (cell.encode(errors="surrogateescape") for cell in cells)
        return head + b"".join(struct.pack("<BI", 4, len(text)) + text for text in texts)
    return head + np.asarray(value).astype(_DTYPES[stream.form]).tobytes()
