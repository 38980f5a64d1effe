"""The one way in which a reader's Table becomes a Recording: channels, units, time, events."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration_free.arrays import Floats
from calibration_free.errors import InputError
from calibration_free.intake.events import Event
from calibration_free.intake.labels import is_counter, is_eeg, is_trigger
from calibration_free.intake.units import judge_scale
from calibration_free.recordings.continuity import find_continuity
from calibration_free.recordings.limits import check_shape
from calibration_free.recordings.recording import Recording
from calibration_free.recordings.routes import gather_events
from calibration_free.recordings.table import Column, Reader, Table
from calibration_free.signal.montage import cap_channels, standard_name, standard_names

_JUDGED_SAMPLES = 250  # the first alone, so that cutting off the end changes nothing


@dataclass(frozen=True, eq=False)
class _Microvolts:
    name: str
    read: Reader
    n_samples: int
    picks: list[int]
    scales: Floats

    def __call__(self, start: int, stop: int) -> Floats:
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        if stop <= start:
            return np.empty((0, len(self.picks)))
        try:
            with np.errstate(all="ignore"):  # signal quality reports values that are not finite
                return np.multiply(self.read(start, stop, self.picks), self.scales, order="C")
        except Exception as error:  # other people's readers raise every kind
            raise InputError(
                f"Cannot read {self.name} from sample {start} on ({error}). "
                "Check that it is whole and has not been moved."
            ) from error


def to_recording(
    table: Table,
    name: str,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    microvolts_per_unit: float | None = None,
    cues_from: str | None = None,
) -> Recording:
    """Make a Recording of a Table. The options and errors are those of `read_recording`.

    Trigger and counter columns are read through once. The EEG stays where it is.
    """
    warnings = list(table.warnings)
    rate = _rate(table, sfreq, warnings)
    check_shape(len(table.columns), rate, table.n_samples)
    if not table.n_samples:
        raise InputError("It holds no samples. Choose another recording.")
    if table.question and not channels:
        raise InputError(table.question)
    channels = cap_channels(channels or ())
    table = _with_roles(table, channels, cues_from)
    named = _named(table, channels, warnings) if channels else _labelled(table, warnings)
    picks = list(named)
    scales = _scales(table, picks, microvolts_per_unit, warnings)
    losses: list[str] = []
    stamps, breaks = find_continuity(table, rate, losses)
    recording = Recording(
        name,
        standard_names(list(named.values())),
        rate,
        table.n_samples,
        _Microvolts(name, table.read, table.n_samples, picks, scales),
        stamps=stamps,
        simulated=table.simulated,
        excluded=table.excluded or _annotated_stimulation(table.events),
        breaks=breaks,
    )
    n_joins = len(table.joins)
    events = gather_events(table, recording, cues_from, warnings)
    if len(table.joins) > n_joins:  # a column marks some, and its cells had no times until now
        losses.clear()
        breaks = find_continuity(table, rate, losses)[1]
    return replace(recording, events=events, breaks=breaks, warnings=(*warnings, *losses))


def _annotated_stimulation(events: Iterable[Event]) -> tuple[tuple[float, float], ...]:
    """Our exports mark stimulated time with an annotation."""
    marked = (event for event in events if event.label == "BAD_stimulation")
    return tuple(sorted((event.onset_s, event.onset_s + event.duration_s) for event in marked))


def _rate(table: Table, given: float | None, warnings: list[str]) -> float:
    if given and not (table.sfreq and table.rate_stated):
        return float(given)
    if table.sfreq is None:
        raise InputError("It does not state its sampling rate. Give it with --sfreq or a profile.")
    if given and abs(given - table.sfreq) > 0.01 * given:
        warnings.append(f"The file states {table.sfreq:g} Hz, which is used, not {given:g} Hz.")
    return float(table.sfreq)


def _with_roles(table: Table, channels: Sequence[str], cues_from: str | None) -> Table:
    """Make trigger lines and counters of the columns that the user has named as such."""
    chosen = {item.strip().casefold() for item in (cues_from or "").split(",")} - {""}
    columns = list(table.columns)
    for index, column in enumerate(columns):
        name = channels[index] if index < len(channels) else ""
        if column.kind == "text":  # read as a side column
            continue
        if column.label.casefold() in chosen:
            columns[index] = Column(column.label, "trigger")
        elif (is_trigger(name) and not is_trigger(column.label)) or is_counter(name):
            columns[index] = Column(name)
    return replace(table, columns=columns)


def _labelled(table: Table, warnings: list[str]) -> dict[int, str]:
    columns = dict(enumerate(table.columns))
    picks = [i for i, column in columns.items() if is_eeg(column.label, column.kind)]
    if picks and not any(standard_name(column.label) for column in table.columns):
        # They will have to be named by position, so the list keeps every column in its place.
        picks = [i for i in range(picks[0], picks[-1] + 1) if i in picks or _untyped(columns[i])]
    if not picks:
        picks = [i for i, column in columns.items() if not is_trigger(column.label, column.kind)]
        warnings.append("No channel is marked as EEG, so all the signals are listed.")
    if not picks:
        raise InputError("It holds only trigger channels. Choose a recording with EEG.")
    return {i: columns[i].label.strip() or f"Channel {i + 1}" for i in picks}


def _untyped(column: Column) -> bool:
    return is_eeg("", column.kind) and not is_trigger(column.label)


def _named(table: Table, channels: Sequence[str], warnings: list[str]) -> dict[int, str]:
    named = {i: name for i, name in enumerate(channels) if is_eeg(name)}
    if not named:
        raise InputError("None of the channel names given is EEG. Name them as in C3,Cz,C4.")
    if max(named) >= len(table.columns):
        raise InputError(
            f"It has {len(table.columns)} channels, but {len(channels)} were named. "
            "Name its leading columns, in order."
        )
    renamed = []
    for i, name in named.items():
        column = table.columns[i]
        if is_trigger(column.label, column.kind):
            raise InputError(
                f"Its column {i + 1} ({column.label}) holds events, so it cannot be {name}. "
                "Leave it out, or name it '-'."
            )
        own = standard_name(column.label)
        if own not in (None, standard_name(name)) or not (own or is_eeg(column.label)):
            renamed.append(f"{own or column.label} as {name}")
    if not renamed and _out_of_order([table.columns[i].label for i in named]):
        renamed = [f"{table.columns[i].label} as {name}" for i, name in named.items()]
    if renamed:
        warnings.append(
            f"The names given replace the file's own, column by column: {', '.join(renamed[:4])}"
            f"{' and others' if renamed[4:] else ''}."
        )
    return named


def _out_of_order(labels: Sequence[str]) -> bool:
    """Tell whether labels such as `ch2`, `ch1` show that numbered columns were moved."""
    found = [re.fullmatch(r"(\D*)(\d{1,4})", label) for label in labels if not standard_name(label)]
    numbers = [int(match[2]) for match in found if match]
    return len({match and match[1] for match in found}) == 1 and numbers != sorted(numbers)


def _scales(table: Table, picks: list[int], given: float | None, warnings: list[str]) -> Floats:
    """Return µV in one unit of each pick: as stated, as given, or as the first values show."""
    stated = {i: table.columns[i].microvolts for i in picks}
    scales = {i: scale or given or 1.0 for i, scale in stated.items()}
    for declared in Counter(stated.values()):
        alike = [i for i in picks if stated[i] == declared]
        if table.as_decoded or (declared is None and given):
            continue
        first = table.read(0, min(table.n_samples, _JUDGED_SAMPLES), alike)
        if judged := judge_scale(first, declared, table.stream_name):
            scales |= dict.fromkeys(alike, judged[0])
            warnings.append(judged[1])
    return np.array(list(scales.values()))
