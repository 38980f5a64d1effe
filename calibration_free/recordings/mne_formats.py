"""The formats that MNE reads: GDF, FIF, BrainVision, EEGLAB, Neuroscan and Curry."""

import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np

from calibration_free.arrays import Floats
from calibration_free.errors import InputError
from calibration_free.intake.units import microvolts_per
from calibration_free.recordings.ant import read_ant
from calibration_free.recordings.limits import MAX_SETTINGS_BYTES, check_shape, check_size
from calibration_free.recordings.recording import Event
from calibration_free.recordings.table import Column, Table
from calibration_free.recordings.text import CODE_PAGE_NOTE, decode, is_code_page

_MARKER = re.compile(r"([^,]*),([^,]*), *(\d{1,12}) *, *(\d{1,12})?")  # type, text, sample, length
_GDF_UNITS = {4256: 1e6, 4274: 1e3, 4275: 1.0, 4276: 1e-3}  # ISO 11073 codes: V, mV, µV, nV
_GDF_UNITS_THAT_MNE_CONVERTS = (4274, 4275)


@dataclass(frozen=True, eq=False)
class _Samples:
    raw: Any

    def __call__(self, start: int, stop: int, columns: Sequence[int]) -> Floats:
        return self.raw.get_data(list(columns), start, stop, verbose="error").T


def from_raw(raw: Any) -> Table:
    """Wrap an mne.io.Raw, with its annotations as events. Nothing is loaded."""
    kinds = raw.get_channel_types()
    columns = [Column(*pair, 1e6) for pair in zip(_labels(raw.ch_names), kinds, strict=True)]
    notes = raw.annotations
    events = [
        Event(float(onset - raw.first_time), str(label), float(duration))
        for onset, label, duration in zip(
            notes.onset, notes.description, notes.duration, strict=True
        )
    ]
    return Table(columns, raw.info["sfreq"], int(raw.n_times), _Samples(raw), events)


def _labels(names: list[str]) -> list[str]:
    """Undo the running numbers that MNE gives to repeated labels."""
    stems = [re.sub(r"-\d+$", "", name) for name in names]
    return [
        stem if f"{stem}-0" in names and f"{stem}-1" in names else name
        for name, stem in zip(names, stems, strict=True)
    ]


def read_other(path: Path) -> Table:
    """Open FIF or Curry."""
    return from_raw(_open(path))


def read_eeglab(path: Path) -> Table:
    """Open a .set file. A .fdt of its own name is preferred to the one that it names."""
    raw, own = _open(path), path.with_suffix(".fdt")
    table, named = from_raw(raw), Path(raw.filenames[0] or path)
    if named.suffix == ".fdt" and named.name != own.name and own.is_file():
        raw.filenames = [own]
        table.warnings.append(_renamed_note([named.name], [own.name]))
    return table


def read_brainvision(path: Path) -> Table:
    """Open a .vhdr file. Side files of its own name are preferred to those that it names."""
    check_size(path.stat().st_size, 10 * MAX_SETTINGS_BYTES)
    content = path.read_bytes()
    header = decode(content, legacy=True)
    if "DataFile" in header and (b"DataFile" not in content or b"\n" not in content):
        raise InputError("BrainVision's header cannot be UTF-16 or old Mac text. Save it as UTF-8.")
    files, stale = {}, {}
    for key, endings in (("DataFile", (".eeg", ".dat", ".seg")), ("MarkerFile", (".vmrk",))):
        if found := re.search(rf"(?im)^ *{key} *= *(\S.*)$", header):
            named = found[1].strip().replace("$b", path.stem)
            own = [file for ending in endings if (file := path.with_suffix(ending)).is_file()]
            files[key] = path.parent / named
            if own and Path(named).stem.casefold() != path.stem.casefold():
                files[key], stale[named] = own[0], own[0].name
    data = {"data_fname": str(files["DataFile"])} if "DataFile" in files else {}
    table = from_raw(_open(path, overrides={"marker_fname": False, **data}))
    if stale:
        table.warnings.append(_renamed_note(list(stale), list(stale.values())))
    if markers := files.get("MarkerFile"):
        _add_markers(table, markers)
    return table


