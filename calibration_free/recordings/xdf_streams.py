"""The streams of an XDF file (github.com/sccn/xdf), whole or damaged.

Unlike pyxdf, this leaves the samples on disk until they are asked for.
"""

import struct
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import BinaryIO
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml.ElementTree import fromstring

from calibration_free.arrays import Floats, Ints
from calibration_free.errors import InputError

_HEADER, _SAMPLES, _CLOCK_OFFSET, _LAST_TAG = 2, 3, 4, 6
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_MAX_CHUNK_BYTES = 1_000_000_000
_DTYPES = {"float32": "<f4", "double64": "<f8", "string": ""} | {
    f"int{8 * size}": f"<i{size}" for size in (1, 2, 4, 8)
}
_DAMAGE = (ValueError, LookupError, struct.error, ParseError)


@dataclass(eq=False)
class XdfStream:
    """One stream: its header as XML, its stamps, and an index of its samples in the file."""

    path: Path
    info: Element
    n_channels: int
    sfreq: float  # as declared; 0 if irregular
    dtype: str  # empty for strings
    stamps: Floats = field(default_factory=lambda: np.empty(0))  # as written, on its own clock
    cells: list[list[bytes]] = field(default_factory=list)  # the samples of a string stream
    clock_offsets: list[tuple[int, float, float]] = field(default_factory=list)  # sample, at, by
    damaged: bool = False  # part of the file could not be read
    _chunks: list[tuple[int, int]] = field(default_factory=list)  # place and size in the file
    _firsts: list[int] = field(default_factory=lambda: [0])  # each chunk's first sample

    @property
    def name(self) -> str:
        """What its sender called it."""
        return (self.info.findtext("name") or "").strip()

    @property
    def kind(self) -> str:
        """Its LSL type, such as `EEG` or `Markers`."""
        return (self.info.findtext("type") or "").strip()

    @cached_property
    def strings(self) -> list[str]:
        """The first channel of a string stream, as UTF-8."""
        return [row[0].decode(errors="replace") for row in self.cells]

    def written_before(self, place: int) -> int:
        """Return how many of its samples were written before a place in the file."""
        return self._firsts[bisect_right(self._chunks, (place, 0))]

    def place(self, sample: int) -> int:
        """Return where in the file a sample was written."""
        return self._chunks[bisect_right(self._firsts, sample) - 1][0]

    def read(self, start: int, stop: int, columns: Sequence[int] | None = None) -> Floats:
        """Return (n_samples, n_columns) of a numeric stream."""
        stop = min(stop, self._firsts[-1])
        first = bisect_right(self._firsts, start) - 1
        parts = [np.empty((0, self.n_channels), self.dtype)]
        with self.path.open("rb") as file:
            for index in range(first, bisect_right(self._firsts, stop - 1)):
                parts.append(self._part(file, index, start, stop))
        data = np.concatenate(parts)
        return data if columns is None else data[:, list(columns)]

    def _part(self, file: BinaryIO, index: int, start: int, stop: int) -> Floats:
        place, size = self._chunks[index]
        first, count = self._firsts[index], self._firsts[index + 1] - self._firsts[index]
        low, high = max(start - first, 0), min(stop - first, count)
        step = 9 + self.n_channels * np.dtype(self.dtype).itemsize
        if size == count * step:  # every sample is stamped, so a part can be read alone
            place, size, low, high = place + low * step, (high - low) * step, 0, high - low
            count = high
        file.seek(place)
        return _numbers(file.read(size), count, self)[1][low:high]

    def _add(self, body: bytes, place: int) -> Floats:
        """Index a chunk of samples and return its stamps, NaN where they are left out."""
        count, start = _varint(body, 0)
        if self.dtype:
            stamps = _numbers(body[start:], count, self)[0]
        else:
            stamps, texts = _strings(body[start:], count, self.n_channels)
            self.cells += texts
        if len(stamps):
            self._chunks.append((place + start, len(body) - start))
            self._firsts.append(self._firsts[-1] + len(stamps))
        return stamps


def read_streams(path: str | Path) -> list[XdfStream]:
    """Read all that is whole: up to a cut, and again from the next boundary after damage."""
    path = Path(path).absolute()
    streams: dict[int, XdfStream] = {}
    stamps: dict[int, list[Floats]] = {}
    damaged = False
    with path.open("rb") as file:
        if file.read(4) != b"XDF:":
            raise InputError("It does not begin as an XDF file does. Choose another file.")
        for tag, place, content in _chunks(file, path.stat().st_size):
            try:
                _take(tag, place, content, path, streams, stamps)
            except _DAMAGE:
                damaged = True
    for key, stream in streams.items():
        stream.stamps, stream.damaged = _filled(np.concatenate(stamps[key]), stream.sfreq), damaged
    return list(streams.values())


