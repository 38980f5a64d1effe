"""EDF, EDF+, BDF and BDF+ (edfplus.info).

Read here because MNE closes the gaps of a discontinuous file, renames repeated labels, and
resamples the EEG with a filter that looks ahead when another channel is faster.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from calibration_free.arrays import Floats, Ints
from calibration_free.errors import InputError
from calibration_free.intake.labels import is_eeg, is_trigger
from calibration_free.intake.losses import BREAK_S
from calibration_free.intake.units import microvolts_per
from calibration_free.recordings.limits import check_events, check_shape
from calibration_free.recordings.recording import Event
from calibration_free.recordings.table import Column, Table
from calibration_free.recordings.text import CODE_PAGE_NOTE, decode, is_code_page
from calibration_free.signal.montage import standard_name

_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_BLOCK_BYTES = 4_000_000
_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)\x00?")


@dataclass(frozen=True)
class _Signal:
    label: str
    unit: str
    gain: float
    offset: float
    first: int  # its place in a record, in samples
    count: int  # samples a record


@dataclass(frozen=True, eq=False)
class _Records:
    path: Path
    header_bytes: int
    record_bytes: int
    width: int  # bytes a sample

    def read(self, first: int, count: int) -> Ints:
        """Return (count, record_bytes) bytes. Not mapped, so memory stays flat."""
        offset = self.header_bytes + first * self.record_bytes
        data = np.fromfile(self.path, np.uint8, count * self.record_bytes, offset=offset)
        return data.reshape(count, self.record_bytes)

    def part(self, records: Ints, signal: _Signal) -> Ints:
        return records[:, signal.first * self.width : (signal.first + signal.count) * self.width]

    def digital(self, records: Ints, signal: _Signal) -> Ints:
        part = self.part(records, signal)
        if self.width == 2:
            return part.view("<i2")
        high = part[:, 2::3].astype(np.int8).astype(np.int32)
        return high << 16 | part[:, 1::3].astype(np.int32) << 8 | part[:, ::3]


@dataclass(frozen=True, eq=False)
class _Samples:
    records: _Records
    signals: list[_Signal]
    count: int  # EEG samples a record

    def __call__(self, start: int, stop: int, columns: Sequence[int]) -> Floats:
        first, skip = divmod(start, self.count)
        records = self.records.read(first, -(-stop // self.count) - first)
        out = np.empty((len(columns), stop - start))
        for row, column in zip(out, columns, strict=True):
            row[:] = self._physical(records, self.signals[column])[skip : skip + stop - start]
        return out.T

    def _physical(self, records: Ints, signal: _Signal) -> Floats:
        digital = self.records.digital(records, signal)
        if signal.count != self.count:
            edges = np.arange(self.count) * signal.count // self.count
            digital = np.maximum.reduceat(digital, edges, axis=1)  # keeps a short pulse
        if _is_biosemi_status(self.records, signal):
            return (digital.ravel() & 0xFFFF).astype(float)
        values = digital.ravel() * signal.gain + signal.offset
        return (
            values.round() if is_trigger(signal.label) or signal.label == "MarkerIndex" else values
        )


def _is_biosemi_status(records: _Records, signal: _Signal) -> bool:
    """BioSemi's codes are digital, under a byte of its own. Exporters stretch theirs instead."""
    return records.width == 3 and signal.label.casefold() == "status" and signal.gain > 0.01


