"""XDF as LabRecorder and bci-online write it: one EEG stream, and the events of the others."""

import json
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from calibration_free.arrays import Floats
from calibration_free.errors import InputError
from calibration_free.intake import stamps as clock
from calibration_free.intake.clocks import FOREIGN_S, recorded_offset
from calibration_free.intake.labels import count_question, is_marker_stream
from calibration_free.intake.losses import counter_for, loss_note
from calibration_free.intake.markers import MarkerStream
from calibration_free.intake.units import stream_microvolts_per
from calibration_free.recordings.limits import check_events, check_shape
from calibration_free.recordings.recording import Event
from calibration_free.recordings.table import Column, Table
from calibration_free.recordings.text import CODE_PAGE_NOTE, is_code_page
from calibration_free.recordings.xdf_streams import XdfStream, read_streams

FORMAT_VERSION = 1  # the newest of our own recordings that this reader knows
_MAX_RESETS = 1000
_MARKER_BLOCK = 10_000
_Log = list[tuple[float, dict[str, Any]]]


def read_xdf(path: Path, wanted: str = "", sfreq: float | None = None) -> Table:
    """Open one EEG stream, with the markers of all the others moved onto its clock.

    Args:
        wanted: the stream's name or number, if there are several.
        sfreq: its rate in Hz, if it declares none.
    """
    streams = read_streams(path)
    eeg = _eeg_stream(streams, wanted, path.name)
    rate = eeg.sfreq or sfreq
    check_shape(eeg.n_channels, rate)
    table = Table(_columns(eeg), rate, len(eeg.stamps), eeg.read, stream_name=eeg.name)
    if not rate:
        return table
    table.question = count_question(len(_described(eeg)), eeg.n_channels)
    table.simulated, table.as_decoded = _origin(eeg) == "simulated", _is_ours(eeg)
    stamps = clock.synchronised(eeg.stamps, eeg.clock_offsets)
    if len(clock.resets(stamps)) > _MAX_RESETS:
        raise InputError("Its time stamps are in no order. Check the program that sent the EEG.")
    table.stamps, epochs = clock.timeline(stamps, rate, smooth=not table.as_decoded)
    table.warnings += _warnings(eeg, table.stamps, rate)
    placing = _Placing(eeg, stamps, epochs, table.warnings)
    log: _Log = []
    for stream in streams:
        if stream is not eeg and _is_markers(stream):
            table.events += placing.events(stream, _route(stream, streams))
        elif table.as_decoded and stream.kind == "Log":
            log += _entries(placing.events(stream, stream.name))
        elif stream.name == f"{eeg.name.removesuffix('_EEG')}_CNT" and stream.dtype:
            table.losses += _unicorn_losses(stream, stamps, rate)
    abandoned = {time for time, entry in log if entry.get("kind") == "abandoned"}
    table.events = [event for event in table.events if event.onset_s not in abandoned]
    table.excluded = _stimulated(log)
    table.joins = [time for time, entry in log if entry.get("kind") == "break"]
    table.losses += _logged_losses(log, table.stamps)
    return table


def _origin(stream: XdfStream) -> str:
    return (stream.info.findtext("desc//origin") or "").strip()


def _is_ours(stream: XdfStream) -> bool:
    version = stream.info.findtext("desc/bci_online/format_version")
    if version is not None and version.strip() not in map(str, range(1, FORMAT_VERSION + 1)):
        raise InputError("It was recorded by a newer bci-online. Update bci-online to open it.")
    return version is not None


def _is_markers(stream: XdfStream) -> bool:
    untyped = stream.kind.casefold() in ("", "data", "misc") and stream.n_channels <= 3
    kind = stream.name if untyped else stream.kind
    marked = is_marker_stream(kind, stream.sfreq, stream.n_channels, not stream.dtype)
    return marked and stream.kind != "Log"


def _route(stream: XdfStream, streams: list[XdfStream]) -> str:
    """Number the streams of one name that ran at once. One that was restarted stays one route."""
    twins = [s for s in streams if s.name == stream.name and len(s.stamps) and _is_markers(s)]
    spans = sorted((s.stamps.min(), s.stamps.max()) for s in twins)
    at_once = any(second[0] <= first[1] for first, second in pairwise(spans))
    return (
        f"{stream.name} {twins.index(stream) + 1}" if at_once and stream in twins else stream.name
    )


