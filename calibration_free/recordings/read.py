"""Opens a recording of any supported format."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np

from calibration_free.errors import InputError
from calibration_free.intake.losses import joins_in
from calibration_free.recordings.assemble import to_recording
from calibration_free.recordings.bci2000 import is_bci2000, read_bci2000
from calibration_free.recordings.limits import MAX_FILE_BYTES, check_size
from calibration_free.recordings.recording import Recording
from calibration_free.recordings.side_files import apply_side_files
from calibration_free.recordings.table import Table
from calibration_free.signal.montage import standard_names

_READERS = {  # by name, because each imports its own heavy library
    "edf.read_edf": (".edf", ".bdf"),
    "xdf.read_xdf": (".xdf",),
    "mne_formats.read_gdf": (".gdf",),
    "mne_formats.read_cnt": (".cnt",),
    "mne_formats.read_other": (".fif", ".fif.gz", ".cdt", ".dap"),
    "mne_formats.read_brainvision": (".vhdr",),
    "mne_formats.read_eeglab": (".set",),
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
    cues_from: str | None = None,
) -> Recording:
    """Open the EEG and the events of a file. The samples stay on disk where the format allows.

    Args:
        path: any file of the recording. `FILE.xdf#NAME` chooses among EEG streams.
        channels: names the leading signal columns in order (`-` skips one, `Trigger` marks a
            trigger line); the rest are ignored.
        sfreq: the rate in Hz, where the file does not state it.
        microvolts_per_unit: the size of its values, where the file does not state it.
        cues_from: keeps only the events of one stream or column, as `--cues-from` does.
    Returns:
        The recording. Its `warnings` hold every assumption that was made.
    Raises:
        InputError: if it cannot be read, or is ambiguous. The message names the remedy.
    """
    path, stream = _split(Path(path).expanduser())
    with reading(path):
        main = _main_file(path.absolute())
        table = _read(main, stream, sfreq)
        if not channels:
            _name_bciiv2a(table)
        table.joins += joins_in(table.events)  # a side file may replace the events
        apply_side_files(table, main)
        table.joins += joins_in(table.events)
        table.simulated |= "simulated" in re.split(r"[\W_]", path.stem.lower())  # as we export it
        return to_recording(table, path.name, channels, sfreq, microvolts_per_unit, cues_from)


def read_columns(path: str | Path) -> tuple[tuple[str, ...], float | None]:
    """Return the labels of the columns that `channels` counts, and the rate if it is known."""
    path, stream = _split(Path(path).expanduser())
    with reading(path):
        table = _read(_main_file(path.absolute()), stream, None)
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
        epochs = " If it is Neuroscan's epochs, open the continuous .cnt." * (suffix == ".eeg")
        raise InputError(f"Its header, {missing}, is missing. Copy that into its folder.{epochs}")
    return path


def _read(path: Path, stream: str, sfreq: float | None) -> Table:
    if is_bci2000(path):
        return read_bci2000(path)
    for reader, suffixes in _READERS.items():
        if path.name.lower().endswith(suffixes):
            module, function = reader.split(".")
            read = getattr(import_module(f"{__package__}.{module}"), function)
            return read(path, stream, sfreq) if module == "xdf" else read(path)
    raise InputError(f"Its format is not known. Export it as one of {' '.join(FILE_SUFFIXES)}.")


def _name_bciiv2a(table: Table) -> None:
    """BCI Competition IV 2a labels five electrodes, and calls each of the others `EEG`."""
    labelled = ("Fz", "C3", "Cz", "C4", "Pz")
    pattern = tuple(name if name in labelled else "EEG" for name in BCIIV2A_CHANNELS)
    if standard_names([column.label for column in table.columns[:22]]) == pattern:
        named = zip(table.columns, BCIIV2A_CHANNELS, strict=False)
        table.columns[:22] = [replace(column, label=name) for column, name in named]
        table.warnings.append("This is BCI Competition IV 2a's layout, so its cap is assumed.")
