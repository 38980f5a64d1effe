"""Scores both hands against rest from one set of features, for the effort detector."""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from calibration_free.arrays import Bools, Floats
from calibration_free.decoders.riemann.features import SFREQ, WINDOW, Features
from calibration_free.model.interface import HandScorer, Interval
from calibration_free.signal.montage import positions

# For some electrodes: the flat weights of log-odds (of the left hand and of the right hand against
# rest, and of right against left), (3, n_bands * n * n), and a window's gain against rest.
Weigh = Callable[[Sequence[str]], tuple[Floats, float]]

_ERD_BY_BAND = 0.12 * np.array([0.7, 1.3, 0.8, 1.0, 0.6])  # log-odds for a fall of log power by 1
_SAME_SIDE = 0.5  # of the fall over the opposite hemisphere
_HAND_AREA_DEGREES = 15.0
_SUREST = 3.0  # log-odds


class RiemannHands(HandScorer):
    """Adds plain physiology to the trained weights, which alone suit other caps less well."""

    sfreq = SFREQ

    def __init__(self, picks: Sequence[str], prior: Floats, weigh: Weigh) -> None:
        self.picks, self._weigh = tuple(picks), weigh
        self._features = Features(picks, prior, align=True)
        self._window: deque[tuple[float, float]] = deque(maxlen=WINDOW)
        self._reweigh()

    def push(self, block: Floats, good: Bools, clean: bool, stimulated: bool) -> None:
        self._features.push(block, good, clean, stimulated)
        if self._features.names is not self._names:
            self._reweigh()
        if not clean:
            self._window.clear()

    def latest(self) -> tuple[float, float] | None:
        features = self._features.latest()
        if features is None:
            self._window.clear()
            return None
        left, right, left_erd, right_erd = (self._weights @ features.ravel()).tolist()
        self._window.append((left, right))
        return left + left_erd, right + right_erd

    def log_odds(self) -> float | None:
        if not self._window:
            return None
        gain = self._window_gain / (len(self._window) * WINDOW) ** 0.5
        hands = (gain * sum(scores) for scores in zip(*self._window, strict=True))
        return sum(max(-_SUREST, min(_SUREST, odds)) for odds in hands) / 2

    def side(self, interval: Interval) -> float | None:
        features = self._features.pooled(interval)
        return None if features is None else float(self._sides @ features.ravel())

    def restart(self) -> None:
        self._features.restart()
        self._window.clear()

    def _reweigh(self) -> None:
        self._names = self._features.names
        if self._names:
            weights, self._window_gain = self._weigh(self._names)
            self._weights = np.vstack((weights[:2], _erd(self._names))).astype(np.float32)
            self._sides = weights[2]


def _erd(names: Sequence[str]) -> Floats:
    """Weigh a fall of power around C4 for the left hand and C3 for the right: (2, n_features)."""
    cosines = np.clip(positions(("C4", "C3")) @ positions(names).T, -1, 1)
    near = np.exp(-0.5 * (np.degrees(np.arccos(cosines)) / _HAND_AREA_DEGREES) ** 2)
    near /= np.linalg.norm(near, axis=1, keepdims=True) + 1e-9
    maps = near + _SAME_SIDE * near[::-1]
    return -np.einsum("b,hi,ij->hbij", _ERD_BY_BAND, maps, np.eye(len(names))).reshape(2, -1)
