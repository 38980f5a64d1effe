"""Opens a recording of any supported format."""

import csv
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np

from calibration_free.errors import InputError
from calibration_free.recordings.limits import MAX_FILE_BYTES, check_size
from calibration_free.recordings.recording import Event, Recording
from calibration_free.recordings.table import Table, to_recording
from calibration_free.recordings.text import decode
from calibration_free.signal.montage import standard_names

_READERS = {  # by name, because each imports its own heavy library
    "edf.read_edf": (".edf", ".bdf"),
    "xdf.read_xdf": (".xdf",),
    "mne_formats.read_gdf": (".gdf",),
    "mne_formats.read_cnt": (".cnt",),
    "mne_formats.read_other": (".fif", ".fif.gz", ".vhdr", ".set", ".cdt", ".dap"),
    "grecorder.read_grecorder": (".hdf5", ".h5"),
    "matlab.read_matlab": (".mat",),
    "exports.read_export": (".csv", ".tsv", ".txt", ".dat"),
}
FILE_SUFFIXES = tuple(suffix for suffixes in _READERS.values() for suffix in suffixes)
_MAIN_FILES = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"} | dict.fromkeys(
    (".dat", ".rs3", ".cef", ".ceo"), ".dap"
)
BCIIV2A_CHANNELS = (
    *("Fz", "FC3", "FC1", "FCz", "FC2", "FC4", "C5", "C3", "C1", "Cz", "C2", "C4", "C6"),
    *("CP3", "CP1", "CPz", "CP2", "CP4", "P1", "Pz", "P2", "POz"),
)


def read_recording(
    path: str | Path,
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    microvolts_per_unit: float | None = None,
) -> Recording:
    """Open the EEG and the events of a file. `FILE.xdf#NAME` chooses among EEG streams.

    `channels` names the leading signal columns in order (`-` skips one); the rest are ignored.
    `sfreq` and `microvolts_per_unit` apply where the file does not state them.
    """
    path, stream = _split(Path(path).expanduser())
    with reading(path):
        table = _read(_main_file(path.absolute()), stream)
        if not channels:
            _name_bciiv2a(table)
        _take_bids_events(table, path)
        table.simulated |= "simulated" in re.split(r"[\W_]", path.stem.lower())  # as we export it
        return to_recording(table, path.name, channels, sfreq, microvolts_per_unit)


def read_columns(path: str | Path) -> tuple[tuple[str, ...], float | None]:
    """Return the labels of the columns that `channels` counts, and the rate if it is known."""
    path, stream = _split(Path(path).expanduser())
    with reading(path):
        table = _read(_main_file(path.absolute()), stream)
    return tuple(column.label for column in table.columns), table.sfreq


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong with a file into one line that names it."""
    try:
        _check_file(path)
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    except InputError as error:
        raise InputError(f"Cannot read {path.name or path}. {error}") from error
    except PermissionError as error:
        raise InputError(
            f"Cannot read {path.name}. Access is denied. Close any program that has it open, "
            "and check its permissions."
        ) from error
    except Exception as error:  # other people's readers raise every kind on a damaged file
        detail = " ".join(str(error).split())[:160] or type(error).__name__
        raise InputError(
            f"Cannot read {path.name}. It is damaged, or is not what its ending says ({detail}). "
            "Copy or export it again."
        ) from error


def _split(path: Path) -> tuple[Path, str]:
    at = str(path).lower().rfind(".xdf#")
    if at < 0 or path.exists():
        return path, ""
    return Path(str(path)[: at + 4]), str(path)[at + 5 :]


def _check_file(path: Path) -> None:
    if not path.exists():
        raise InputError(f"There is no such file in {path.absolute().parent}. Check the path.")
    if not path.is_file():
        raise InputError("It is a folder or a device. Choose a recording's file.")
    if not path.stat().st_size:
        raise InputError("It is empty. Choose another recording.")
    check_size(path.stat().st_size, MAX_FILE_BYTES)


def _main_file(path: Path) -> Path:
    """Accept any file of a recording that comes as several."""
    suffix = path.suffix.lower()
    if path.stem.lower().endswith(".cdt"):
        return path.with_suffix("")
    for main in (_MAIN_FILES.get(suffix), ".vhdr" if suffix == ".dat" else None):
        if main and path.with_suffix(main).is_file():
            return path.with_suffix(main)
    if suffix in _MAIN_FILES and (suffix != ".dat" or path.with_suffix(".rs3").exists()):
        missing = path.with_suffix(_MAIN_FILES[suffix]).name
        raise InputError(f"Its header, {missing}, is missing. Copy that into the same folder.")
    return path


def _read(path: Path, stream: str) -> Table:
    for reader, suffixes in _READERS.items():
        if path.name.lower().endswith(suffixes):
            module, function = reader.split(".")
            read = getattr(import_module(f"{__package__}.{module}"), function)
            return read(path, stream) if stream else read(path)
    raise InputError(f"Its format is not known. Export it as one of {' '.join(FILE_SUFFIXES)}.")


def _take_bids_events(table: Table, path: Path) -> None:
    """In BIDS the events are in a table beside the recording, and that is the one to trust."""
    bids = re.fullmatch(r"(sub-.+)_eeg", path.stem)
    if not bids or not (source := path.with_name(f"{bids[1]}_events.tsv")).is_file():
        return
    events = []
    for row in csv.DictReader(decode(source.read_bytes(), True).splitlines(), delimiter="\t"):
        cells = {key: cell for key, cell in row.items() if cell not in ("n/a", "", None)}
        if "onset" in cells and (label := cells.get("trial_type", cells.get("value"))):
            events.append(Event(float(cells["onset"]), label, float(cells.get("duration", 0))))
    table.events = events or table.events


def _name_bciiv2a(table: Table) -> None:
    """BCI Competition IV 2a labels five electrodes, and calls each of the others `EEG`."""
    labelled = ("Fz", "C3", "Cz", "C4", "Pz")
    pattern = tuple(name if name in labelled else "EEG" for name in BCIIV2A_CHANNELS)
    if standard_names([column.label for column in table.columns[:22]]) == pattern:
        named = zip(table.columns, BCIIV2A_CHANNELS, strict=False)
        table.columns[:22] = [replace(column, label=name) for column, name in named]
        table.warnings.append("This is BCI Competition IV 2a's layout, so its cap is assumed.")
