"""Public data sets, in the layouts in which they are published. docs/files.md gives credits."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from calibration_free.errors import InputError
from calibration_free.recordings.assemble import to_recording
from calibration_free.recordings.cued import UNKNOWN_CUE
from calibration_free.recordings.exports import KEIRN_CHANNELS, KEIRN_SFREQ
from calibration_free.recordings.folders import files_in, sessions_of, with_classes
from calibration_free.recordings.matlab import load_mat
from calibration_free.recordings.read import read_recording, reading
from calibration_free.recordings.recording import Event, Recording, Session
from calibration_free.recordings.side_files import with_true_labels

_Runs = Iterator[tuple[str, str, Recording]]  # person, day, run

_IMAGINED = {  # EEGMMIDB's runs, and what T1 and T2 cue in them
    run: ("left_hand", "right_hand") if run % 4 == 0 else ("both_hands", "feet")
    for run in (4, 6, 8, 10, 12, 14)
}
_EEGMMIDB_PEOPLE = 109
_TASK_S = 10.0


@dataclass(frozen=True)
class _Request:
    folder: Path | None
    people: Collection[str] | None
    classes: Collection[str] | None

    def wants(self, person: str) -> bool:
        return self.people is None or _bare(person) in map(_bare, self.people)

    def files(self, pattern: str, example: str) -> list[tuple[Path, re.Match[str]]]:
        """Find the files with such a name. The pattern's first group, if any, is the person."""
        if self.folder is None:
            raise InputError(f"Download this data set and give the folder that holds {example}.")
        matches = ((p, re.fullmatch(pattern, p.name, re.I)) for p in files_in(self.folder))
        found = {path.name: (path, match) for path, match in matches if match}  # each name once
        if not found:
            raise InputError(f"There is no file like {example} in {self.folder}. Check the folder.")
        return [
            (p, match) for p, match in found.values() if not match.groups() or self.wants(match[1])
        ]


def load_dataset(
    name: str,
    folder: str | Path | None = None,
    people: Collection[str] | None = None,
    classes: Collection[str] | None = None,
) -> list[Session]:
    """Open a public data set as one Session for each person and day, with class names as events.

    Args:
        name: one of DATASETS, or `moabb:NAME`.
        folder: holds the files as published, at any depth. EEGMMIDB and MOABB's sets are
            downloaded if there is none.
        people: whom to load, such as `1` or `S001`. By default, all.
        classes: spares the runs that cue none of these.
    Raises:
        InputError: if the name is unknown, or files are missing or damaged.
    """
    request = _Request(None if folder is None else Path(folder).expanduser(), people, classes)
    key = re.sub(r"[\s_-]", "", name.casefold())
    if key.startswith("moabb:"):
        runs = _moabb(name.partition(":")[2], request)
    elif loader := _LOADERS.get(_ALIASES.get(key, key)):
        runs = loader(request)
    else:
        raise InputError(f"There is no data set {name!r}. Use {', '.join(DATASETS)} or moabb:NAME.")
    if not (sessions := sessions_of(runs)):
        raise InputError(f"{name} has no runs of those people and classes. Choose others.")
    return sessions


def _bare(person: str) -> str:
    """`1`, `S001` and `A01` are one person."""
    return re.sub(r"^\D*0*(?=\d)", "", str(person)).casefold()


def _eegmmidb(request: _Request) -> _Runs:
    runs = [run for run, cues in _IMAGINED.items() if set(cues) & set(request.classes or cues)]
    if request.folder is None:
        paths = _download_eegmmidb(request, runs)
    else:
        paths = [path for path, _ in request.files(r"(S\d{3})R\d\d\.edf", "S001R04.edf")]
    for path in paths:
        if (run := int(path.name[5:7])) in runs:
            names = dict(zip(("T0", "T1", "T2"), ("rest", *_IMAGINED[run]), strict=True))
            yield path.name[:4].upper(), "1", with_classes(read_recording(path), names)


def _download_eegmmidb(request: _Request, runs: list[int]) -> list[Path]:
    from mne.datasets import eegbci

    people = [i for i in range(1, _EEGMMIDB_PEOPLE + 1) if request.wants(str(i))]
    try:
        return [Path(path) for path in eegbci.load_data(people, runs, update_path=False)]
    except (OSError, ValueError) as error:
        raise InputError(
            f"EEGMMIDB could not be downloaded ({type(error).__name__}). "
            "Check the connection, or give a folder that holds S001R04.edf and the others."
        ) from error