def _eeg_stream(streams: list[XdfStream], wanted: str, file: str) -> XdfStream:
    signals = [s for s in streams if s.dtype and len(s.stamps) and not _is_markers(s)]
    signals = [s for s in signals if s.sfreq or s.kind.casefold() == "eeg" or s.name == wanted]
    if wanted:
        found = [s for i, s in enumerate(signals, 1) if wanted in (s.name, str(i))]
    else:
        found = [s for s in signals if s.kind.casefold() == "eeg"]
        found = found or [s for s in signals if s.name.casefold().endswith("eeg")]
        if not found and not any(s.kind.casefold() == "eeg" for s in streams):
            found = [s for s in signals if s.name != "bci-online-decisions"]
    if len(found) == 1:
        return found[0]
    if not (found or (wanted and signals)):
        names = ", ".join(f"{s.name} ({len(s.stamps)} samples)" for s in streams[:10]) or "none"
        raise InputError(f"It holds no EEG samples. Its streams: {names}. Choose another file.")
    listed = "; ".join(
        f"{i} {s.name} ({s.n_channels} channels, {_seconds(s):.0f} s)"
        for i, s in enumerate(signals, 1)
        if s in found or not found
    )
    cause = "It has several EEG streams" if found else f"It has no stream {wanted!r}, but"
    raise InputError(f"{cause}: {listed}. Add one's name or number to the path: {file}#NAME.")


def _seconds(stream: XdfStream) -> float:
    return len(stream.stamps) / stream.sfreq if stream.sfreq else float(np.ptp(stream.stamps))


def _described(stream: XdfStream) -> list[Element]:
    return stream.info.findall("desc/channels/channel")


def _label(channel: Element) -> str:
    return (channel.findtext("label") or channel.findtext("name") or "").strip()


def _columns(stream: XdfStream) -> list[Column]:
    columns = [
        Column(
            _label(channel),
            channel.findtext("type") or "",
            stream_microvolts_per(channel.findtext("unit") or ""),
        )
        for channel in _described(stream)[: stream.n_channels]
    ]
    columns += [Column("")] * (stream.n_channels - len(columns))
    if any(column.label for column in columns):
        return columns
    if resolution := stream.info.findtext(".//settings/Resolusion"):  # Neuroscan's spelling
        return [Column("", "", float(resolution))] * (len(columns) - 1) + [Column("Trigger")]
    if (stream.kind, stream.n_channels, stream.sfreq) == ("Data", 17, 250):  # the Unicorn
        return columns[:8] + [Column("", "counter" if i == 15 else "misc") for i in range(8, 17)]
    return columns


@dataclass(frozen=True, eq=False)
class _Placing:
    """Puts the markers of other streams on the time axis of the EEG."""

    eeg: XdfStream
    stamps: Floats  # the EEG's, on the recorder's clock
    epochs: list[clock.Epoch]
    warnings: list[str]

    def events(self, stream: XdfStream, route: str) -> list[Event]:
        if not len(stream.stamps):
            return []
        check_shape(stream.n_channels)
        labels = [_label(channel) for channel in _described(stream)]
        if len(labels) != stream.n_channels:
            labels = [""] * stream.n_channels
        if any(is_code_page(cell) for row in stream.cells for cell in row):
            self.warnings.append(f"{stream.name}: {CODE_PAGE_NOTE}")
        markers = MarkerStream(route, stream.kind, labels, stream.sfreq)
        times, events = self._times(stream), []
        for start in range(0, len(times), _MARKER_BLOCK):
            stop = start + _MARKER_BLOCK
            rows = stream.read(start, stop) if stream.dtype else stream.cells[start:stop]
            events += markers.push(rows, times[start:stop])
            check_events(len(events))
        return events + markers.finish()

    def _times(self, stream: XdfStream) -> Floats:
        stamps = clock.synchronised(stream.stamps, stream.clock_offsets)
        if len(self.epochs) == 1:
            return stamps + self._foreign_offset(stream, stamps) + self.epochs[0].shift
        samples, own_resets = np.arange(len(stamps)), clock.resets(stamps)
        if len(own_resets) == len(self.epochs) - 1:
            shifts = np.array([epoch.shift for epoch in self.epochs])
            return stamps + shifts[np.searchsorted(own_resets, samples, side="right")]
        check_events(len(stamps))
        return stamps + [self._nearest(stamps[i], stream.place(i)).shift for i in samples.tolist()]

    def _foreign_offset(self, stream: XdfStream, stamps: Floats) -> float:
        if stream.name.startswith("bci-online-"):  # our cues are stamped on the EEG's clock
            return 0.0
        some = np.unique(np.linspace(0, len(stamps) - 1, 500).astype(int))
        before = np.array([self.eeg.written_before(stream.place(i)) for i in some.tolist()])
        between = (before > 0) & (before < len(self.stamps))
        offset = recorded_offset(stamps[some[between]], self.stamps[before[between] - 1])
        outside = (stamps < self.stamps[0] - FOREIGN_S) | (stamps > self.stamps[-1] + FOREIGN_S)
        if offset:
            self.warnings.append(
                f"'{stream.name}' and the EEG were on different clocks. Its markers are placed by "
                "the order in which they were recorded, which is right to about half a second."
            )
        elif outside.all() or (outside.any() and self.stamps[0] < 1.0):  # stamped from zero
            self.warnings.append(
                f"{outside.sum()} of the {len(stamps)} markers of '{stream.name}' fall outside "
                "the EEG. The streams may have been on different clocks."
            )
        return offset or 0.0

    def _nearest(self, stamp: float, place: int) -> clock.Epoch:
        """Choose by the stamp and, where a time came round twice, by the place in the file."""

        def distance(epoch: clock.Epoch) -> tuple[float, int]:
            first, last = self.eeg.place(epoch.start), self.eeg.place(epoch.stop - 1)
            return (
                max(epoch.first - stamp, stamp - epoch.last, 0.0),
                max(first - place, place - last, 0),
            )

        return min(self.epochs, key=distance)


