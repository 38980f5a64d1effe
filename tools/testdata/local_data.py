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


def eegmmidb(data: Path, runs: Sequence[int] = IMAGINED, day: str = "1") -> list[Session]:
    """One session a person, of those of the runs that are there."""
    files = {path.name[:7]: path for path in (data / "eegmmidb").rglob("S???R??.edf*")}
    sessions = []
    for person in sorted({key[:4] for key in files}):
        found = [(files[key], run) for run in runs if (key := f"{person}R{run:02}") in files]
        if found:
            sessions.append(Session(person, day, tuple(_eegmmidb_run(*item) for item in found)))
    return sessions


def _eegmmidb_run(path: Path, run: int) -> Recording:
    with tempfile.TemporaryDirectory() as folder:
        if path.suffix == ".bz2":
            packed, path = path, Path(folder) / path.stem
            path.write_bytes(bz2.decompress(packed.read_bytes()))
        raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
    tasks = ("both_hands", "feet") if run in (5, 6, 9, 10, 13, 14) else HANDS
    names = dict(zip(("T0", "T1", "T2"), ("rest", *tasks), strict=True))
    events = [Event(a["onset"], names[a["description"]], a["duration"]) for a in raw.annotations]
    samples = np.ascontiguousarray(raw.get_data().T * 1e6, dtype=np.float32)
    channels = standard_names(raw.ch_names)
    return Recording.from_array(samples, channels, raw.info["sfreq"], events, path.name)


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
