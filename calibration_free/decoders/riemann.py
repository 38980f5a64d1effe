"""Aligned band power over the hand areas."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from calibration_free.arrays import Bools, Floats
from calibration_free.decoders.base import Adapt, Decoder, FitOptions, Interval, Runner
from calibration_free.recordings.recording import Sitting
from calibration_free.signal.filters import FilterBank, butterworth
from calibration_free.signal.montage import positions
from calibration_free.signal.motor import STRIP, covers_hands, require_motor_coverage


@dataclass(frozen=True, eq=False)
class Riemann(Decoder):
    method = "riemann"
    learns_from_cues = True
    classes: tuple[str, ...]
    weights: Floats
    sfreq: float = 128.0
    interval: Interval = (0.5, 4.0)

    @classmethod
    def fit(cls, sittings: Sequence[Sitting], options: FitOptions) -> Self:
        erd = {"left_hand": (-0.5, -2.0), "right_hand": (-2.0, -0.5), "rest": (0.0, 0.0)}
        return cls(options.classes, np.subtract(*(erd[c] for c in options.classes[::-1])))

    def picks(self, channels: Sequence[str]) -> tuple[str, ...]:
        picks = tuple(name for name in STRIP if name in channels)
        require_motor_coverage(channels, picks)
        return picks

    def start(self, picks: Sequence[str], adapt: Adapt) -> Runner:
        return _Runner(self, picks)

    def to_data(self) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        return {"classes": self.classes}, {"weights": self.weights}

    @classmethod
    def from_data(cls, settings: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> Self:
        return cls(tuple(settings["classes"]), arrays["weights"].reshape(2))


class _Runner(Runner):
    def __init__(self, decoder: Riemann, picks: Sequence[str]) -> None:
        self.decoder, self.picks, self.weights = decoder, np.array(picks), decoder.weights.copy()
        self.filters = FilterBank(butterworth([(8, 13), (13, 30)], 128), len(picks))
        self.past: deque[Floats | None] = deque(maxlen=960)
        self.mean, self.count, self.key = np.zeros((2, 2)), 0, b""

    def push(self, block: Floats, good: Bools, clean: bool, stimulated: bool) -> None:
        if good.tobytes() != self.key:
            self.key, self.count, names = good.tobytes(), 0, list(self.picks[good])
            self.spatial = None
            if all(covers_hands(names)):
                self.spatial = np.zeros((len(good), 2))
                nearest = (positions(names) @ positions(("C3", "C4")).T).argmax(axis=0)
                self.spatial[good] = np.eye(len(names))[:, nearest] - (len(names) > 3) / len(names)
        bands = self.filters.process(block)
        usable = clean and self.spatial is not None
        self.past.append(((bands @ self.spatial) ** 2).mean(axis=1) + 1e-40 if usable else None)
        if usable and not stimulated and (power := self._power(16)) is not None:
            self.count += 1
            self.mean += (power - self.mean) / min(self.count, 2000)

    def _power(self, n: int) -> Floats | None:
        hops = [p for i in range(min(n, len(self.past))) if (p := self.past[-1 - i]) is not None]
        return np.log(sum(hops) / len(hops)) if len(hops) >= min(n, 8) else None

    def _decide(self, n: int) -> Floats | None:
        if self.spatial is None or (power := self._power(n)) is None:
            return None
        self.x = (power - self.mean).sum(axis=0)
        self.p = 0.5 + 0.5 * np.tanh(self.x @ self.weights / 2)
        return np.array([1 - self.p, self.p])

    def window(self) -> Floats | None:
        return self._decide(24)

    def trial(self, interval: Interval) -> Floats | None:
        return self._decide(round(16 * (interval[1] - interval[0])))

    def restart(self) -> None:
        self.filters.restart()
        self.past.clear()

    def learn(self, label: int) -> None:
        self.weights += 0.05 * (label - self.p) * self.x

    def adapted(self) -> Decoder:
        return Riemann(self.decoder.classes, self.weights.copy())
