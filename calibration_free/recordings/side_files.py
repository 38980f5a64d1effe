"""Files beside a recording that hold its cues or correct its channels."""

import csv
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from calibration_free.classes import event_key
from calibration_free.errors import InputError
from calibration_free.intake.events import Event
from calibration_free.intake.labels import squashed
from calibration_free.intake.units import microvolts_per
from calibration_free.recordings.cued import UNKNOWN_CUE
from calibration_free.recordings.limits import MAX_LOADED_BYTES, check_events, check_size
from calibration_free.recordings.matlab import load_mat
from calibration_free.recordings.table import Column, Table
from calibration_free.recordings.text import CODE_PAGE_NOTE, decode, is_code_page
from calibration_free.signal.montage import standard_name, standard_names

_COMPETITION = ("left_hand", "right_hand", "feet", "tongue")
_LABEL_COLUMNS = ("trial_type", "value", "marker_value", "label", "description", "type")
_TIME_COLUMNS = ("onset", "latency", "duration", "sample", "timestamp")
_NOT_EEG = re.compile(
    r"(?i)[hv]?eog|ecg|emg|trig|misc|gsr|resp|temp|ppg|audio|eyegaze|pupil|sysclock"
)
_Row = dict[str, str]


def apply_side_files(table: Table, path: Path) -> None:
    """Change the table by the files beside `path`, if there are any.

    - `NAME_events.tsv` or `.csv` replaces the file's own list of events, as BIDS asks.
    - EmotivPRO's `NAME_intervalMarker.csv` gives the events if the file has no marker column.
    - `NAME_channels.tsv` gives types and missing names, and raises a question if it disagrees.
    - In a BIDS data set, either table may be inherited from a folder above.
    - `NAME.mat` gives the classes of cues that are 783, as in BCI Competition IV.
    """
    stem = re.sub(r"_eeg$", "", path.name.removesuffix(".gz").rpartition(".")[0])
    for route in ("events.csv", "events.tsv"):
        if source := _bids_table(path, stem, route, table.warnings):
            table.events = _events(source, "onset", route, table.warnings) or table.events
    labels = [*table.side_columns, *(column.label for column in table.columns)]
    source = path.with_name(f"{stem.removesuffix('.md')}_intervalMarker.csv")
    if source.is_file() and "markervalueint" not in map(squashed, labels):
        table.events = _events(source, "latency", "intervalMarker.csv", table.warnings)
    if source := _bids_table(path, stem, "channels.tsv", table.warnings):
        _apply_channels(table, source)
    if any(event.label == UNKNOWN_CUE for event in table.events):
        places = (path.with_name(f"{stem}.mat"), path.parent / "true_labels" / f"{stem}.mat")
        if found := next((place for place in places if place.is_file()), None):
            table.events = with_true_labels(table.events, found)
            table.warnings.append(f"The classes of the cues {UNKNOWN_CUE} are from {found.name}.")


def _bids_table(path: Path, stem: str, ending: str, warnings: list[str]) -> Path | None:
    """Find a recording's table: its own, or the nearest whose name has only parts of its name."""
    if (own := path.with_name(f"{stem}_{ending}")).is_file():
        return own
    folders = path.parents[:4]  # eeg, the session's, the subject's and the data set's
    roots = [i for i, f in enumerate(folders) if (f / "dataset_description.json").is_file()]
    if not roots or not stem.startswith("sub-"):
        return None
    for folder in folders[: roots[0] + 1]:
        parts = {found: set(found.name.split("_")[:-1]) for found in folder.glob(f"*{ending}")}
        fitting = [
            found
            for found in sorted(parts)
            if found.name.split("_")[-1] == ending and parts[found] <= set(stem.split("_"))
        ]
        if fitting:
            shared = max(fitting, key=lambda found: len(parts[found]))
            warnings.append(f"It has no {ending} of its own, and inherits {shared.name}.")
            return shared
    return None


def with_true_labels(events: list[Event], source: Path) -> list[Event]:
    """Give each cue 783 its class from a .mat file that has them, in order, as `classlabel`."""
    unknown = [i for i, event in enumerate(events) if event.label == UNKNOWN_CUE]
    labels = np.ravel(load_mat(source).get("classlabel", []))
    if len(labels) != len(unknown) or not np.isin(labels, (1, 2, 3, 4)).all():
        raise InputError(
            f"{source.name} is not {len(unknown)} class labels, one for each cue {UNKNOWN_CUE}. "
            "Use the true labels' file."
        )
    names = {i: _COMPETITION[int(label) - 1] for i, label in zip(unknown, labels, strict=True)}
    return [replace(event, label=names.get(i, event.label)) for i, event in enumerate(events)]


