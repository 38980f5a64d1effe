"""What a report shows of one visit's EEG. Kept on disk, so that a course report is quick."""

import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bci_online import __version__
from bci_online.records.recording.run_log import scored_recording
from bci_online.records.report.erd import band_change, laterality, task_power, time_axis
from bci_online.records.storage import staged
from bci_online.records.store.stored_visit import StoredRun, StoredVisit
from calibration_free.arrays import Floats, Ints
from calibration_free.errors import InputError
from calibration_free.recordings.recording import Recording
from calibration_free.signal.quality import QualityMonitor, Status

STATUSES = tuple(Status)
_USABLE = [STATUSES.index(s) for s in (Status.GOOD, Status.MAINS, Status.BRIDGED)]
_OPPOSITE = {"left_hand": ("C4", "C3"), "right_hand": ("C3", "C4")}
_DEFAULT_INTERVAL = (0.5, 4.0)
_LONGEST_S = 10.0
_CACHE_VERSION = 2


@dataclass(frozen=True, eq=False)
class Analysis:
    """The rhythms and the signal quality of one visit.

    Attributes:
        interval: the task, in seconds after the cue.
        power: (n_classes, n_channels, n_frequencies, n_times), each class's `TaskPower.mean`.
        trials: (n_classes,) how many went into it.
        p_fall: (n_classes, n_channels), each class's `TaskPower.p_fall`.
        seconds: (n_channels, n_statuses), how long each channel was in each of STATUSES.
    """

    channels: tuple[str, ...]
    classes: tuple[str, ...]
    interval: tuple[float, float]
    power: Floats
    trials: Ints
    p_fall: Floats
    seconds: Ints

    @property
    def times(self) -> Floats:
        """The (n_times,) seconds from the cue of the last axis of `power`."""
        return time_axis(self.interval[1])

    @property
    def good_share(self) -> Floats:
        """Each channel's share of the time without any fault; NaN if there was no EEG."""
        total = self.seconds.sum(axis=1)
        return self.seconds[:, STATUSES.index(Status.GOOD)] / np.where(total, total, np.nan)

    def changes(self, cue: str, band: str = "both") -> dict[str, float]:
        """Return the change of a band's power in percent, on each channel that has one."""
        values = band_change(self.power[self.classes.index(cue)], self.times, band, self.interval)
        return {c: float(v) for c, v in zip(self.channels, values, strict=True) if np.isfinite(v)}

    def laterality(self, cue: str) -> float:
        """Return a hand's `erd.laterality` from C3 and C4; NaN without both, or a clear fall."""
        changes = self.changes(cue) if cue in _OPPOSITE and cue in self.classes else {}
        if not {"C3", "C4"} <= changes.keys():
            return np.nan
        opposite, same_side = _OPPOSITE[cue]
        p_fall = dict(zip(self.channels, self.p_fall[self.classes.index(cue)], strict=True))
        return laterality(
            changes[opposite], changes[same_side], (p_fall[opposite], p_fall[same_side])
        )


def analyse(visit: StoredVisit) -> Analysis:
    """Analyse the runs that make the visit's score, on the montage of the longest.

    The visit must not be excluded. The result is cached beside the recordings.

    Raises:
        InputError: if a recording is missing or damaged.
    """
    longest = max(visit.main_runs, key=lambda run: run.duration_s)
    header = longest.header
    runs = [r for r in visit.main_runs if r.header.channels == header.channels and r.duration_s]
    start, stop = header.interval or _DEFAULT_INTERVAL
    interval = (min(start, _LONGEST_S / 2), min(stop, _LONGEST_S))
    cache = longest.path.with_name(f"analysis-{visit.key}.npz")
    stamp = _stamp(runs)
    arrays = _load(cache, stamp)
    if arrays is None:
        recordings = [scored_recording(run.path) for run in runs]
        seconds = _quality(recordings, len(header.channels))
        good = 2 * seconds[:, _USABLE].sum(axis=1) > seconds.sum(axis=1)
        power, trials, p_fall = zip(
            *(task_power(recordings, c, good, interval) for c in header.classes), strict=True
        )
        arrays = np.array(power, np.float32), np.array(trials), np.array(p_fall), seconds
        with suppress(InputError), staged(cache, replace=True) as draft:  # only a cache
            np.savez(draft, *arrays, stamp=stamp)
    return Analysis(header.channels, header.classes, interval, *arrays)


def _stamp(runs: Sequence[StoredRun]) -> str:
    sizes = [(run.key, run.path.stat().st_size if run.path.exists() else None) for run in runs]
    return f"{__version__} {_CACHE_VERSION} {[status.name for status in STATUSES]} {sizes}"


def _load(cache: Path, stamp: str) -> tuple[Floats, Ints, Floats, Ints] | None:
    damage = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)
    with suppress(*damage), cache.open("rb") as stream, np.load(stream) as file:
        if str(file["stamp"]) == stamp:
            return file["arr_0"], file["arr_1"], file["arr_2"], file["arr_3"]
    return None


def _quality(recordings: Sequence[Recording], n_channels: int) -> Ints:
    seconds = np.zeros((n_channels, len(STATUSES)), int)
    for recording in recordings:
        monitor = QualityMonitor(recording.channels, recording.sfreq)
        for data, _ in recording.chunks(1.0):
            monitor.push(data)
            states = [STATUSES.index(status) for status in monitor.report.status]
            seconds[np.arange(n_channels), states] += 1
    return seconds
