"""XDF as LabRecorder and bci-online write it: one EEG stream, and the events of the others."""

import json
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from calibration_free.arrays import Floats
from calibration_free.errors import InputError
from calibration_free.recordings import clock
from calibration_free.recordings.labels import (
    is_trigger,
    microvolts_per,
    openbci_count_size,
    trigger_onsets,
)
from calibration_free.recordings.limits import check_events, check_shape
from calibration_free.recordings.recording import Event
from calibration_free.recordings.table import Column, Table
from calibration_free.recordings.xdf_streams import XdfStream, read_streams

FORMAT_VERSION = 1  # the newest of our own recordings that this reader knows
_MAX_RESETS = 1000
_Log = list[tuple[float, dict[str, Any]]]


def read_xdf(path: Path, wanted: str = "") -> Table:
    streams = read_streams(path)
    eeg = _eeg_stream(streams, wanted, path.name)
    check_shape(eeg.n_channels, eeg.sfreq)
    stamps = clock.synchronised(eeg.stamps, eeg.clock_offsets)
    if len(clock.resets(stamps)) > _MAX_RESETS:
        raise InputError("Its time stamps are in no order. Check the program that sent the EEG.")
    ours = _is_ours(eeg)  # then the stamps are those that the decoder saw
    times, epochs = clock.timeline(stamps, eeg.sfreq, smooth=not ours)
    table = Table(_columns(eeg), eeg.sfreq, len(times), eeg.read, stamps=times)
    table.simulated = _origin(eeg) == "simulated"
    log: _Log = []
    for stream in streams:
        if stream is not eeg and _is_markers(stream):
            table.events += _events(stream, eeg, epochs)
        elif ours and stream.kind == "Log":
            log += _entries(_events(stream, eeg, epochs))
    abandoned = {time for time, entry in log if entry.get("kind") == "abandoned"}
    table.events = [event for event in table.events if event.onset_s not in abandoned]
    table.excluded = _stimulated(log)
    table.warnings = list(_warnings(eeg, times, table.events))
    _scale_openbci_counts(table, eeg)
    return table


def _origin(stream: XdfStream) -> str:
    return (stream.info.findtext("desc//origin") or "").strip()


def _is_ours(stream: XdfStream) -> bool:
    version = stream.info.findtext("desc/bci_online/format_version")
    if version is not None and version.strip() not in map(str, range(1, FORMAT_VERSION + 1)):
        raise InputError("It was recorded by a newer bci-online. Update bci-online to open it.")
    return version is not None


def _is_markers(stream: XdfStream) -> bool:
    if stream.kind == "Log":
        return False
    typed = is_trigger("", stream.kind) or stream.kind.casefold() == "stimulations"
    return typed or not stream.dtype or (not stream.sfreq and stream.n_channels == 1)


def _eeg_stream(streams: list[XdfStream], wanted: str, file: str) -> XdfStream:
    signals = [s for s in streams if s.sfreq and len(s.stamps) and not _is_markers(s)]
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
        f"{i} {s.name} ({s.n_channels} channels, {len(s.stamps) / s.sfreq:.0f} s)"
        for i, s in enumerate(signals, 1)
        if s in found or not found
    )
    cause = "It has several EEG streams" if found else f"It has no stream {wanted!r}, but"
    raise InputError(f"{cause}: {listed}. Add one's name or number to the path: {file}#NAME.")


def _columns(stream: XdfStream) -> list[Column]:
    described = stream.info.findall("desc/channels/channel")[: stream.n_channels]
    columns = [
        Column(
            (channel.findtext("label") or channel.findtext("name") or "").strip(),
            channel.findtext("type") or "",
            microvolts_per(channel.findtext("unit") or ""),
        )
        for channel in described
    ]
    columns += [Column("")] * (stream.n_channels - len(columns))
    if any(column.label for column in columns):
        return columns
    if resolution := stream.info.findtext(".//settings/Resolusion"):  # Neuroscan's spelling
        return [Column("", "", float(resolution))] * (len(columns) - 1) + [Column("Trigger")]
    if (stream.kind, stream.n_channels, stream.sfreq) == ("Data", 17, 250):  # the Unicorn
        return columns[:8] + [Column("", "misc")] * 9
    return columns


def _scale_openbci_counts(table: Table, eeg: XdfStream) -> None:
    scale = openbci_count_size(eeg.name, eeg.read(0, 100))
    if scale and not any(column.microvolts for column in table.columns):
        table.columns = [replace(column, microvolts=scale) for column in table.columns]
        table.warnings.append(
            "The values are beyond an OpenBCI board's range in microvolts, so they are taken as "
            f"counts of {scale:.5f} µV."
        )


def _events(stream: XdfStream, eeg: XdfStream, epochs: list[clock.Epoch]) -> list[Event]:
    stamps = clock.synchronised(stream.stamps, stream.clock_offsets)
    samples, labels = list(range(len(stream.strings))), stream.strings
    if stream.dtype:
        codes = stream.read(0, len(stamps), [0])[:, 0].astype(float)
        samples = (trigger_onsets(codes, 0) if stream.sfreq else np.arange(len(codes))).tolist()
        labels = [f"{codes[i]:.15g}" for i in samples]
    check_events(len(samples))
    own_resets = clock.resets(stamps)
    events = []
    for sample, label in zip(samples, labels, strict=True):
        if len(own_resets) == len(epochs) - 1:
            epoch = epochs[np.searchsorted(own_resets, sample, side="right")]
        else:
            epoch = _nearest(epochs, stamps[sample], stream.place(sample), eeg)
        if label.strip():
            events.append(Event(float(stamps[sample] + epoch.shift), label.strip()))
    return events


def _nearest(epochs: list[clock.Epoch], stamp: float, place: int, eeg: XdfStream) -> clock.Epoch:
    """Choose by the stamp and, where a time came round twice, by the place in the file."""

    def distance(epoch: clock.Epoch) -> tuple[float, int]:
        return (
            max(epoch.first - stamp, stamp - epoch.last, 0.0),
            max(eeg.place(epoch.start) - place, place - eeg.place(epoch.stop - 1), 0),
        )

    return min(epochs, key=distance)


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


def _warnings(eeg: XdfStream, times: Floats, events: list[Event]) -> Iterator[str]:
    if eeg.damaged:
        yield "The file is cut short or damaged. Everything that is whole was read."
    steps = np.diff(times)
    gaps = steps > clock.GAP_S + 1.5 / eeg.sfreq
    if gaps.any():
        yield f"The EEG has {gaps.sum()} gap(s), {steps[gaps].sum():.1f} s in all."
    even = steps[~gaps]
    if len(even) > 10 * eeg.sfreq:
        measured = 1 / even[len(even) // 2 :].mean()  # the smoothing has settled by then
        if abs(measured / eeg.sfreq - 1) > 0.02:
            yield f"The stream declares {eeg.sfreq:g} Hz, but sent {measured:.1f} Hz."
    if events and not any(0 <= event.onset_s <= times[-1] for event in events):
        yield "No marker falls within the EEG. The streams may have been on different clocks."
