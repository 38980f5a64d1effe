"""A folder of somebody's own recordings, sorted into people and days by their names."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from calibration_free.errors import InputError
from calibration_free.intake.cues import TRIAL_S
from calibration_free.recordings.cued import require_cues
from calibration_free.recordings.read import FILE_SUFFIXES, read_recording
from calibration_free.recordings.recording import Recording, Session

_UNNAMED = "unnamed"
_DATE = r"\d{4}-\d\d-\d\d"
_NOT_EEG = re.compile(
    r"(readme|licen[cs]e|changes|notes?|records|sha\d+sums|participants)\b.*|"
    r".*_(events|channels|electrodes|scans|sessions)\.tsv|.*_(events|intervalMarker)\.csv",
    re.IGNORECASE,
)
_NOT_RAW = {"derivatives", "sourcedata", "code", "phenotype", "__MACOSX"}


def load_folder(
    folder: str | Path,
    read: Callable[[Path], Recording] = read_recording,
    events: Mapping[str, str] | None = None,
    trial_s: float = TRIAL_S,
) -> list[Session]:
    """Read PERSON/DAY/RUN.edf, PERSON/RUN.edf, PERSON_dayN_RUN.edf or a BIDS folder.

    `read` opens one file, and `events` maps labels to classes. Raises InputError if the folder
    has no recordings, or one that does not say whose it is.
    """
    folder = Path(folder)
    paths = [path for path in files_in(folder) if _is_recording(path)]
    if not paths:
        raise InputError(f"There are no recordings in {folder}. Lay it out as PERSON/DAY/FILE.")
    owners = [_person_and_day(path.relative_to(folder)) for path in paths]
    for path, (person, _) in zip(paths, owners, strict=True):
        if person == _UNNAMED:
            raise InputError(f"{path.name} does not say whose it is. Move it to PERSON/DAY/.")
    runs = (with_classes(read(path), events, trial_s) for path in paths)
    return sessions_of((*owner, run) for owner, run in zip(owners, runs, strict=True))


def load_files(
    paths: Sequence[str | Path],
    read: Callable[[Path], Recording] = read_recording,
    events: Mapping[str, str] | None = None,
    trial_s: float = TRIAL_S,
) -> list[Session]:
    """Sort files as in a folder, keeping their order. Those that name nobody are one person's."""
    whole = [Path(path).resolve() for path in paths]
    levels = zip(*(path.parent.parts for path in whole), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return sessions_of(
        (
            *_person_and_day(Path(*full.parts[shared:])),
            with_classes(read(Path(path)), events, trial_s),
        )
        for path, full in zip(paths, whole, strict=True)
    )


def files_in(folder: Path) -> list[Path]:
    """List the files at any depth, with run2 before run10, leaving out what is hidden."""
    if not folder.is_dir():
        raise InputError(f"There is no folder {folder}. Check the path.")

    def wanted(path: Path) -> bool:
        parts = path.relative_to(folder).parts
        return path.is_file() and not any(p.startswith(".") or p in _NOT_RAW for p in parts)

    return sorted(filter(wanted, folder.rglob("*")), key=lambda path: _natural(path.as_posix()))


def sessions_of(runs: Iterable[tuple[str, str, Recording]]) -> list[Session]:
    """Group (person, day, run), keeping the runs' order."""
    groups = defaultdict(list)
    for person, day, run in runs:
        groups[person, day].append(run)
    order = sorted(groups, key=lambda key: [_natural(part) for part in key])
    return [Session(*key, tuple(groups[key])) for key in order]


def with_classes(
    recording: Recording, events: Mapping[str, str] | None = None, trial_s: float = TRIAL_S
) -> Recording:
    """Keep one event for each trial, under its class name. `events` maps labels to classes.

    The same cue again within `trial_s` seconds is one trial.

    Raises:
        InputError: if the user must first choose where the cues come from.
    """
    found = require_cues(recording, events, trial_s)
    return replace(recording, events=found.cues, warnings=recording.warnings + found.notes)


def _natural(text: str) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", text)]


def _is_recording(path: Path) -> bool:
    if not path.name.lower().endswith(FILE_SUFFIXES) or _NOT_EEG.fullmatch(path.name):
        return False
    if path.suffix.lower() == ".mat":  # beside a GDF file, it holds that file's true labels
        return path.parent.name != "true_labels" and not path.with_suffix(".gdf").exists()
    headers = (path.with_suffix(suffix) for suffix in (".dap", ".vhdr"))
    return path.suffix.lower() != ".dat" or not any(header.exists() for header in headers)


def _person_and_day(path: Path) -> tuple[str, str]:
    if bids := re.match(r"sub-([^_]+)(?:_ses-([^_]+))?_", path.name):
        return bids[1], bids[2] or "1"
    if len(path.parts) > 2:
        return path.parts[0], path.parts[1]
    named = re.search(
        rf"(?:^|[_ -])(?:day|visit|session|ses)[_ -]?(\d+)|({_DATE})", path.stem, re.IGNORECASE
    )
    day = (named[1] or named[2]) if named else "1"
    if len(path.parts) == 2:
        return path.parts[0], day
    # Taking one person's runs for several people would leak them into their own test.
    person = re.split(r"(?i)_|(?<=\d)R\d+$|[ -]?(?:run|day|visit|session)[ -]?\d", path.stem)[0]
    return _UNNAMED if not person or re.fullmatch(_DATE, person) else person, day