def _unicorn_losses(stream: XdfStream, eeg_stamps: Floats, sfreq: float) -> list[tuple[int, int]]:
    """When its streams are split, the Unicorn sends its counter as one of its own."""
    counts = stream.read(0, len(stream.stamps), [0])[:, 0]
    if not (counter := counter_for(counts, sfreq)):
        return []
    lost = counter.push(counts)
    stamps = clock.synchronised(stream.stamps, stream.clock_offsets)[lost != 0]
    samples = np.searchsorted(eeg_stamps, stamps - 0.5 / sfreq).clip(0, len(eeg_stamps) - 1)
    return list(zip(samples.tolist(), lost[lost != 0].tolist(), strict=True))


def _logged_losses(log: _Log, times: Floats) -> list[tuple[int, int]]:
    counts = ((time, e.get("count")) for time, e in log if e.get("kind") == "lost_samples")
    return [
        (min(int(np.searchsorted(times, time)), len(times) - 1), count)
        for time, count in counts
        if isinstance(count, int) and 0 < count < 10**9
    ]


def _entries(events: list[Event]) -> _Log:
    log = []
    for event in events:
        with suppress(ValueError, RecursionError):
            if isinstance(entry := json.loads(event.label), dict):
                log.append((event.onset_s, entry))
    return log


def _stimulated(log: _Log) -> tuple[tuple[float, float], ...]:
    spans, start = [], None
    for time, entry in log:
        if entry.get("kind") != "stimulation":
            continue
        if entry.get("on") and start is None:
            start = time
        elif not entry.get("on") and start is not None:
            spans.append((start, time))
            start = None
    return tuple(spans if start is None else [*spans, (start, math.inf)])


def _warnings(eeg: XdfStream, times: Floats, sfreq: float) -> Iterator[str]:
    if 0 < (n_labels := len(_described(eeg))) < eeg.n_channels:
        yield (
            f"It labels only {n_labels} of its {eeg.n_channels} channels, and those are taken to "
            "be the first. If they are not, map the channels in order with --channels."
        )
    if eeg.damaged:
        yield "The file is cut short or damaged. Everything that is whole was read."
    steps = np.diff(times)
    gaps = steps > clock.GAP_S + 1.5 / sfreq
    if gaps.any():
        yield f"The EEG has {gaps.sum()} gap(s), {steps[gaps].sum():.1f} s in all."
    short = ~gaps & (steps > 1.75 / sfreq) & (not _is_ours(eeg))
    if (n_lost := round(np.sum(steps[short] * sfreq - 1))) > 0.01 * len(times):
        yield loss_note(n_lost, len(times))
    even = steps[~gaps & ~short]
    if len(even) > 10 * sfreq:
        measured = 1 / even[len(even) // 2 :].mean()  # the smoothing has settled by then
        if abs(measured / sfreq - 1) > 0.02:
            yield f"The stream declares {sfreq:g} Hz, but sent {measured:.1f} Hz."
