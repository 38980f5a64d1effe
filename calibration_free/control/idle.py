"""Whether the user is imagining a hand at all, from a model's two heads of rest against hand."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from calibration_free.adaptation import Adapt
from calibration_free.arrays import Floats
from calibration_free.control.commands import log_odds
from calibration_free.errors import InputError
from calibration_free.model.file import Model
from calibration_free.stream import Step, StreamDecoder

_HEADS = (("rest", "left_hand"), ("rest", "right_hand"))  # one alone would favour its side
_RECENT_S = 0.25


class Effort:
    """Decodes only when asked, so that it delays no published decision."""

    def __init__(self, model: Model, channels: Sequence[str], sfreq: float, adapt: Adapt) -> None:
        self._sfreq = sfreq
        self._heard: list[tuple[Floats, Floats]] = []
        self._n_heard = 0
        self._heads: list[tuple[StreamDecoder, list[int], deque[Step]]] = []
        adapt = "none" if adapt == "none" else "align"
        try:
            for classes in _HEADS:
                picks = model.decoder(classes).picks(channels)
                stream = StreamDecoder(model, picks, sfreq, classes, adapt)
                columns = [channels.index(name) for name in picks]
                self._heads.append((stream, columns, deque(maxlen=4096)))
        except InputError:  # then the side's evidence must do alone
            self._heads = []

    def hear(self, data: Floats, times: Floats) -> None:
        self._heard.append((data, times))
        self._n_heard += len(times)
        if self._n_heard > self._sfreq:
            self._decode()

    def odds(self, time: float) -> float | None:
        """Return the log-odds of either hand against rest at `time`; None without such heads."""
        self._decode()
        total = 0.0
        for _, _, steps in self._heads:
            while len(steps) > 1 and not steps[0].time <= time < steps[1].time:
                steps.popleft()
            recent = steps and 0 <= time - steps[0].time < _RECENT_S
            if recent and (probabilities := steps[0].probabilities) is not None:
                total += log_odds(*probabilities.tolist())
        return total / len(self._heads) if self._heads else None

    def _decode(self) -> None:
        heard, self._heard, self._n_heard = self._heard, [], 0
        if not heard:
            return
        data, times = (np.concatenate(parts) for parts in zip(*heard, strict=True))
        for stream, columns, steps in self._heads:
            steps.extend(s for s in stream.push(data[:, columns], times) if isinstance(s, Step))
