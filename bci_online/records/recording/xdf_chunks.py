"""Encodes the chunks of XDF 1.0 (github.com/sccn/xdf). pyxdf only reads."""

import struct
import uuid
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any
from xml.etree import ElementTree

import numpy as np

from bci_online.records.text import printable
from calibration_free.arrays import Floats

_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _BOUNDARY, _FOOTER = range(1, 7)


def _length(n: int) -> bytes:
    return struct.pack("<BB", 1, n) if n < 256 else struct.pack("<BI", 4, n)


def _chunk(tag: int, content: bytes, stream: int | None = None) -> bytes:
    prefix = struct.pack("<H", tag) if stream is None else struct.pack("<HI", tag, stream)
    return _length(len(prefix) + len(content)) + prefix + content


def _element(tag: str, content: Any) -> ElementTree.Element:
    element = ElementTree.Element(tag)
    if not isinstance(content, Mapping):
        element.text = printable(str(content))
        return element
    for key, value in content.items():
        element.extend(_element(key, v) for v in (value if isinstance(value, list) else [value]))
    return element


def _info(**fields: Any) -> bytes:
    text = ElementTree.tostring(_element("info", fields), encoding="unicode")
    return f'<?xml version="1.0"?>{text}'.encode()


BOUNDARY = _chunk(_BOUNDARY, bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4"))


def file_header(started: datetime) -> bytes:
    """Encode the bytes that every XDF file begins with."""
    fields = _info(version="1.0", datetime=f"{started:%Y-%m-%dT%H:%M:%S%z}")
    return b"XDF:" + _chunk(_FILE_HEADER, fields)


def stream_header(
    stream: int,
    name: str,
    kind: str,
    channels: list[dict[str, str]],
    sfreq: float,
    number_format: str,
    desc: Mapping[str, Any],
) -> bytes:
    """Encode the chunk that declares a stream. It must come before the stream's samples.

    Args:
        stream: the id by which later chunks name the stream.
        name, kind: its LSL name and type.
        channels: for each channel its description, such as `label` and `unit`.
        sfreq: its rate in Hz; 0 if it is irregular.
        number_format: `float32` or `string`.
        desc: further XML elements. A mapping nests, and a list repeats its key.
    """
    fields = _info(
        name=name,
        type=kind,
        channel_count=len(channels),
        nominal_srate=float(sfreq),
        channel_format=number_format,
        source_id=name,
        uid=uuid.uuid4(),
        created_at=0.0,
        desc={"channels": {"channel": channels}, **desc},
    )
    return _chunk(_STREAM_HEADER, fields, stream)


def numbers(stream: int, times: Floats, values: Floats) -> bytes:
    """Encode (n_samples, n_channels) as float32, each sample with its own time stamp."""
    rows = np.empty(len(times), [("size", "u1"), ("time", "<f8"), ("row", "<f4", values.shape[1:])])
    with np.errstate(over="ignore"):  # a broken amplifier's 1e300 is kept as infinity
        rows["size"], rows["time"], rows["row"] = 8, times, values
    return _chunk(_SAMPLES, _length(len(rows)) + rows.tobytes(), stream)


def strings(stream: int, times: Sequence[float], texts: Sequence[str]) -> bytes:
    """Encode samples of a one-channel string stream as UTF-8, each with its time stamp."""
    encoded = (text.encode(errors="replace") for text in texts)
    rows = (
        struct.pack("<Bd", 8, time) + _length(len(text)) + text
        for time, text in zip(times, encoded, strict=True)
    )
    return _chunk(_SAMPLES, _length(len(times)) + b"".join(rows), stream)


def zero_clock_offset(stream: int, time: float) -> bytes:
    """Encode that at `time` a stream's clock was the file's, so that readers shift nothing."""
    return _chunk(_CLOCK_OFFSET, struct.pack("<dd", time, 0.0), stream)


def footer(stream: int, first: float, last: float, count: int) -> bytes:
    """Encode the end of a stream: its first and last time stamps, and its number of samples."""
    fields = _info(first_timestamp=first, last_timestamp=last, sample_count=count)
    return _chunk(_FOOTER, fields, stream)
