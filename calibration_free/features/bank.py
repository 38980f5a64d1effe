"""Streaming filter-bank CSP features.

Spatial and temporal filters commute, so each band filters its few CSP signals and not every
channel. Each band is whitened as the alignment band that it most resembles.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numba import njit

from calibration_free.arrays import Bools, Floats, Ints
from calibration_free.features.bands import (
    SECTIONS,
    alignment_band_of,
)
from calibration_free.features.spatial import csp_filters, n_contrasts
from calibration_free.features.windows import Extractor, enough
from calibration_free.signal.alignment.band_signal import (
    MEMORY_S,
    PRIOR_S,
    Aligner,
    AlignmentSpace,
    band_passes,
)
from calibration_free.signal.design import Band


@dataclass(frozen=True, eq=False)
class Bank:
    """A fitted filter bank. It holds class covariances, so CSP can be solved for any montage."""

    space: AlignmentSpace
    bands: tuple[Band, ...]
    class_means: Floats  # (n_classes, n_bands, n_channels, n_channels) in the aligned space
    pairs: int
    relative: bool  # each power as a share of its band's
    subwindow_s: float  # log power is averaged over subwindows this long; 0 takes the window whole
    fade: float  # how fast, per second, a trial's later subwindows lose weight

    def __post_init__(self) -> None:
        if self.class_means.shape[1:] != (len(self.bands), *self.space.prior.shape[1:]):
            raise ValueError("the covariances do not fit the bands")

    @property
    def per_band(self) -> int:
        """The number of CSP filters, and so of features, in each band."""
        return 2 * self.pairs * n_contrasts(len(self.class_means))

    @property
    def n_features(self) -> int:
        """The number of features of all bands together."""
        return len(self.bands) * self.per_band

    @cached_property
    def members(self) -> list[Ints]:
        """The bands that share each alignment band. Features come in this order."""
        aligned_in = alignment_band_of(self.bands, self.space.sfreq)
        return [np.flatnonzero(aligned_in == index) for index in range(len(self.space.bands))]

    @cached_property
    def sections(self) -> Floats:
        """The band-passes, (n_bands, n_sections, 6)."""
        return band_passes(self.bands, self.space.sfreq, SECTIONS)

    @cached_property
    def feedback(self) -> Floats:
        """(n_sections, 2, n_features): each section's a1 and a2, laid out for `hop_powers`."""
        poles = self.sections[np.concatenate(self.members), :, 4:]
        return np.ascontiguousarray(
            np.repeat(poles, self.per_band, axis=0).transpose(1, 2, 0), np.float32
        )

    @cached_property
    def _solved(self) -> dict[bytes, list[Floats]]:
        return {}

    def filters(self, projection: Floats) -> list[Floats]:
        """Solve CSP for an `Aligner.projection`: (rank, n_features) for each alignment band."""
        key = projection.tobytes()
        if (found := self._solved.get(key)) is None:
            found = []
            for up, bands in zip(projection, self.members, strict=True):
                own = csp_filters(up.T @ self.class_means[:, bands] @ up, self.pairs)
                own *= self.sections[bands, :, 0].prod(axis=1)[:, None, None]  # the band's gain
                found.append(own.transpose(1, 0, 2).reshape(up.shape[1], -1).astype(np.float32))
            if len(self._solved) > 16:
                self._solved.clear()
            self._solved[key] = found
        return found