def _rows(source: Path, key: str, warnings: list[str]) -> list[tuple[int, _Row]]:
    """Return each line's number and filled cells, under the first line that has `key` in it."""
    check_size(source.stat().st_size, MAX_LOADED_BYTES // 10)
    content = source.read_bytes()
    if is_code_page(content.replace(b"\xb5V", b"")):
        warnings.append(f"{source.name}: {CODE_PAGE_NOTE}")
    lines = decode(content, legacy=True).replace("\u2212", "-").replace("\x00", "").split("\n")
    check_events(len(lines))
    for start, line in enumerate(lines[:20]):
        delimiter = max("\t;,|", key=line.count)
        try:
            reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
            header = [event_key(cell) for cell in next(reader)]
            if key in header:
                rows = [(start + reader.line_num, row) for row in reader]
                return [(n, _cells(header, row, n, source)) for n, row in rows]
        except csv.Error as error:
            raise InputError(f"{source.name} is not a table ({error}). Correct it.") from error
    warnings.append(f"{source.name} has no column '{key}', so it is not used.")
    return []


def _cells(header: list[str], row: list[str], line: int, source: Path) -> _Row:
    if any(cell.strip() for cell in row[len(header) :]):
        raise InputError(f"Line {line} of {source.name} has more cells than headings. Correct it.")
    cells = zip(header, map(str.strip, row), strict=False)
    return {name: cell for name, cell in cells if cell.casefold() not in ("n/a", "-", "")}


def _events(source: Path, onset: str, route: str, warnings: list[str]) -> list[Event]:
    events, untimed = [], []
    for line, row in _rows(source, onset, warnings):
        details = {name: cell for name, cell in row.items() if name not in _TIME_COLUMNS}
        if not details:
            continue
        onset_s, duration_s = (
            _seconds(row.get(name), line, source) for name in (onset, "duration")
        )
        if onset_s is None:
            untimed.append(line)
            continue
        labels = [row[name] for name in _LABEL_COLUMNS if name in row] or list(details.values())
        events.append(Event(onset_s, labels[0], duration_s or 0.0, route, tuple(details.items())))
    if untimed:
        warnings.append(
            f"{len(untimed)} row(s) of {source.name} have no onset and are left out; "
            f"the first is line {untimed[0]}."
        )
    return events


def _seconds(cell: str | None, line: int, source: Path) -> float | None:
    if cell is None or cell.startswith("#"):  # a comment, or a spreadsheet's error
        return None
    try:
        seconds = float(cell.replace(",", "."))
    except ValueError:
        raise InputError(
            f"Line {line} of {source.name} has {cell[:30]!r} where seconds belong. Correct it."
        ) from None
    return seconds if math.isfinite(seconds) else None


def _apply_channels(table: Table, source: Path) -> None:
    rows = [row for _, row in _rows(source, "name", table.warnings) if "name" in row]
    listed = standard_names([row["name"] for row in rows])
    own = standard_names([column.label for column in table.columns])
    theirs, ours = ([name for name in names if standard_name(name)] for names in (listed, own))
    if theirs and not ours and len(listed) == len(own):
        table.columns = [replace(c, label=n) for c, n in zip(table.columns, listed, strict=True)]
        table.warnings.append(f"The channels' names are from {source.name}.")
    elif theirs and [n for n in ours if n in theirs] != theirs and not table.question:
        mine, other = next(
            pair
            for pair in zip([*ours, "none"], [*theirs, "none"], strict=False)
            if len({*pair}) > 1
        )
        table.question = (
            f"The file and {source.name} disagree on the channels: the file has {mine} where the "
            f"table has {other}. Give the true order; the table's is --channels {','.join(listed)}"
        )
        return
    described = dict(zip(listed, rows, strict=True))
    names = standard_names([column.label for column in table.columns])
    table.columns = [
        _described(column, described.get(name, {}))
        for column, name in zip(table.columns, names, strict=True)
    ]
    if bad := [name for name, row in described.items() if row.get("status", "").lower() == "bad"]:
        table.warnings.append(f"{source.name} marks as bad: {', '.join(bad)}.")


def _described(column: Column, row: _Row) -> Column:
    scale = column.microvolts or microvolts_per(row.get("units", ""))
    kind = row.get("type", "")
    return Column(column.label, kind if _NOT_EEG.fullmatch(kind) else column.kind, scale)
