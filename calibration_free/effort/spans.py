"""The spans of known rest, as the caller declares and corrects them."""

import math

import numpy as np

from calibration_free.arrays import Bools, Floats

SETTLING_S = 1.5  # the rhythms take about this long to come back after a task
_TOUCHING_S = 0.2  # spans that lie closer are one


class RestSpans:
    """Tells which moments were settled rest. All times are seconds on the EEG's clock."""

    def __init__(self) -> None:
        self._spans: dict[float, tuple[float, bool]] = {}  # start: (stop, catch)

    def declare(self, start: float, stop: float, catch: bool) -> None:
        """Add a span, or replace the one with this start."""
        self._spans[start] = (stop, catch)

    def covers(self, times: Floats, now: float) -> Bools:
        """Mark the `times` that lie SETTLING_S or more into rest. Open catch trials are not."""
        covered = np.zeros(len(times), bool)
        settled = until = -math.inf
        for start, (stop, catch) in sorted(self._spans.items()):
            if catch and now <= stop:
                continue
            if start > until + _TOUCHING_S:
                settled = start + SETTLING_S
            until = max(until, stop)
            covered |= (settled <= times) & (times <= until)
        return covered

    def forget(self, before: float = math.inf) -> None:
        """Drop the spans that had ended by then; by default all."""
        self._spans = {start: span for start, span in self._spans.items() if span[0] > before}
