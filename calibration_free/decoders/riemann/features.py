"""From hops to aligned features, the same in training and in use."""

from collections import deque
from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np
from numba import njit

from calibration_free.arrays import Bools, Floats
from calibration_free.decoders.riemann.electrodes import among
from calibration_free.model.interface import Interval
from calibration_free.signal.alignment.covariance import Alignment, tangent
from calibration_free.signal.design import butterworth
from calibration_free.signal.filters import FilterBank
from calibration_free.signal.motor import covers_hands
from calibration_free.signal.steps import STEPS_PER_SECOND

# Stored weights mean what they do only with these: a change needs a new method name.
SFREQ = 128.0
BANDS = ((8, 11), (10, 13), (13, 18), (18, 24), (24, 32))
SUBWINDOW = 8  # hops in the half second that one covariance spans
WINDOW = 25  # overlapping half seconds, which together span two seconds
_SLOPE_GAINS = 0.5 / np.sin(2 * np.pi * np.mean(BANDS, axis=1) / SFREQ)
_MEMORY = 1200  # subwindows: ten minutes
_HISTORY = 64 * STEPS_PER_SECOND


class Features:
    """Keeps the band signals of the last minute, and the alignment of the good channels.

    Features are (n_bands, n, n) over `names`: log powers on the diagonal, and off it correlations
    (the symmetric part) plus imaginary coherences (the antisymmetric), less their running mean.

    Args:
        picks: the electrodes of each block, in order.
        prior: the training people's covariance, (n_bands, n, n) over ELECTRODES.
        align: whether to move from `prior` to the user's own covariance.
    Attributes:
        names: the good electrodes. It becomes a new tuple whenever they change.
    """

    def __init__(self, picks: Sequence[str], prior: Floats, align: bool) -> None:
        self._picks, self._prior, self._align = np.array(picks), prior, align
        self._filters = FilterBank(butterworth(BANDS, SFREQ, order=3), len(picks))
        # Newest first: (bands, good, clean, stimulated).
        self._hops: deque[tuple[Floats, Bools, bool, bool]] = deque(maxlen=_HISTORY)
        self._since_restart = self._clean_run = self._white_at = 0
        self._white: Floats | None = None
        self._select(np.ones(len(picks), bool))

    def push(self, block: Floats, good: Bools, clean: bool, stimulated: bool) -> None:
        """Take one hop, as `DecoderState.push` does."""
        if good.tobytes() != self._good.tobytes():
            self._select(good)
        bands = self._filters.process(block).astype(np.float32)
        self._hops.appendleft((bands, good, clean, stimulated))
        self._since_restart += 1
        self._clean_run += 1
        if not clean:
            self._clean_run, self._white = 0, None
        if clean and not stimulated:
            self._absorb(bands)

    def restart(self) -> None:
        """Let no feature reach back past this moment. The alignment stays."""
        self._filters.restart()
        self._since_restart, self._clean_run, self._white = 0, 0, None

    def latest(self) -> Floats | None:
        """Return the last half second's features, (n_bands, n, n), if all of it is clean."""
        if not self.ready or self._clean_run < SUBWINDOW:
            return None
        if self._white is not None and self._white_at == self._clean_run - 1:
            newest = self._hops[0][0] @ self._whitener  # the rest was whitened a hop ago
            white = np.concatenate((self._white[:, newest.shape[1] :], newest), axis=1)
        else:
            white = self._whitened([hop[0] for hop in islice(self._hops, SUBWINDOW)][::-1])
        self._white, self._white_at = white, self._clean_run
        return _features(white) - self._centre

    def pooled(self, interval: Interval) -> Floats | None:
        """Average the features over a trial's interval, which has just ended.

        The rhythms drop most in the first second or two after the cue, so those count more.
        """
        start, stop = interval
        return self._pool(
            0, stop - start, lambda ago: 0.35 + np.exp(min(0.75 - stop + ago, 0) / 1.3)
        )

    def window(self, ago_s: float) -> Floats | None:
        """Average the features evenly over the two seconds that ended `ago_s` ago."""
        return self._pool(ago_s, 2.0, lambda _: 1.0)

    @property
    def ready(self) -> bool:
        """Whether both hand areas have a good electrode, and the alignment has begun."""
        return self._covered and (self._alignment.count > 0 or not self._align)

    def _pool(self, ago_s: float, span_s: float, weigh: Callable[[float], float]) -> Floats | None:
        skip, length = round(ago_s * STEPS_PER_SECOND), round(span_s * STEPS_PER_SECOND)
        hops = list(islice(self._hops, skip, min(skip + length, self._since_restart)))
        usable = [clean and not stimulated for _, _, clean, stimulated in hops]
        if not self.ready or sum(usable) < min(length, SUBWINDOW):
            return None
        subwindows, weights = [], []
        for age in range(0, len(hops), SUBWINDOW):
            ages = range(age, min(age + SUBWINDOW, len(hops)))
            subwindow = [hops[i][0] for i in reversed(ages) if usable[i]]
            if subwindow:
                subwindows.append(_features(self._whitened(subwindow)))
                weights.append(len(subwindow) * weigh((age + SUBWINDOW / 2) / STEPS_PER_SECOND))
        return np.average(subwindows, axis=0, weights=weights) - self._centre

    def _select(self, good: Bools) -> None:
        """Align afresh on other channels, from as much of the last minute as they share."""
        self._good = good
        self.names: tuple[str, ...] = tuple(self._picks[good].tolist())
        self._covered = all(covers_hands(self.names))
        self._unabsorbed: list[Floats] = []
        if not self._covered:
            return
        prior = self._prior[among(self.names)]
        self._alignment = Alignment(prior, _MEMORY)
        self._whiten()
        self._centre: Floats = np.zeros(prior.shape, np.float32)
        for bands, was_good, clean, stimulated in reversed(self._hops):
            if clean and not stimulated and was_good[good].all():
                self._absorb(bands)

    def _absorb(self, bands: Floats) -> None:
        if not (self._align and self._covered):
            return
        self._unabsorbed.append(bands)
        if len(self._unabsorbed) < SUBWINDOW:
            return
        subwindow, self._unabsorbed = np.concatenate(self._unabsorbed, axis=1), []
        signal = subwindow.compress(self._good, axis=2).astype(np.float64)  # contiguous, for BLAS
        self._alignment.update(signal.swapaxes(1, 2) @ signal / signal.shape[1])
        count = self._alignment.count
        if count <= 16 or count % 8 == 0:  # later on it hardly moves
            self._whiten()
        # Whitening centres the covariances but not their logarithms, and what is left is a bias.
        features = _features(subwindow @ self._whitener)
        self._centre += (features - self._centre) / min(count + 16, _MEMORY)

    def _whiten(self) -> None:
        columns = np.eye(len(self._good))[:, self._good]
        self._whitener = (columns @ self._alignment.whitener()).astype(np.float32)
        self._white = None

    def _whitened(self, hops: Sequence[Floats]) -> Floats:
        return np.concatenate(hops, axis=1) @ self._whitener


def _features(white: Floats) -> Floats:
    return tangent(white.swapaxes(1, 2) @ _with_slope(white))


@njit(cache=True, fastmath=True)
def _with_slope(white: Floats) -> Floats:
    """Add each signal's slope, and divide by the length.

    Against the plain signal this gives the covariance plus an antisymmetric part that tells
    which channel's rhythm leads: the imaginary coherence.
    """
    n_bands, n_samples, n = white.shape
    out = np.empty_like(white)
    for band in range(n_bands):
        gain, x = _SLOPE_GAINS[band], white[band]
        for t in range(n_samples):
            after, before = x[min(t + 1, n_samples - 1)], x[max(t - 1, 0)]
            ahead, behind = gain * (t + 1 < n_samples), gain * (t > 0)
            for c in range(n):
                out[band, t, c] = (x[t, c] + ahead * after[c] - behind * before[c]) / n_samples
    return out
