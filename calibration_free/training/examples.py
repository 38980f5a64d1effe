"""Training examples, cut by the same extractors from the same hops as in a live run."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from calibration_free.arrays import Floats, Ints
from calibration_free.classes import mirrored_class
from calibration_free.errors import InputError
from calibration_free.features.windows import Extractor
from calibration_free.model.interface import Interval
from calibration_free.model.settings import require
from calibration_free.offline import PreprocessedRun, prepare
from calibration_free.recordings.recording import Session
from calibration_free.signal import electrodes
from calibration_free.signal.alignment.band_signal import BLOCK_HOPS, band_passes, shapes_and_levels
from calibration_free.signal.design import Band
from calibration_free.signal.filters import FilterBank
from calibration_free.signal.montage import mirrored, standard_names
from calibration_free.training.checkpoints import Checkpoints
from calibration_free.training.checks import require_trials

# Folds share their sessions, so each goes through the front end once.
_PREPARED: WeakKeyDictionary[Session, tuple[Any, list[PreprocessedRun]]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class AugmentedSession:
    """A session as a decoder would be fed it: perhaps mirrored, or through a smaller cap."""

    person: str
    day: str
    picks: tuple[str, ...]
    runs: list[PreprocessedRun]
    columns: Ints  # of the runs' blocks, one for each pick
    flipped: bool = False

    def through(self, montage: Sequence[str]) -> "AugmentedSession":
        """Return the session with only those of its channels that `montage` has."""
        names = standard_names(montage)
        kept = [index for index, name in enumerate(self.picks) if name in names]
        return replace(self, picks=tuple(self.picks[i] for i in kept), columns=self.columns[kept])

    def mirror(self) -> "AugmentedSession":
        """Return the session with left and right exchanged, in its channels and its cues."""
        opposite = [mirrored(name) for name in self.picks]
        require(set(opposite) == set(self.picks), "mirror needs a symmetric montage")
        columns = self.columns[[self.picks.index(name) for name in opposite]]
        return replace(self, columns=columns, flipped=not self.flipped)


def prepared(session: Session, picks: Sequence[str], sfreq: float) -> list[PreprocessedRun]:
    """As `offline.prepare`, but each session's latest result is kept for as long as it lives."""
    key, runs = _PREPARED.get(session, (None, []))
    if key != (tuple(picks), sfreq):
        runs = prepare(session, picks, sfreq)
        _PREPARED[session] = (tuple(picks), sfreq), runs
    return runs


def preprocessed(
    sessions: Sequence[Session],
    choice: electrodes.ElectrodeChoice,
    sfreq: float,
    checkpoints: Checkpoints,
) -> list[AugmentedSession]:
    """Run each session through the front end, to `sfreq` Hz on the chosen electrodes.

    A channel that is bad most of the time is left out.

    Raises:
        InputError: if fewer than two channels are left.
    """
    picks = electrodes.choose(sessions[0].runs[0].channels, choice)
    augmented = []
    for index, session in enumerate(sessions):
        runs = prepared(session, picks, sfreq)
        augmented.append(
            AugmentedSession(session.person, session.day, picks, runs, np.arange(len(picks)))
        )
        checkpoints.report("Reading", (index + 1) / len(sessions))
    flags = [run.good for session in augmented for run in session.runs] or [
        np.zeros((1, len(picks)), bool)
    ]
    working = np.flatnonzero(np.concatenate(flags).mean(axis=0) > 0.5)
    if len(working) < 2:
        raise InputError(
            "Fewer than two channels of the recordings are usable: the rest are flat, railed or "
            "far too large. Check the units with 'bci-online inspect'."
        )
    return [replace(v, picks=tuple(picks[i] for i in working), columns=working) for v in augmented]


def with_mirrors(augmented: list[AugmentedSession], mirror: bool) -> list[AugmentedSession]:
    """Append a mirrored copy of each session, if `mirror` is set."""
    return [*augmented, *(session.mirror() for session in augmented)] if mirror else augmented


def with_montages(
    augmented: list[AugmentedSession], montages: Sequence[Sequence[str]]
) -> list[AugmentedSession]:
    """Append a copy of each session through each of the smaller caps."""
    return [
        *augmented,
        *(session.through(montage) for montage in montages for session in augmented),
    ]