def _add_markers(table: Table, path: Path) -> None:
    """Read a .vmrk file in any encoding. Labels are worded as by MNE: `Stimulus/S  1`."""
    if not path.is_file():
        table.warnings.append(f"Its marker file, {path.name}, is missing, and so are its events.")
        return
    check_size(path.stat().st_size, 100 * MAX_SETTINGS_BYTES)
    content, sfreq = path.read_bytes(), table.sfreq or 1.0
    if is_code_page(content):
        table.warnings.append(CODE_PAGE_NOTE)
    for number, line in enumerate(decode(content, legacy=True).split("\n"), 1):
        if not re.match(r"(?i)\s*Mk\d+\s*=", line):
            continue
        if not (marker := _MARKER.match(line.partition("=")[2].strip())):
            raise InputError(f"Line {number} of {path.name} is not a whole marker. Correct it.")
        label, sample = f"{marker[1]}/{marker[2]}".replace(r"\1", ","), int(marker[3]) - 1
        if sample > 0 or marker[1] != "New Segment":  # the first only holds the date
            table.events.append(Event(sample / sfreq, label, int(marker[4] or 0) / sfreq))


def _renamed_note(named: list[str], own: list[str]) -> str:
    return (
        f"It was renamed: its header names another recording's files ({', '.join(named)}). "
        f"Those of its own name are read instead ({', '.join(own)})."
    )


def _open(path: Path, **options: Any) -> Any:
    try:
        raw = mne.io.read_raw(path, verbose="error", **options)
    except FileNotFoundError as error:
        raise InputError(
            f"A file that belongs with it is missing ({str(error).rstrip('.')}). Copy all the "
            "files of the recording into one folder, and if you rename one, rename all alike."
        ) from error
    except (TypeError, ValueError) as error:
        if not re.search("number of trials is|No raw data in", str(error)):
            raise
        raw = None
    if not isinstance(raw, mne.io.BaseRaw):
        raise InputError("It is cut into epochs. Export the continuous recording.")
    return raw


def read_gdf(path: Path) -> Table:
    """Open GDF 1 or 2, with the units that its header gives."""
    scales = _gdf_scales(path)
    table = from_raw(mne.io.read_raw_gdf(path, verbose="error"))
    table.columns = [
        Column(column.label, column.kind, scale)
        for column, scale in zip(table.columns, scales, strict=True)
    ]
    return table


def _gdf_scales(path: Path) -> list[float | None]:
    """MNE turns some spellings of a unit into volts, and leaves the others (`µV`) as they are."""
    with path.open("rb") as file:
        head = file.read(256)
        if len(head) < 256 or not head.startswith(b"GDF"):
            raise InputError("Its header is not that of a GDF file. Export it again.")
        old = float(head[4:8]) < 1.9
        (count,) = struct.unpack_from("<I" if old else "<H", head, 252)
        check_shape(count)
        file.seek(256 + 96 * count)
        block = file.read(8 * count)
    if old:
        units = [block[8 * i : 8 * i + 8].decode("latin-1").strip() for i in range(count)]
        return [1e6 if unit.startswith("uV") else microvolts_per(unit) for unit in units]
    codes = struct.unpack_from(f"<{count}H", block, 6 * count)
    return [1e6 if code in _GDF_UNITS_THAT_MNE_CONVERTS else _GDF_UNITS.get(code) for code in codes]


def read_cnt(path: Path) -> Table:
    """Open Neuroscan's or ANT's .cnt; the first bytes tell which."""
    with path.open("rb") as file:
        head = file.read(900)
    if head[:4] in (b"RIFF", b"RF64"):
        return read_ant(path, head)
    if len(head) < 900:
        raise InputError("It is too short to be a Neuroscan or ANT file. Copy it again.")
    check_shape(struct.unpack_from("<H", head, 370)[0])
    try:
        return from_raw(mne.io.read_raw_cnt(path, verbose="error"))
    except RuntimeError:  # the header does not give the width of a sample away
        width = _cnt_width(path, struct.unpack_from("<H", head, 370)[0])
        return from_raw(mne.io.read_raw_cnt(path, data_format=width, verbose="error"))


def _cnt_width(path: Path, n_channels: int) -> str:
    """In 32-bit samples every second 16-bit word is a high word, which hardly ever changes."""
    words = np.fromfile(path, "<i2", 400 * n_channels, offset=900 + 75 * n_channels)
    rows = words[: len(words) // (2 * n_channels) * 2 * n_channels].reshape(-1, n_channels, 2)
    low, high = np.abs(np.diff(rows.astype(float), axis=0)).mean(axis=(0, 1))
    return "int32" if high < low / 10 else "int16"
