"""Carries any montage's signal into the space in which a model was trained.

In each alignment band the signal is whitened by the running mean of the user's own covariance,
which starts from the training people's. This is Euclidean alignment (He and Wu 2020), made causal.
No cue is involved. Without alignment the whitening stays at the training people's: a fixed mixing
of the channels, to which CSP is blind.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from calibration_free.arrays import Bools, Floats
from calibration_free.errors import InputError
from calibration_free.signal.design import Band, butterworth
from calibration_free.signal.electrodes import accept_motor
from calibration_free.signal.filters import FilterBank
from calibration_free.signal.steps import hop_size

BLOCK_HOPS = 16  # between two updates of the whitening
FIRST_BLOCK_HOPS = 4
PRIOR_S = 2.0  # the training people's covariance counts as this much of the user's signal
MEMORY_S = 300.0  # long enough to survive a block that trains one hand only
SHRINKAGE = 0.01


@cache
def band_passes(bands: tuple[Band, ...], sfreq: float, order: int = 4) -> Floats:
    """Return Butterworth band-passes, (n_bands, order, 6). Cached: do not change the array."""
    return butterworth(bands, sfreq, order)


def matrix_power(matrices: Floats, exponent: float) -> Floats:
    """Raise a stack of covariances to a power, keeping directions without variance finite."""
    values, vectors = np.linalg.eigh(matrices)
    values = np.maximum(values, 1e-9 * values[..., -1:] + 1e-30)
    return (vectors * values[..., None, :] ** exponent) @ vectors.mT


def reference_basis(good: Bools, average: bool) -> Floats:
    """Return orthonormal rows that span the good channels, less their mean if `average`."""
    basis = np.eye(len(good))[good]
    if average and len(basis):
        return np.linalg.svd(np.ones((1, len(basis))))[2][1:] @ basis
    return basis


def shapes_and_levels(signals: Floats) -> tuple[Floats, Floats]:
    """Split the covariances of (..., n_samples, n) into unit-trace shapes and log traces.

    Averaging the two apart keeps one loud second from outweighing the rest.
    """
    covariances = signals.mT @ signals / signals.shape[-2]
    traces = np.trace(covariances, axis1=-2, axis2=-1) + 1e-20
    return covariances / traces[..., None, None], np.log(traces)


@dataclass(frozen=True, eq=False)
class AlignmentSpace:
    """What alignment needs to know of a model.

    `bands` are whitened apart, after the `prefilter`. With `rereference`, four or more channels
    get an average reference. With `any_montage`, the hand areas are all that a cap needs.
    """

    channels: tuple[str, ...]
    sfreq: float
    prefilter: Floats  # (1, n_sections, 6)
    bands: tuple[Band, ...]
    prior: Floats  # (n_bands, n_channels, n_channels) µV², the training people's covariance
    rereference: bool = False
    any_montage: bool = False

    def __post_init__(self) -> None:
        if self.prior.shape != (len(self.bands), len(self.channels), len(self.channels)):
            raise ValueError("the covariances do not fit the channels")

    @cached_property
    def colouring(self) -> Floats:
        """(n_bands, n_channels, n_channels), from the aligned space back to microvolts."""
        return matrix_power(self.prior.astype(np.float64), 0.5)

    def picks(self, channels: Sequence[str]) -> tuple[str, ...]:
        """Return the model's channels that a montage has; InputError if they are too few."""
        return accept_motor(self.channels, channels, self.any_montage)


class AlignedSegment(NamedTuple):
    """Consecutive samples under one whitening. After one that `ends_block`, it is renewed."""

    filtered: Floats  # (n_samples, n_picks) µV
    signals: Floats | None  # (n_bands, n_samples, rank) aligned; None if it cannot be used
    ends_block: bool


