"""Text exports: Unicorn Recorder, OpenBCI GUI, BrainFlow, OpenViBE, EmotivPRO, plain tables."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from calibration_free.arrays import Floats
from calibration_free.errors import InputError
from calibration_free.intake.labels import count_question, is_counter, is_eeg, is_trigger, squashed
from calibration_free.intake.stamps import RESET_S
from calibration_free.intake.units import microvolts_per
from calibration_free.recordings.limits import MAX_LOADED_BYTES, check_shape, check_size
from calibration_free.recordings.recording import Event
from calibration_free.recordings.sheet import Sheet, parse_sheet
from calibration_free.recordings.table import Column, InMemory, Table
from calibration_free.recordings.text import decode
from calibration_free.signal.montage import standard_name

KEIRN_CHANNELS = ("C3", "C4", "P3", "P4", "O1", "O2", "EOG")
KEIRN_SFREQ = 250.0
_SNIFFED_BYTES = 1_000_000
_FINE_STAMPS_S = 0.0025  # a shorter period is blurred by rounding to milliseconds
_BOOKKEEPING = re.compile(r"(time\w*|t|sec(ond)?s?|sample\w*|index|epoch|unnamed0|)")
_TIME = re.compile(r"(time(stamp)?s?|t|sec(ond)?s?)(s|sec|ms)?")
_CLOCK = "(lsl|unix|posix|epoch|utc|local|device|system|pc|elapsed|relative|date)?"
_OTHER_TIME = re.compile(rf"{_CLOCK}time(stamp)?s?{_CLOCK}(s|sec|seconds|ms|us)?")
_PER_SECOND = {"ms": 1e3, "us": 1e6}


@dataclass(frozen=True)
class BoardLayout:
    """A BrainFlow layout. Its last two columns are the time stamp and the marker."""

    name: str
    width: int
    eeg: range
    sfreq: float
    counter: int = 0  # its column


BOARDS = (
    BoardLayout("GANGLION_BOARD", 15, range(1, 5), 200),
    BoardLayout("UNICORN_BOARD", 19, range(8), 250, 15),
    BoardLayout("CYTON_BOARD", 24, range(1, 9), 250),
    BoardLayout("CYTON_DAISY_BOARD", 32, range(1, 17), 125),
    BoardLayout("SYNTHETIC_BOARD", 32, range(1, 17), 250),
)


def read_export(path: Path) -> Table:
    """Read a text file whole, and recognise the program that wrote it by its headings."""
    check_size(path.stat().st_size, MAX_LOADED_BYTES)
    with path.open("rb") as file:
        head = file.read(_SNIFFED_BYTES)
    if len(head) == _SNIFFED_BYTES:  # a large wrong file is refused without reading it all
        parse_sheet(decode(head, legacy=True))
    sheet, warnings = _sheet(path)
    keys = [squashed(label) for label in sheet.header]
    layouts = (_openvibe, _openbci, _unicorn, _emotiv, _brainflow, _keirn)
    table = next(filter(None, (layout(sheet, keys) for layout in layouts)), None)
    table = table or _plain(sheet, keys)
    for index, label in enumerate(sheet.header):
        if label and not _is_openvibe(keys):  # its event columns are not levels
            name = f"{label} ({index + 1})" if label in table.side_columns else label
            table.side_columns[name] = partial(sheet.texts, index)
    table.warnings += warnings + sheet.warnings
    return table


def _sheet(path: Path) -> tuple[Sheet, list[str]]:
    try:
        text, warnings = decode(path.read_bytes()), []
    except InputError as error:  # only labels can be affected
        text, warnings = decode(path.read_bytes(), True), [f"Read as Western European. {error}"]
    return parse_sheet(text), warnings


def _table(sheet: Sheet, columns: dict[int, Column], sfreq: float | None) -> Table:
    check_shape(len(columns), sfreq)
    for index, column in columns.items():
        signal = standard_name(column.label) or is_eeg(column.label, column.kind)
        if signal and index not in sheet.numeric and (word := sheet.first_word(index)):
            raise InputError(
                f"Its column {column.label or index + 1} has {word[:30]!r} where numbers belong. "
                "Save them as plain numbers, such as -1.5."
            )
    data = sheet.values[:, list(columns)]
    table = Table(list(columns.values()), sfreq, len(data), InMemory(data))
    if missing := (~np.isfinite(data[:, np.isin(list(columns), sheet.numeric)])).sum():
        table.warnings.append(f"{missing} cell(s) hold no number, and count as missing samples.")
    return table


def _find_time(table: Table, sheet: Sheet, keys: list[str]) -> None:
    """Give the table the columns that show lost samples, if their headings name any."""
    counters = (i for i in sheet.numeric if is_counter(keys[i]) or keys[i] in ("sample", "index"))
    table.counter = next((sheet.values[:, i] for i in counters), None)
    table.row_times = _time_column(sheet, keys)


def _stated(pattern: str, text: str) -> float | None:
    found = re.search(pattern + r"\W{0,9}(\d+([.,]\d+)?)", text, re.IGNORECASE)
    return float(found[1].replace(",", ".")) if found else None


def _is_openvibe(keys: list[str]) -> bool:
    return bool(re.fullmatch(r"time\d+hz", keys[0]))


def _openvibe(sheet: Sheet, keys: list[str]) -> Table | None:
    if not _is_openvibe(keys):
        return None
    ids, dates, durations = (
        keys.index(key) if key in keys else len(keys)
        for key in ("eventid", "eventdate", "eventduration")
    )
    if 0 < (ids, dates, durations).count(len(keys)) < 3:
        raise InputError("One of Event Id, Event Date and Event Duration is missing. Restore it.")
    signals = [i for i, key in enumerate(keys[:ids]) if i and key != "epoch"]
    signals = [i for i in signals if keys[i] or i in sheet.numeric]
    sfreq = _stated("time", sheet.header[0]) or 0.0
    table = _table(sheet, {i: Column(sheet.header[i]) for i in signals}, sfreq)
    times = sheet.values[:, 0]
    if not np.all(np.diff(times) >= 0):
        raise InputError("Its times go back, as epochs do. Export the continuous signal.")
    table.row_times = times
    for row, codes in enumerate(sheet.texts(ids)):
        if codes:
            cells = (codes, sheet.text(row, dates), sheet.text(row, durations))
            table.events += _openvibe_events(cells, times[row], times[0])
    return table


def _openvibe_events(cells: Sequence[str], time: float, zero: float) -> list[Event]:
    ids, dates, durations = (cell.replace(",", ".").split(":") for cell in cells)
    try:
        return [
            Event(float(date) - float(zero), str(int(float(code))), float(duration or 0))
            for code, date, duration in zip(ids, dates, durations, strict=True)
        ]
    except (ValueError, OverflowError):
        raise InputError(
            f"The events at {time:g} s ({' | '.join(cells)[:60]}) are garbled, as happens when a "
            "spreadsheet takes them for times of day. Use the original export."
        ) from None


def _openbci(sheet: Sheet, keys: list[str]) -> Table | None:
    named = [i for i, key in enumerate(keys) if key.startswith("exgchannel")]
    if not named and (any(keys) or not re.search("(?i)openbci|sampleindex", sheet.preamble)):
        return None
    stated = _stated("number of channels", sheet.preamble)
    fitting = [n for n in (16, 8, 4) if n < len(sheet.numeric)]
    count = min(int(stated or next(iter(fitting), 0)), len(keys) - 1)
    if not named and len(sheet.numeric) > 2 * count + 6 and not np.any(sheet.values % 1 > 0):
        raise InputError("Its commas mark both columns and decimals. Use the original export.")
    # A heading's number is its pin, wherever a spreadsheet has moved the column.
    eeg = sorted(named, key=lambda i: (len(keys[i]), keys[i])) or range(1, 1 + count)
    columns = {i: Column(sheet.header[i], "", 1.0) for i in eeg}
    table = _table(sheet, columns, _stated("sample rate", sheet.preamble))
    _find_time(table, sheet, keys)
    if not named:
        table.counter = sheet.values[:, 0]
    elif eeg != named:
        table.warnings.append(
            "Its columns were reordered, and are read by their headings' numbers."
        )
    if not (named or stated):
        table.warnings.append(f"It does not say how many channels are EEG; {count} are assumed.")
    return table


def _unicorn(sheet: Sheet, keys: list[str]) -> Table | None:
    keys = [re.sub("[uµμ]v$", "", key) for key in keys]
    eeg = [f"eeg{i}" for i in range(1, 9)]
    extras = {"accelerometerx", "gyroscopex", "batterylevel", "validationindicator"}
    if not set(eeg) <= set(keys) or "eeg9" in keys:
        return None
    if not extras & set(keys) and len(sheet.numeric) > 8 + ("counter" in keys):
        return None
    columns = {keys.index(key): Column(f"EEG {key[3:]}", "", 1.0) for key in eeg}
    columns |= {i: Column(sheet.header[i], "misc") for i in sheet.numeric if i not in columns}
    table = _table(sheet, columns, 250.0)
    _find_time(table, sheet, keys)
    table.rate_stated = False
    table.warnings.append(
        "This is Unicorn Recorder's layout, so 250 Hz is assumed. Its profile is 'unicorn'."
    )
    return table


def _emotiv(sheet: Sheet, keys: list[str]) -> Table | None:
    """EmotivPRO puts `EEG.` before its sensors, and fills in lost samples by interpolation."""
    if not {"eegcounter", "eeginterpolated"} & set(keys):
        return None
    sensors = [i for i, key in enumerate(keys) if key.startswith("eeg") and is_eeg(sheet.header[i])]
    times = _time_column(sheet, keys)
    stated = _stated(r"sampling rate\W{0,3}(?:eeg_)?", sheet.preamble)
    sfreq = stated or (None if times is None else _rate_of(times))
    table = _table(sheet, {i: Column(sheet.header[i], "", 1.0) for i in sensors}, sfreq)
    _find_time(table, sheet, keys)
    table.rate_stated = bool(stated)
    if "eeginterpolated" in keys:
        filled = np.flatnonzero(sheet.values[:, keys.index("eeginterpolated")] > 0)
        table.losses = [(row, 1) for row in filled.tolist()]
    return table


def _brainflow(sheet: Sheet, keys: list[str]) -> Table | None:
    boards = [board for board in BOARDS if board.width in (sheet.numeric[-1] + 1, len(keys))]
    if any(keys) or not boards:
        return None
    stamps = sheet.values[:2000, boards[0].width - 2]
    if not 1e9 < stamps[0] < 1e10:
        return None
    seconds = stamps[-1] - stamps[0]
    measured = (_rate_of(stamps) or (len(stamps) - 1) / seconds) if seconds > 1 else None
    if measured:
        boards = [board for board in boards if abs(measured / board.sfreq - 1) < 0.2] or boards
    board = boards[0]
    columns = {i: Column("", "", 1.0) for i in board.eeg} | {board.width - 1: Column("Marker")}
    fits = len(boards) == 1 and (not measured or abs(measured / board.sfreq - 1) < 0.2)
    table = _table(sheet, columns, board.sfreq if fits else None)
    table.rate_stated = False
    table.row_times = sheet.values[:, board.width - 2]
    table.counter = sheet.values[:, board.counter]
    if fits:
        table.simulated = board.name == "SYNTHETIC_BOARD"
        table.warnings.append(
            f"This is BrainFlow's layout for {board.name}, so {board.sfreq:g} Hz is assumed."
        )
    return table


def _keirn(sheet: Sheet, keys: list[str]) -> Table | None:
    if any(keys) or (len(sheet.values), len(sheet.numeric)) != (7, 2500):
        return None
    columns = [Column(name, "", 1.0) for name in KEIRN_CHANNELS]
    note = f"This is the Keirn-Aunon layout, so {' '.join(KEIRN_CHANNELS)} at 250 Hz are assumed."
    data = InMemory(sheet.values[:, sheet.numeric].T)
    return Table(columns, KEIRN_SFREQ, 2500, data, warnings=[note], rate_stated=False)


def _plain(sheet: Sheet, keys: list[str]) -> Table:
    signals = [i for i, key in enumerate(keys) if key or i in sheet.numeric]
    while any(keys) and signals and _BOOKKEEPING.fullmatch(keys[signals[0]]):
        del signals[0]
    columns = {i: _plain_column(sheet, i) for i in signals if not is_trigger(sheet.header[i])}
    stated = _stated(r"sampl\w* ?(?:rate|frequency)", sheet.preamble)
    times = _time_column(sheet, keys)
    measured = None if times is None else _rate_of(times)
    table = _table(sheet, columns, stated or measured)
    _find_time(table, sheet, keys)
    table.rate_stated = bool(stated)
    if any(map(standard_name, sheet.header[sheet.numeric[-1] + 1 :])):  # headings over nothing
        table.question = count_question(len(columns), sum(i in sheet.numeric for i in columns))
    return table


def _plain_column(sheet: Sheet, index: int) -> Column:
    label, kind = sheet.header[index], "" if index in sheet.numeric else "text"
    found = re.fullmatch(r"(.*?)\s*[(\[](.*)[)\]]", label)
    scale = microvolts_per(found[2]) if found else None
    return Column(found[1] if found and scale else label, kind, scale)


def _time_column(sheet: Sheet, keys: list[str]) -> Floats | None:
    """Return the seconds of the column most plainly headed as the time, in numbers or as dates."""
    for heading in (_TIME, _OTHER_TIME):
        for i in sheet.numeric:
            if heading.fullmatch(keys[i]):
                return sheet.values[:, i] / _PER_SECOND.get(keys[i][-2:], 1)
    for i, key in enumerate(keys):
        if _OTHER_TIME.fullmatch(key):
            with suppress(ValueError, TypeError):
                return _seconds_of(sheet.texts(i))
    return None


def _seconds_of(cells: Sequence[str]) -> Floats:
    """Read ISO dates with times, or times of day, as seconds from the first."""
    day = "" if "-" in cells[0][:5] else "2000-01-01 "
    moments = [datetime.fromisoformat(day + cell) for cell in cells]
    if not any(moment.microsecond for moment in moments):
        raise ValueError("whole seconds show no gap")
    seconds = np.array([(moment - moments[0]).total_seconds() for moment in moments])
    return np.unwrap(seconds, period=86_400) if day else seconds


def _rate_of(times: Floats) -> float | None:
    """Measure on the first rows. A result that no EEG has means that they are not seconds."""
    steps = np.diff(times[:2500])
    steps = steps[np.abs(steps) < RESET_S]
    if not steps.size or steps.mean() <= 0:
        return None
    usual = np.median(steps)
    even, single = steps[steps < 3 * usual], steps[steps < 1.5 * usual]
    rate = 1 / (even if len(even) > 0.9 * len(steps) else steps).mean()
    # Where fine stamps step by whole periods, the longer steps are lost samples.
    if usual > _FINE_STAMPS_S and np.abs(steps / usual - np.round(steps / usual)).mean() < 0.1:
        rate = 1 / single.mean() if single.min() > usual / 2 else rate
    return float(round(rate)) if 50 <= rate <= 20_000 else None