def _new_epochs(records: _Records, status: _Signal, n_records: int) -> list[int]:
    """Return the status samples at which BioSemi's recorder went on after a pause."""
    starts, last = [], 1
    step = max(1, _BLOCK_BYTES // records.record_bytes)
    for first in range(0, n_records, step):
        block = records.read(first, min(step, n_records - first))
        bit = records.part(block, status)[:, 2::3].ravel() & 1  # bit 16
        rises = np.flatnonzero(bit > np.r_[last, bit[:-1]])
        starts += (first * status.count + rises).tolist()
        check_events(len(starts))
        last = int(bit[-1])
    return starts


def read_edf(path: Path) -> Table:
    """Open the signals at the EEG's rate, the annotations, and the gaps between records."""
    head, everything = _header(path)
    notes = [s for s in everything if s.label.endswith("DF Annotations")]
    signals = [s for s in everything if s not in notes and s.count]
    if not signals:
        raise InputError("It holds annotations but no signals. Choose the file with the EEG.")
    width, count, record_s = 3 if head[0] == 255 else 2, _eeg_count(signals), _number(head[244:252])
    sfreq = round(count / record_s, 6) if record_s else 0.0
    check_shape(len(signals), sfreq)
    record_bytes = width * sum(s.count for s in everything)
    records = _Records(path, 256 * (len(everything) + 1), record_bytes, width)
    present = max(0, path.stat().st_size - records.header_bytes) // record_bytes
    stated = int(_number(head[236:244]))
    n_records = min(stated, present) if stated > 0 else present
    columns = [_column(signal, count) for signal in signals]
    table = Table(columns, sfreq, n_records * count, _Samples(records, signals, count))
    if present < stated:
        table.warnings.append(
            f"The file is cut short: {present * record_s:g} of {stated * record_s:g} s are there."
        )
    if other := [s.label for s in signals if s.count != count and standard_name(s.label)]:
        table.warnings.append(f"Left out for having another rate: {', '.join(other)}.")
    starts, table.events = _annotations(records, notes, n_records, table.warnings)
    steps = np.diff(starts) - record_s
    paused = steps.size and steps.max() > BREAK_S and steps.min() > -0.5 / sfreq  # yet called EDF+C
    if (paused or head[192:197] in (b"EDF+D", b"BDF+D")) and len(starts) == n_records:
        table.stamps = _stamps(starts, count, sfreq)
    for status in signals:
        if _is_biosemi_status(records, status) and table.stamps is None:
            table.joins += [
                sample * record_s / status.count
                for sample in _new_epochs(records, status, n_records)
            ]
    return table


def _text(field: bytes) -> str:
    return decode(field.replace(b"\x00", b" "), legacy=True).strip()


def _number(field: bytes) -> float:
    with suppress(ValueError):
        if abs(number := float(_text(field).replace(",", "."))) < 1e15:
            return number
    raise InputError("Its header is not that of an EDF or BDF file. Export it again.")


def _header(path: Path) -> tuple[bytes, list[_Signal]]:
    with path.open("rb") as file:
        head = file.read(256)
        n_signals = int(_number(head[252:256]))
        check_shape(n_signals)
        fields = [[file.read(size) for _ in range(n_signals)] for size in _FIELD_BYTES]
    signals, first = [], 0
    for label, _, unit, *ranges, _, size, _ in zip(*fields, strict=True):
        low, high, digital_low, digital_high = map(_number, ranges)
        gain = (high - low) / (digital_high - digital_low or 1)
        count = max(0, int(_number(size)))
        offset = low - digital_low * gain
        signals.append(_Signal(_text(label), _text(unit), gain, offset, first, count))
        first += count
    return head, signals


def _eeg_count(signals: list[_Signal]) -> int:
    named = [s for s in signals if standard_name(s.label)]
    eeg = named or [s for s in signals if is_eeg(s.label)] or signals
    return Counter(s.count for s in eeg).most_common(1)[0][0]


def _column(signal: _Signal, count: int) -> Column:
    scale = microvolts_per(signal.unit)
    foreign = signal.unit and scale is None and not standard_name(signal.label)
    return Column(signal.label, "misc" if foreign or signal.count != count else "", scale)


def _annotation_records(
    records: _Records, notes: list[_Signal], n_records: int
) -> Iterator[list[bytes]]:
    step = max(1, _BLOCK_BYTES // records.record_bytes)
    for first in range(0, n_records if notes else 0, step):
        block = records.read(first, min(step, n_records - first))
        for rows in zip(*(records.part(block, signal) for signal in notes), strict=True):
            yield [row.tobytes() for row in rows]


def _annotations(
    records: _Records, notes: list[_Signal], n_records: int, warnings: list[str]
) -> tuple[list[float], list[Event]]:
    """Return when each record starts, and the events, both counted from the first sample."""
    starts: list[float] = []
    events: list[Event] = []
    for parts in _annotation_records(records, notes, n_records):
        for i, (onset, duration, texts) in enumerate(_ANNOTATION.findall(b"\x00".join(parts))):
            if i == 0 and texts.startswith(b"\x14"):
                starts.append(float(onset))
            time = float(onset) - (starts[0] if starts else 0)
            if is_code_page(texts) and CODE_PAGE_NOTE not in warnings:
                warnings.append(CODE_PAGE_NOTE)
            labels = [_text(text) for text in texts.split(b"\x14") if text]
            events += [Event(time, label, float(duration or 0)) for label in labels]
        check_events(len(events))
    return [start - starts[0] for start in starts], events


def _stamps(starts: list[float], count: int, sfreq: float) -> Floats | None:
    gaps = np.diff(starts) - count / sfreq
    if not np.all(gaps > -0.5 / sfreq):
        raise InputError("Its records overlap in time. Export it again as continuous EDF+.")
    if np.all(gaps < 0.5 / sfreq):
        return None
    return np.add.outer(starts, np.arange(count) / sfreq).ravel()