def _take(
    tag: int,
    place: int,
    content: bytes,
    path: Path,
    streams: dict[int, XdfStream],
    stamps: dict[int, list[Floats]],
) -> None:
    (key,) = struct.unpack_from("<I", content)
    if tag == _HEADER and key not in streams:
        streams[key], stamps[key] = _stream(path, content[4:]), [np.empty(0)]
    elif tag == _SAMPLES:
        stamps[key].append(streams[key]._add(content[4:], place + 4))
    elif tag == _CLOCK_OFFSET:
        time, offset = struct.unpack_from("<dd", content, 4)
        if abs(time) < 1e12 and abs(offset) < 1e12:
            streams[key].clock_offsets.append((streams[key]._firsts[-1], time, offset))


def _chunks(file: BinaryIO, end: int) -> Iterator[tuple[int, int, bytes]]:
    """Yield each chunk's tag, place and content, and an empty chunk where the file is damaged."""
    place = 4
    while place < end:
        file.seek(place)
        head = file.read(11)
        try:
            size, start = _varint(head, 0)
            (tag,) = struct.unpack_from("<H", head, start)
        except _DAMAGE:
            size = start = tag = 0
        if 2 <= size <= _MAX_CHUNK_BYTES and 0 < tag <= _LAST_TAG:
            after = place + start + size
            if after <= end or _next_boundary(file, place + start + 2, end) == end:
                file.seek(place + start + 2)
                yield tag, place + start + 2, file.read(min(after, end) - place - start - 2)
                if after > end:
                    yield 0, end, b""
                place = after
                continue
        yield 0, place, b""
        place = _next_boundary(file, place + 1, end)


def _next_boundary(file: BinaryIO, place: int, end: int) -> int:
    while place < end:
        file.seek(place)
        found = file.read(65536 + len(_BOUNDARY)).find(_BOUNDARY)
        if found >= 0:
            return place + found + len(_BOUNDARY)
        place += 65536
    return end


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """Return a length and the place after it."""
    (value,) = struct.unpack_from({1: "<B", 4: "<I", 8: "<Q"}[data[at]], data, at + 1)
    return value, at + 1 + data[at]


def _stream(path: Path, xml: bytes) -> XdfStream:
    info = fromstring(xml.decode(errors="replace"))
    n_channels = int(info.findtext("channel_count") or "")
    sfreq = float((info.findtext("nominal_srate") or "0").replace(",", "."))
    if not (0 < n_channels < 1e6 and 0 <= sfreq < 1e9):
        raise ValueError("impossible stream header")
    dtype = _DTYPES[(info.findtext("channel_format") or "").strip()]
    return XdfStream(path, info, n_channels, sfreq, dtype)


def _numbers(body: bytes, count: int, stream: XdfStream) -> tuple[Floats, Floats]:
    """Return the stamps and values of the whole samples in a chunk."""
    width = stream.n_channels * np.dtype(stream.dtype).itemsize
    step = 9 + width
    if count and len(body) == count * step and body[::step].count(8) == count:  # all are stamped
        shape, strides = (count, stream.n_channels), (step, width // stream.n_channels)
        every = np.ndarray(count, "<f8", body, 1, (step,))
        return every.copy(), np.ndarray(shape, stream.dtype, body, 9, strides)
    stamps: list[float] = []
    values, at = [], 0
    while len(stamps) < count and at < len(body) and body[at] in (0, 8):
        after = at + 1 + body[at] + width
        if after > len(body):
            break
        stamps.append(struct.unpack_from("<d", body, at + 1)[0] if body[at] else np.nan)
        values.append(body[after - width : after])
        at = after
    whole = np.frombuffer(b"".join(values), stream.dtype)
    return np.array(stamps), whole.reshape(-1, stream.n_channels)


def _strings(body: bytes, count: int, n_channels: int) -> tuple[Floats, list[list[bytes]]]:
    stamps: list[float] = []
    texts: list[list[bytes]] = []
    at = 0
    while len(stamps) < count and at < len(body) and body[at] in (0, 8):
        try:
            stamp = struct.unpack_from("<d", body, at + 1)[0] if body[at] else np.nan
            at += 1 + body[at]
            row = []
            for _ in range(n_channels):
                size, start = _varint(body, at)
                at = start + size
                row.append(body[start:at])
        except (*_DAMAGE, OverflowError):
            break
        if at <= len(body):
            stamps.append(stamp)
            texts.append(row)
    return np.array(stamps), texts


def _filled(stamps: Floats, sfreq: float) -> Floats:
    """A sample with no stamp, or an impossible one, follows the one before at the stream's rate."""
    known = (stamps > -1e12) & (stamps < 1e12)
    if known.all():
        return stamps
    index: Ints = np.arange(len(stamps))
    last = np.maximum.accumulate(np.where(known, index, np.argmax(known)))
    return np.where(known, stamps, 0.0)[last] + (index - last) * (1 / sfreq if sfreq > 1e-3 else 0)