class BankFeatures(Extractor):
    """Summaries are (n_features,) log powers of the CSP signals; if aligned, less their mean."""

    def __init__(self, bank: Bank, picks: Sequence[str], follow: bool) -> None:
        super().__init__(bank.space.sfreq)
        self._bank = bank
        self._aligner = Aligner(bank.space, picks, follow, self._on_montage)
        self._state = np.zeros_like(bank.feedback)
        self._stimulated_state: Floats | None = None
        self._centre, self._seen_s = np.zeros(bank.n_features, np.float32), PRIOR_S

    def push(self, data: Floats, good: Bools, clean: bool, stimulated: bool) -> None:
        for segment in self._aligner.push(data, good, clean, stimulated):
            if segment.signals is None:  # narrow bands would ring for seconds after an artifact
                self._skip(len(segment.filtered))
                continue
            signals = segment.signals.astype(np.float32)
            parts = [signal @ own for signal, own in zip(signals, self._filters, strict=True)]
            mixed = np.concatenate(parts, axis=1)
            state = self._filter_state(stimulated)
            self._keep(hop_powers(self._bank.feedback, mixed, state, self.hop), stimulated)
            if segment.ends_block:
                self._follow_mean()

    def summarise(self, rows: Sequence[Floats], wanted: int, trial: bool) -> Floats | None:
        if not enough(rows, wanted):
            return None
        bank, seconds = self._bank, len(rows) * self.hop / self.sfreq
        count = max(1, round(seconds / bank.subwindow_s)) if bank.subwindow_s else 1
        count = min(count, len(rows))
        powers = _averaging(len(rows), count) @ np.array(rows) + np.float32(1e-30)
        if bank.relative:
            groups = powers.reshape(-1, bank.per_band)
            groups /= groups @ _averaging(bank.per_band, 1).T
        weights = np.exp(-bank.fade * trial * seconds / count * np.arange(count, dtype=np.float32))
        return weights / weights.sum() @ np.log(powers) - self._centre

    def restart(self) -> None:
        super().restart()
        self._aligner.restart()
        self._reset_filters()

    def _filter_state(self, stimulated: bool) -> Floats:
        """Stimulated hops get a copy, since narrow bands would ring on into the clean ones."""
        if not stimulated:
            self._stimulated_state = None
            return self._state
        if self._stimulated_state is None:
            self._stimulated_state = self._state.copy()
        return self._stimulated_state

    def _reset_filters(self) -> None:
        self._state[:] = 0
        self._stimulated_state = None

    def _follow_mean(self) -> None:
        rows, wanted = self._recent(2.0, with_stimulated=False)
        if (deviation := self.summarise(rows, wanted, trial=False)) is not None:
            self._seen_s = min(self._seen_s + 1, MEMORY_S)
            self._centre += deviation / np.float32(self._seen_s)

    def _on_montage(self, lost: bool) -> None:
        self._filters = self._bank.filters(self._aligner.projection)
        if lost:  # it was already failing before it was found out
            self._rows.clear()
            self._reset_filters()


@cache
def _averaging(n: int, count: int) -> Floats:
    """The (count, n) matrix that averages n rows in `count` consecutive groups."""
    members = np.arange(n) * count // n == np.arange(count)[:, None]
    return (members / members.sum(axis=1, keepdims=True)).astype(np.float32)


@njit(cache=True)
def hop_powers(feedback: Floats, signals: Floats, state: Floats, hop: int) -> Floats:
    """Band-pass each column of `signals` in place with its own filter; return each hop's power.

    The inner loops are functions of their own, in which form the compiler vectorises them.
    """
    powers = np.zeros((len(signals) // hop, signals.shape[1]), np.float32)
    for i in range(len(signals)):
        for j in range(len(feedback)):
            _section(signals[i], feedback[j, 0], feedback[j, 1], state[j, 0], state[j, 1])
        _add_power(powers[i // hop], signals[i], np.float32(1 / hop))
    return powers


@njit(cache=True, fastmath=True)
def _section(x: Floats, a1: Floats, a2: Floats, last: Floats, older: Floats) -> None:
    """Up to its gain, a Butterworth band-pass is a chain of (1 - z^-2) / (1 + a1/z + a2/z^2)."""
    for k in range(len(x)):
        one, two = last[k], older[k]
        inner = x[k] - a1[k] * one - a2[k] * two
        x[k] = inner - two
        last[k] = inner
        older[k] = one


@njit(cache=True, fastmath=True)
def _add_power(power: Floats, x: Floats, share: np.float32) -> None:
    for k in range(len(x)):
        power[k] += min(x[k] * x[k], np.float32(1e30)) * share