def _bciiv2a(request: _Request) -> _Runs:
    for path, name in request.files(r"(A\d\d)([TE])\.gdf", "A01T.gdf"):
        yield name[1], "1" if name[2].upper() == "T" else "2", _competition_run(path, request)


def _bciiv2b(request: _Request) -> _Runs:
    for path, name in request.files(r"(B\d\d)0(\d)[TE]\.gdf", "B0101T.gdf"):
        yield name[1], name[2], _competition_run(path, request)


def _competition_run(path: Path, request: _Request) -> Recording:
    """The evaluation days cue 783, unknown; their true labels were published apart."""
    recording = read_recording(path)
    if not any(event.label == UNKNOWN_CUE for event in recording.events):
        return with_classes(recording)
    assert request.folder
    source = next(request.folder.rglob(f"{path.stem}.mat"), None)
    if source is None:
        raise InputError(
            f"{path.name} hides its cues. Put {path.stem}.mat, from the competition's true "
            f"labels, into {request.folder}."
        )
    with reading(source):
        events = with_true_labels(list(recording.events), source)
    return with_classes(replace(recording, events=tuple(events)))


def _halt(request: _Request) -> _Runs:
    example = "HaLTSubjectA1602236StLRHandLegTongue.mat"
    for path, name in request.files(r"HaLT[-_]?Subject([A-Z])[-_]?(\d{6}).*\.mat", example):
        yield name[1], name[2], with_classes(read_recording(path))


def _keirn(request: _Request) -> _Runs:
    path = request.files(r"eegdata\.mat", "eegdata.mat")[0][0]
    with reading(path):
        trials = [
            (int(person.split()[-1]), int(trial.split()[-1]), task.strip(), np.asarray(data, float))
            for person, task, trial, data in load_mat(path)["data"]
        ]
    # Tasks take turns, so that a running alignment never settles on one of them.
    for person, trial, task, data in sorted(trials, key=lambda item: item[:2]):
        if request.wants(str(person)) and np.isfinite(data[:6]).all():
            name, cue = f"subject {person} {task} {trial}", Event(0.0, task, _TASK_S)
            run = Recording.from_array(data[:6].T, KEIRN_CHANNELS[:6], KEIRN_SFREQ, [cue], name)
            yield str(person), str((trial - 1) // 5 + 1), with_classes(run)


def _eegmat(request: _Request) -> _Runs:
    """The files have no events. The task lasts a minute, so each gives up to six trials."""
    for path, name in request.files(r"(Subject\d\d)_([12])\.edf", "Subject00_1.edf"):
        run, task = read_recording(path), "baseline" if name[2] == "1" else "arithmetic"
        count = min(6, int(run.duration_s / _TASK_S))
        cues = tuple(Event(i * _TASK_S, task, _TASK_S) for i in range(count))
        yield name[1], "1", replace(run, events=cues)


def _moabb(name: str, request: _Request) -> _Runs:
    from calibration_free.recordings.mne_formats import from_raw

    try:
        from moabb import datasets
    except ImportError:
        raise InputError("MOABB is not installed. Run: pip install moabb") from None
    if not isinstance(getattr(datasets, name, None), type):
        raise InputError(f"MOABB has no data set {name!r}. Spell it as in moabb:BNCI2014_001.")
    dataset = getattr(datasets, name)()
    names = {cue: "both_hands" if cue == "hands" else cue for cue in dataset.event_id}
    for person in filter(lambda person: request.wants(str(person)), dataset.subject_list):
        try:
            days = dataset.get_data([person])[person]
        except OSError as error:
            raise InputError(f"MOABB could not fetch {name}. Check the connection.") from error
        for day, runs in days.items():
            for run, raw in runs.items():
                # MOABB's annotations begin at the task; its trigger codes may come earlier.
                table = from_raw(raw.pick("eeg"))
                recording = to_recording(table, f"{name} {person} {day} {run}")
                yield str(person), day, with_classes(recording, names)


_LOADERS: dict[str, Callable[[_Request], _Runs]] = {
    "eegmmidb": _eegmmidb,
    "bciiv2a": _bciiv2a,
    "bciiv2b": _bciiv2b,
    "halt": _halt,
    "keirn": _keirn,
    "eegmat": _eegmat,
}
_ALIASES = {"2a": "bciiv2a", "2b": "bciiv2b", "keirnaunon": "keirn", "physionet": "eegmmidb"}
DATASETS = tuple(_LOADERS)