def cut(
    session: AugmentedSession,
    extractor: Extractor,
    classes: Sequence[str],
    intervals: Sequence[Interval],
) -> Iterator[tuple[Floats, int]]:
    """Yield (summary, class index) for each interval of each usable trial, in order of time."""
    for run in session.runs:
        due: dict[int, list[tuple[float, int]]] = {}
        for event in run.events:
            name = mirrored_class(event.label) if session.flipped else event.label
            for start, stop in intervals if name in classes else ():
                if span := run.span(event.onset_s, (start, stop)):
                    due.setdefault(span.stop, []).append((stop - start, classes.index(name)))
        good = run.good[:, session.columns]
        flags = np.column_stack((good, run.clean, run.stimulated))
        changes = np.flatnonzero(run.first[1:] | (flags[1:] != flags[:-1]).any(axis=1)) + 1
        for start, stop in pairwise(sorted({0, len(flags), *changes.tolist(), *due})):
            if run.first[start]:
                extractor.restart()
            data = run.blocks[start:stop][..., session.columns].reshape(-1, len(session.picks))
            extractor.push(data, good[start], bool(run.clean[start]), bool(run.stimulated[start]))
            for seconds, label in due.get(stop, ()):
                if (summary := extractor.latest(seconds)) is not None:
                    yield summary, label


@dataclass(frozen=True, eq=False)
class Examples:
    """The usable trials: a summary, a class index and an origin for each."""

    summaries: list[Floats]
    labels: Ints
    origins: Ints  # the index of the session that each came from


def collect(
    augmented: Sequence[AugmentedSession],
    extractor: Callable[[tuple[str, ...]], Extractor],
    classes: Sequence[str],
    intervals: Sequence[Interval],
    checkpoints: Checkpoints,
) -> Examples:
    """Cut every session with a fresh extractor, as each would be decoded by itself."""
    summaries, labels, origins = [], [], []
    for index, session in enumerate(augmented):
        for summary, label in cut(session, extractor(session.picks), classes, intervals):
            summaries.append(summary.astype(np.float32))
            labels.append(label)
            origins.append(index)
        checkpoints.report("Features", (index + 1) / len(augmented))
    return Examples(summaries, np.array(labels, dtype=np.int64), np.array(origins, dtype=np.int64))


def require_usable(labels: Ints, classes: Sequence[str]) -> None:
    """Raise InputError if artifacts and gaps have left too few trials of a class."""
    require_trials(Counter(classes[label] for label in labels), classes, "whole, artifact-free ")


def mean_covariance(
    augmented: Sequence[AugmentedSession], prefilter: Floats, bands: tuple[Band, ...], average: bool
) -> Floats:
    """Return the typical covariance over all clean seconds, whatever their cue.

    It is (n_bands, n_picks, n_picks) in µV², under an average reference if `average` is set.
    """
    n, n_blocks = len(augmented[0].picks), 0
    shape, level = np.zeros((len(bands), n, n)), np.zeros(len(bands))
    for session in augmented:
        for run in session.runs:
            good = run.good[:, None, session.columns]
            data = FilterBank(prefilter, n).process(run.blocks[..., session.columns].reshape(-1, n))
            hops = data.reshape(len(good), -1, n) * good
            if average:
                counts = np.maximum(good.sum(axis=2, keepdims=True), 1)
                hops -= hops.sum(axis=2, keepdims=True) / counts * good
            hops = hops[run.clean & ~run.stimulated & (good.sum(axis=(1, 2)) > 1)]
            filters = FilterBank(band_passes(bands, run.sfreq), n)
            for start in range(0, len(hops) - BLOCK_HOPS + 1, BLOCK_HOPS):
                block = filters.process(hops[start : start + BLOCK_HOPS].reshape(-1, n))
                own_shape, own_level = shapes_and_levels(block)
                shape, level, n_blocks = shape + own_shape, level + own_level, n_blocks + 1
    if not n_blocks:
        raise InputError("The recordings hold no clean second of EEG. Check them, and their unit.")
    ridge = 1e-5 / n * np.eye(n)  # for data that already has an average reference
    return ((shape / n_blocks + ridge) * np.exp(level / n_blocks)[:, None, None]).astype(np.float32)
