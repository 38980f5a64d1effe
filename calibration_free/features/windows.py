"""A decoder in two halves: an extractor with a memory, and a classifier without one."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from itertools import islice
from typing import Any, ClassVar

import numpy as np

from calibration_free.adaptation import Adapt
from calibration_free.arrays import Bools, Floats
from calibration_free.model.interface import Decoder, DecoderState, Interval
from calibration_free.signal.steps import hop_size

MEMORY_HOPS = 1100  # the longest trial


class Extractor(ABC):
    """Turns one session's signal into summaries, the input of a classifier.

    It keeps one row for each hop. Training pushes many hops at once, with the same result.
    """

    def __init__(self, sfreq: float) -> None:
        self.hop, self.sfreq = hop_size(sfreq), sfreq
        self._rows: deque[tuple[Floats | None, bool]] = deque(maxlen=MEMORY_HOPS)

    @abstractmethod
    def push(self, data: Floats, good: Bools, clean: bool, stimulated: bool) -> None:
        """Take whole hops, (n_samples, n_picks) µV, that share the flags of `DecoderState.push`."""

    @abstractmethod
    def summarise(self, rows: Sequence[Floats], wanted: int, trial: bool) -> Floats | None:
        """Turn the usable `rows` among the last `wanted` into a summary; None if too few.

        `trial` tells a trial's interval from a sliding window.
        """

    def latest(self, seconds: float, trial: bool = True) -> Floats | None:
        """Summarise the last seconds. Stimulated hops count for a window but not for a trial."""
        rows, wanted = self._recent(seconds, with_stimulated=not trial)
        return self.summarise(rows, wanted, trial) if rows else None

    def restart(self) -> None:
        """Forget the recent signal after a gap, and keep what was learnt of the user."""
        self._rows.clear()

    def _recent(self, seconds: float, with_stimulated: bool) -> tuple[list[Floats], int]:
        """Return the usable rows of the last seconds, and how many hops those seconds hold."""
        wanted = round(seconds * self.sfreq / self.hop)
        rows = [
            row
            for row, stimulated in islice(reversed(self._rows), wanted)
            if row is not None and (with_stimulated or not stimulated)
        ]
        return rows[::-1], wanted

    def _keep(self, rows: Iterable[Floats], stimulated: bool) -> None:
        self._rows.extend((row, stimulated) for row in rows)

    def _skip(self, n_samples: int) -> None:
        self._rows.extend([(None, False)] * (n_samples // self.hop))


def enough(rows: Sequence[Floats], wanted: int) -> bool:
    """Band power can be judged from one second, or from half of a shorter span."""
    return len(rows) >= min(16, wanted / 2)


class WindowDecoder(Decoder):
    """A decoder that classifies a summary of the last `window_s` seconds, or of a trial."""

    window_s: ClassVar[float] = 2.0

    @abstractmethod
    def extractor(self, picks: Sequence[str], adapt: Adapt) -> Extractor:
        """Return a fresh extractor for a session that has the channels `picks`."""

    @abstractmethod
    def classify(self, summary: Floats) -> Floats:
        """Return the probabilities, (n_classes,), for one summary of this decoder's extractor."""

    def start(self, picks: Sequence[str], adapt: Adapt) -> DecoderState:
        return WindowState(self, self.extractor(picks, adapt))

    def header(self, channels: Sequence[str], settings: Any) -> dict[str, Any]:
        """The part of `to_data` that every method has. `settings` is a dataclass."""
        timing = {"classes": self.classes, "interval": self.interval}
        return timing | {"channels": channels, "settings": asdict(settings)}

    def require_working(self, summary: Floats) -> None:
        """Try a loaded decoder once, so that arrays that do not fit fail now and not in a run."""
        probabilities = self.classify(summary)
        if probabilities.shape != (len(self.classes),) or not np.isfinite(probabilities).all():
            raise ValueError("the weights do not fit the settings")


class WindowState(DecoderState):
    """Feeds one session to an extractor, and classifies its summaries."""

    def __init__(self, decoder: WindowDecoder, extractor: Extractor) -> None:
        self._decoder, self._extractor = decoder, extractor

    def push(self, block: Floats, good: Bools, clean: bool, stimulated: bool) -> None:
        self._extractor.push(block, good, clean, stimulated)

    def window(self) -> Floats | None:
        return self._decide(self._extractor.latest(self._decoder.window_s, trial=False))

    def trial(self, interval: Interval) -> Floats | None:
        return self._decide(self._extractor.latest(interval[1] - interval[0]))

    def restart(self) -> None:
        self._extractor.restart()

    def _decide(self, summary: Floats | None) -> Floats | None:
        if summary is None:
            return None
        probabilities = self._classify(summary)
        return probabilities if np.isfinite(probabilities).all() else None

    def _classify(self, summary: Floats) -> Floats:
        return self._decoder.classify(summary)


def softmax(scores: Floats) -> Floats:
    """Turn scores into probabilities. A single score is the log-odds of the second class."""
    scores = np.asarray(scores, dtype=np.float64)
    if scores.shape[-1] == 1:
        scores = np.concatenate((np.zeros_like(scores), scores), axis=-1)
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)
