"""Scores each window against the user's own rest."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from calibration_free.adaptation import Adapt
from calibration_free.arrays import Bools, Floats
from calibration_free.errors import InputError
from calibration_free.model.file import Model, load_model
from calibration_free.model.interface import Decoder, Interval
from calibration_free.signal.resample import Reblocker
from calibration_free.signal.steps import hop_size

EITHER_HAND = "either_hand"
HANDS = ("left_hand", "right_hand")
_PAIRS = (("rest", "left_hand"), ("rest", "right_hand"), HANDS)
_RESTING = ("rest", "baseline")
_WINDOW_S = 2.0


def _hand_decoders(model: Model, channels: Sequence[str]) -> list[Decoder]:
    try:
        decoders = [model.decoder(pair) for pair in _PAIRS]
    except InputError:
        decoders = []
    if not decoders or any(decoder.method != "riemann" for decoder in decoders):
        decoders = [load_model().decoder(pair) for pair in _PAIRS]
    try:
        for decoder in decoders:
            decoder.picks(channels)
    except InputError:
        return []
    return decoders


class EffortDetector:
    """Fed by a StreamDecoder, hop by hop."""

    def __init__(
        self, model: Model, decoder: Decoder, channels: Sequence[str], adapt: Adapt
    ) -> None:
        self._decoders = _hand_decoders(model, channels)
        self._classes = decoder.classes
        own = [d.picks(channels) for d in self._decoders]
        self.picks = tuple(dict.fromkeys(name for picks in own for name in picks))
        self._columns = [[self.picks.index(name) for name in picks] for picks in own]
        self._states = [d.start(p, "align") for d, p in zip(self._decoders, own, strict=True)]
        self._blocks = Reblocker(decoder.sfreq, 128.0, len(self.picks), hop_size(128.0))
        hands = (*HANDS, EITHER_HAND) if self._decoders else ()
        self._others = [n for n in decoder.classes if n not in (*hands, *_RESTING)]
        self._names = (*hands, *self._others)
        self._spans: dict[float, tuple[float, bool]] = {}
        self._unlearnt: deque[tuple[float, Floats]] = deque(maxlen=1024)
        self._rest: deque[Floats] = deque(maxlen=1500)
        self._tainted = -math.inf
        self.hand_log_odds: float | None = None

    def rest(self, start: float, stop: float, catch: bool) -> None:
        self._spans[start] = (stop, catch)

    def restart(self) -> None:
        self._blocks.restart()
        for state in self._states:
            state.restart()

    def finish(self) -> None:
        self._spans.clear()
        self._unlearnt.clear()
        self._tainted = -math.inf

    def push(self, block: Floats, good: Bools, clean: bool, stimulated: bool, time: float) -> None:
        if stimulated:
            self._tainted = time
        for hop in self._blocks.push(block) if self._states else ():
            for state, columns in zip(self._states, self._columns, strict=True):
                state.push(hop[:, columns], good[columns], clean, stimulated)

    def side(self, interval: Interval) -> float | None:
        p = self._states[2].trial(interval) if self._states else None
        return None if p is None else math.log((p[1] + 1e-9) / (p[0] + 1e-9))

    def evidence(self, time: float, probabilities: Floats) -> dict[str, float] | None:
        scores, self.hand_log_odds = [], None
        if self._states:
            windows = [state.window() for state in self._states]
            odds = [math.log((p[1] + 1e-9) / (p[0] + 1e-9)) for p in windows if p is not None]
            if len(odds) < len(windows):
                return None
            left, right, side = odds
            scores = [left - side / 4, right + side / 4, (left + right) / 2]
            self.hand_log_odds = float(np.clip([left, right], -3, 3).mean())
        for name in self._others:
            p = probabilities[self._classes.index(name)]
            scores.append(math.log((p + 1e-9) / (1 - p + 1e-9)))
        raw = np.array(scores)
        for start, (stop, catch) in list(self._spans.items()):
            if time > stop or not catch:
                self._rest.extend(s for t, s in self._unlearnt if start <= t <= stop)
                kept = [(t, s) for t, s in self._unlearnt if not start <= t <= stop]
                self._unlearnt = deque(kept, maxlen=1024)
            if time > stop:
                del self._spans[start]
        if abs(time - self._tainted) > _WINDOW_S:
            self._unlearnt.append((time, raw))
        rest, n = np.reshape(self._rest, (-1, len(raw))), len(self._rest)
        mean = (rest.sum(axis=0) - 0.3 * 64) / (n + 64)
        variance = (((rest - mean) ** 2).sum(axis=0) + 64 * 0.64) / (n + 64)
        evidence = (raw - mean) / np.sqrt(variance * (1 + 256 / (n + 32)))
        return dict(zip(self._names, evidence.tolist(), strict=True))