class Aligner:
    """Whitens one session's signal, and follows the user's covariance if `follow` is set.

    `projection`, (n_bands, n_channels, rank), takes a segment's signals into the model's space.
    `on_montage(lost)` is called whenever that changes, with whether a channel went bad.
    """

    def __init__(
        self,
        space: AlignmentSpace,
        picks: Sequence[str],
        follow: bool,
        on_montage: Callable[[bool], None],
    ) -> None:
        self._space, self._picks, self._follow = space, tuple(picks), follow
        self._on_montage = on_montage
        columns = [space.channels.index(name) for name in picks]
        self._colouring = space.colouring[:, columns]
        self._prior = self._colouring @ self._colouring.mT
        # Three channels may be bipolar, and their mean then holds half of the evidence.
        self._average = space.rereference and len(picks) > 3
        self._prefilter = FilterBank(space.prefilter, len(picks))
        self._band_filters = FilterBank(band_passes(space.bands, space.sfreq), len(picks))
        self._hop = hop_size(space.sfreq)
        self._pending: list[Floats] = []
        self._due = FIRST_BLOCK_HOPS * self._hop
        self._shape = np.zeros_like(self._prior)
        self._level, self._seen_s = np.zeros(len(space.bands)), 0.0
        self._good: Bools = np.zeros(len(picks), bool)
        self._basis: Floats | None = None  # of the last usable montage
        self._usable = False
        self._whitening: Floats | None = None  # (n_bands, n_picks, rank)
        self.projection: Floats = np.empty((len(space.bands), len(space.channels), 0))

    def push(
        self, data: Floats, good: Bools, clean: bool, stimulated: bool
    ) -> Iterator[AlignedSegment]:
        """Yield the signal in segments, each whitened only by what came before it.

        `data` is whole hops, (n_samples, n_picks) µV, that share the flags of `DecoderState.push`.
        Exhaust the iterator: the whitening is updated as it runs.
        """
        if good.tobytes() != self._good.tobytes():
            self._change_montage(good)
        filtered = self._prefilter.process(data)[0]
        clean &= self._usable
        learns = self._follow and clean and not stimulated
        while len(filtered):
            size = self._due if learns else BLOCK_HOPS * self._hop
            part, filtered = filtered[:size], filtered[size:]
            signals = part @ self._whitening if clean and self._whitening is not None else None
            if learns:
                self._pending.append(part)
                self._due -= len(part)
            yield AlignedSegment(part, signals, not self._due)
            if not self._due:
                self._update()

    def restart(self) -> None:
        """Forget the filters' state after a gap, and keep the user's covariance."""
        self._prefilter.restart()
        self._drop_block()

    def _drop_block(self) -> None:
        self._band_filters.restart()
        self._pending = []
        self._due = (BLOCK_HOPS if self._seen_s else FIRST_BLOCK_HOPS) * self._hop

    def _change_montage(self, good: Bools) -> None:
        lost, self._good = bool((self._good & ~good).any()), good.copy()
        basis = reference_basis(good, self._average)
        self._drop_block()
        try:
            self._space.picks([name for name, ok in zip(self._picks, good, strict=True) if ok])
            self._usable = len(basis) > 1
        except InputError:
            self._usable = False
        if not self._usable:
            return
        if self._basis is not None and self._seen_s:
            self._carry_over(self._basis, basis)
        self._basis, self.projection = basis, self.projection[..., :0]
        self._whiten(lost)

    def _carry_over(self, old: Floats, new: Floats) -> None:
        """Keep what is known of the person; a returning channel starts from the prior."""
        known = old @ self._prior @ old.T
        fill = self._prior @ old.T @ np.linalg.inv(known)
        unexplained = self._prior - fill @ known @ fill.mT
        shape = fill @ old @ self._shape @ old.T @ fill.mT + unexplained / _trace(known)
        shape = new.T @ new @ shape @ new.T @ new
        self._shape = shape / _trace(shape)
        self._level = self._level + np.log(_trace(shape)).ravel()

    def _update(self) -> None:
        assert self._basis is not None
        block = np.concatenate(self._pending)
        self._pending, self._due = [], BLOCK_HOPS * self._hop
        by_band = self._band_filters.process(block @ (self._basis.T @ self._basis))
        shape, level = shapes_and_levels(by_band)
        seconds = len(block) / self._space.sfreq
        self._seen_s = min(self._seen_s + seconds, MEMORY_S)
        self._shape += (shape - self._shape) * (seconds / self._seen_s)
        self._level += (level - self._level) * (seconds / self._seen_s)
        self._whiten()

    def _whiten(self, lost: bool = False) -> None:
        assert self._basis is not None
        basis = reference_basis(self._good, True) if self._referenced_inside() else self._basis
        covariance = prior = basis @ self._prior @ basis.T
        if self._seen_s:
            own = basis @ self._shape @ basis.T
            share = max(PRIOR_S / (PRIOR_S + self._seen_s), SHRINKAGE)
            shape = (1 - share) * own + share * prior * _trace(own) / _trace(prior)
            covariance = shape * np.exp(self._level)[:, None, None]
        if self._seen_s or not self._follow:
            self._whitening = basis.T @ matrix_power(covariance, -0.5)
        if self.projection.shape[2] != len(basis):
            self.projection = self._colouring.mT @ basis.T @ matrix_power(prior, -0.5)
            self._on_montage(lost)

    def _referenced_inside(self) -> bool:
        """Spot three channels referenced to their own mix, which would swap the hemispheres."""
        if self._average or not self._space.rereference or self._good.sum() != 3:
            return False
        shape = self._shape.sum(axis=0)
        return bool((shape < -0.7 * np.sqrt(np.outer(shape.diagonal(), shape.diagonal()))).any())


def _trace(matrices: Floats) -> Floats:
    return np.trace(matrices, axis1=1, axis2=2)[:, None, None] + 1e-100
