"""A file's columns as its reader finds them, and the one way in which they become a Recording."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from calibration_free.arrays import Floats
from calibration_free.errors import InputError
from calibration_free.recordings.labels import is_eeg, is_trigger, trigger_onsets
from calibration_free.recordings.limits import check_events, check_shape
from calibration_free.recordings.recording import Event, Recording
from calibration_free.signal.montage import standard_name, standard_names

Reader = Callable[[int, int, Sequence[int]], Floats]  # (start, stop, columns) -> (samples, columns)
_BLOCK_VALUES = 1_000_000


@dataclass(frozen=True)
class Column:
    label: str
    kind: str = ""  # as the file types it: eeg, eog, stim...
    microvolts: float | None = None  # in one of its units, if the file says


@dataclass(eq=False)
class Table:
    """The signal columns, without a format's leading bookkeeping such as time or sample index."""

    columns: list[Column]
    sfreq: float | None
    n_samples: int
    read: Reader
    events: list[Event] = field(default_factory=list)  # besides those on trigger columns
    marks: list[tuple[int, str]] = field(default_factory=list)  # events by sample number
    stamps: Floats | None = None
    warnings: list[str] = field(default_factory=list)
    simulated: bool = False
    excluded: tuple[tuple[float, float], ...] = ()
    rate_stated: bool = True  # False if the rate is inferred, so that the user's overrules it


@dataclass(frozen=True, eq=False)
class InMemory:
    data: Floats

    def __call__(self, start: int, stop: int, columns: Sequence[int]) -> Floats:
        return self.data[start:stop, list(columns)]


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
    channels: Sequence[str] | None,
    sfreq: float | None,
    microvolts_per_unit: float | None,
) -> Recording:
    warnings = list(table.warnings)
    rate = _rate(table, sfreq, warnings)
    check_shape(len(table.columns), rate, table.n_samples)
    if not table.n_samples:
        raise InputError("It holds no samples. Choose another recording.")
    named = _named(table, channels, warnings) if channels else _labelled(table, warnings)
    picks = list(named)
    scales = _scales(table, picks, microvolts_per_unit, warnings)
    recording = Recording(
        name,
        standard_names(list(named.values())),
        rate,
        table.n_samples,
        _Microvolts(name, table.read, table.n_samples, picks, scales),
        stamps=table.stamps if rate == table.sfreq else None,
        simulated=table.simulated,
        excluded=table.excluded or _annotated_stimulation(table.events),
    )
    events = _merged(table.events, _trigger_events(table, recording, warnings), rate)
    return replace(recording, events=events, warnings=tuple(warnings))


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
    if renamed:
        warnings.append(
            f"The names given replace the file's own, column by column: {', '.join(renamed[:4])}"
            f"{' and others' if renamed[4:] else ''}."
        )
    return named


def _scales(table: Table, picks: list[int], given: float | None, warnings: list[str]) -> Floats:
    stated = [table.columns[i].microvolts for i in picks]
    unstated = [i for i, scale in zip(picks, stated, strict=True) if scale is None]
    if unstated and given is None and _looks_like_volts(table, unstated):
        given = 1e6
        warnings.append("The file states no unit. Its values are so small that they are volts.")
    return np.array([scale or given or 1.0 for scale in stated])


def _looks_like_volts(table: Table, picks: list[int]) -> bool:
    """Judged on the first samples alone, so that cutting off the end changes nothing."""
    head = table.read(0, min(table.n_samples, 250), picks).astype(float)
    steps = np.abs(np.diff(head, axis=0))
    steps = steps[steps > 0]
    return bool(steps.size and np.median(steps) < 1e-3)


def _trigger_events(table: Table, recording: Recording, warnings: list[str]) -> list[Event]:
    events = [Event(float(recording.times(i, i + 1)[0]), label) for i, label in table.marks]
    for index, column in enumerate(table.columns):
        if not is_trigger(column.label, column.kind):
            continue
        found = _levels(table, index, recording)
        if found is None:
            warnings.append(f"{column.label} changes all the time, so it gives no events.")
        events += found or []
    return events


def _levels(table: Table, index: int, recording: Recording) -> list[Event] | None:
    events: list[Event] = []
    previous, size = 0.0, _BLOCK_VALUES // len(table.columns)
    for start in range(0, table.n_samples, size):
        stop = min(start + size, table.n_samples)
        levels = np.nan_to_num(table.read(start, stop, [index])[:, 0].astype(float))
        levels[levels == 65535] = 0  # an open 16-bit port
        onsets, times = trigger_onsets(levels, previous), recording.times(start, stop)
        if len(onsets) > max(100, len(levels) / 2):
            return None
        events += [Event(float(times[i]), f"{levels[i]:.15g}") for i in onsets]
        check_events(len(events))
        previous = levels[-1]
    return events


def _merged(marked: Iterable[Event], triggered: list[Event], sfreq: float) -> tuple[Event, ...]:
    """Join both kinds. An event that is both an annotation and a trigger counts once."""
    events = [event for event in marked if abs(event.onset_s) < 1e12]
    check_events(len(events))
    known = {(e.label, round(e.onset_s * sfreq) + slip) for e in events for slip in (-1, 0, 1)}
    events += [e for e in triggered if (e.label, round(e.onset_s * sfreq)) not in known]
    return tuple(sorted(events, key=lambda event: event.onset_s))
