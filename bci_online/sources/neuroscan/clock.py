"""Times for samples that come with a number and no stamp."""

import math

import numpy as np

from calibration_free.arrays import Floats

_WINDOW_S = 2.0  # over which the least delay is taken: a block can be late, but never early
_MAX_DRIFT = 2e-3
_PAUSE_S = 0.3
_LONGEST_LOSS_S = 10.0  # beyond the time that has really passed


class SampleClock:
    """Spaces samples evenly by their numbers, and steers that line towards their arrival.

    So a late block keeps its place. If a whole window of blocks is late by the same amount, the
    amplifier had paused, and the times leap.
    """

    def __init__(self, sfreq: float) -> None:
        self._nominal = self._period = 1 / sfreq
        self.next_number: int | None = None  # of the sample that is due
        self._next_time = self._arrived = self._window_start = 0.0
        self._least, self._least_before = math.inf, 0.0  # delay in this window and the last

    def continues(self, first: int, arrival: float) -> bool:
        """Tell whether a block can belong to this count, as it cannot after a restart."""
        if self.next_number is None:
            return True
        skipped_s = (first - self.next_number) * self._nominal
        return 0 <= skipped_s < arrival - self._arrived + _LONGEST_LOSS_S

    def stamp(self, first: int, n_samples: int, arrival: float) -> Floats:
        """Return the (n_samples,) local times of the block that begins with sample `first`."""
        if self.next_number is None:
            self.next_number, self._window_start = first, arrival
            self._next_time = arrival - (n_samples - 1) * self._period
        times = self.time_of(first) + np.arange(n_samples) * self._period
        self.next_number, self._next_time = first + n_samples, times[-1] + self._period
        self._arrived, self._least = arrival, min(self._least, arrival - times[-1])
        if arrival - self._window_start > _WINDOW_S:
            self._steer()
            self._window_start = arrival
        return times

    def time_of(self, number: int) -> float:
        """Return the local time of a sample near the newest. Call `stamp` first."""
        assert self.next_number is not None
        return self._next_time + (number - self.next_number) * self._period

    def _steer(self) -> None:
        delay, self._least = self._least, math.inf
        if min(delay, self._least_before) > _PAUSE_S:  # twice, so it is no backlog that clears
            self._next_time, delay = self._next_time + delay, 0.0
        self._least_before = delay
        drift = max(-_MAX_DRIFT, min(delay / (2 * _WINDOW_S), _MAX_DRIFT))
        self._period = self._nominal * (1 + drift)
