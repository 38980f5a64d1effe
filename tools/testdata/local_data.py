"""The maintainers' data folder (docs/development.md gives its layout) as sessions."""

import bz2
import tempfile
from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np

from calibration_free.recordings.recording import Event, Recording, Session
from calibration_free.signal.montage import standard_names

IMAGINED, EXECUTED, HANDS_FEET = (4, 8, 12), (3, 7), (6,)
HANDS = ("left_hand", "right_hand")


def eegmmidb_people(data: Path) -> list[str]:
    """List the people who have a file, as S001 and so on."""
    return sorted({path.name[:4] for path in (data / "eegmmidb").rglob("S???R??.edf*")})


def eegmmidb(data: Path, runs: Sequence[int] = IMAGINED, day: str = "1") -> list[Session]:
    """One session a person, of those of the runs that are there."""
    files = {path.name[:7]: path for path in (data / "eegmmidb").rglob("S???R??.edf*")}
    sessions = []
    for person in eegmmidb_people(data):
        found = [(files[key], run) for run in runs if (key := f"{person}R{run:02}") in files]
        if found:
            sessions.append(Session(person, day, tuple(_eegmmidb_run(*item) for item in found)))
    return sessions


def _eegmmidb_run(path: Path, run: int) -> Recording:
    raw = _read(path)
    tasks = ("both_hands", "feet") if run in (5, 6, 9, 10, 13, 14) else HANDS
    names = dict(zip(("T0", "T1", "T2"), ("rest", *tasks), strict=True))
    events = [Event(a["onset"], names[a["description"]], a["duration"]) for a in raw.annotations]
    return _recording(raw, events, path.name)


def labs(data: Path, folder: str) -> list[Session]:
    """One session for each person and day of labs/daisy, blocks, grasp or graz. Never train on it.

    Events are the cued trials, each with its length.
    """
    days: dict[tuple[str, str], list[Recording]] = {}
    for path in sorted((data / "labs" / folder).glob("p*_raw.fif*")):
        raw, (person, day) = _read(path), path.name.split("_")[:2]
        events = [
            Event(a["onset"] - raw.first_time, a["description"], a["duration"])
            for a in raw.annotations
            if a["description"] in (*HANDS, "rest")
        ]
        days.setdefault((person, day), []).append(_recording(raw, events, path.name))
    return [Session(person, day, tuple(runs)) for (person, day), runs in days.items()]


def labs_rest(data: Path) -> list[Session]:
    """One session for each minute with no task: EEGMMIDB's people, eyes `open` or `closed`."""
    return [
        Session(
            path.name[:4],
            "open" if "R01" in path.name else "closed",
            (_recording(_read(path), (), path.name),),
        )
        for path in sorted((data / "labs" / "rest").glob("S???R0[12].edf*"))
    ]


def _read(path: Path) -> mne.io.BaseRaw:
    with tempfile.TemporaryDirectory() as folder:
        if path.suffix == ".bz2":
            packed, path = path, Path(folder) / path.stem
            path.write_bytes(bz2.decompress(packed.read_bytes()))
        return mne.io.read_raw(path, preload=True, verbose="error")


def _recording(raw: mne.io.BaseRaw, events: Sequence[Event], name: str) -> Recording:
    samples = np.ascontiguousarray(raw.get_data().T * 1e6, dtype=np.float32)
    channels = standard_names(raw.ch_names)
    return Recording.from_array(samples, channels, raw.info["sfreq"], events, name)


def bciiv2b(data: Path) -> list[Session]:
    """One session a day, its trials laid end to end as one run."""
    sessions = []
    for path in sorted((data / "bciiv2b").glob("B*.npz")):
        with np.load(path) as file:
            trials = (file["counts"] * file["microvolts_per_count"]).astype(np.float32)
            labels, days = file["y"], file["session"]
        for day in np.unique(days):
            samples = trials[days == day].transpose(0, 2, 1).reshape(-1, 3)
            length = trials.shape[2] / 250
            events = [Event(i * length, HANDS[y], 4.0) for i, y in enumerate(labels[days == day])]
            run = Recording.from_array(samples, ("C3", "Cz", "C4"), 250, events, path.stem)
            sessions.append(Session(path.stem, str(day), (run,)))
    return sessions


def eegmat(data: Path) -> list[Session]:
    """The repackaged eegmat: a minute of each task, as six trials of 10 s."""
    sessions = []
    for path in sorted((data / "eegmat").glob("Subject*.npz")):
        runs = []
        with np.load(path) as file:
            for task in ("baseline", "arithmetic"):
                samples, names = file[task].T * file["microvolts_per_count"], file["ch_names"]
                cues = [Event(10.0 * index, task, 10.0) for index in range(6)]
                runs.append(Recording.from_array(samples, names.tolist(), 250, cues, path.stem))
        sessions.append(Session(path.stem, "1", tuple(runs)))
    return sessions
