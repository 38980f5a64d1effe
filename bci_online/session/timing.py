"""How the EEG's clock stands to the computer's: breaks, backlog and latency."""

import math
from array import array
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from bci_online.sources.base import SourceInfo, now
from calibration_free.arrays import Floats
from calibration_free.signal.frontend import BACKWARD_S, GAP_S

STALE_S = 0.5  # a decision that would come later than this is not worth making
SILENCE_S = 0.8
_PAUSE_S = 0.4  # shorter waits are the ordinary flow
_LONGEST_RHYTHM_S = 2.5


@dataclass(frozen=True)
class Arrival:
    """The circumstances of one chunk."""

    at: float  # perf_counter() when it was read
    clock: float | None  # the EEG's clock then; None if the EEG does not run in real time
    seconds: float  # of EEG in it
    jump: float  # how far the clock leapt before or within it; 0 if it ran on
    stale: int  # leading samples that waited too long for us

    def latency(self, stamp: float) -> float:
        """Seconds from the sample at `stamp` until now."""
        waited = 0.0 if self.clock is None else max(0.0, self.clock - stamp)
        return waited + perf_counter() - self.at


class Arrivals:
    """Tells our own backlog from a source's constant delay, which is no reason to skip."""

    def __init__(self) -> None:
        self._last: float | None = None
        self._delay = 0.0

    def judge(self, times: Floats, info: SourceInfo, caught_up: bool) -> Arrival:
        """Judge the chunk that has just been read. Call it for each one with samples, in order.

        Args:
            times: (n_samples,) its stamps, in seconds on the local LSL clock.
            caught_up: the source had nothing waiting when we last came back to it.
        """
        at, clock = perf_counter(), now() if info.speed == 1 else None
        end, seconds = float(times[-1]), len(times) / info.sfreq
        jump = 0.0 if self._last is None else end - self._last - seconds
        if -BACKWARD_S - 0.01 * seconds <= jump <= GAP_S + 0.01 * seconds:
            seconds, jump = max(0.0, seconds + jump), 0.0
        stale = 0
        if clock is not None and (caught_up or jump or self._last is None):
            self._delay = clock - end
        elif clock is not None and times[0] < (cutoff := clock - self._delay - STALE_S):
            stale = int(np.searchsorted(times, cutoff))
        self._last = end
        return Arrival(at, clock, seconds, jump, stale)


class Silence:
    """Tells lost data from the pauses of a source that sends a second or two at a time."""

    def __init__(self, start: float, speed: float) -> None:
        self._heard = self._pause_ended = start
        self._usual_s = SILENCE_S / min(1.0, speed)
        self._pause_s = self._rhythm_s = 0.0

    def push(self, arrival: Arrival) -> None:
        """Note that a chunk with samples has come."""
        waited, self._heard = arrival.at - self._heard, arrival.at
        if arrival.jump or waited > _LONGEST_RHYTHM_S:
            self._pause_s = self._rhythm_s = 0.0
        elif waited > _PAUSE_S:  # two in a row, with no sample missing, are a rhythm
            self._rhythm_s, self._pause_s = min(self._pause_s, waited), waited
            self._pause_ended = arrival.at
        elif arrival.at > self._pause_ended + _PAUSE_S:
            self._pause_s = self._rhythm_s = 0.0

    def too_long(self, clock: float) -> bool:
        """Tell whether data counts as lost at this `perf_counter()`."""
        return clock - self._heard > max(self._usual_s, 1.5 * self._rhythm_s)


class Latencies:
    """A histogram with bins 2% wide, so that a day takes no more room than a minute."""

    _LOWEST_S, _STEP, _BINS = 1e-6, math.log(1.02), 1200

    def __init__(self) -> None:
        self._counts = array("q", bytes(8 * self._BINS))

    def add(self, seconds: float) -> None:
        """Count one latency."""
        place = round(math.log(max(seconds / self._LOWEST_S, 1)) / self._STEP)
        self._counts[min(place, self._BINS - 1)] += 1

    def summary_ms(self) -> tuple[float, float] | None:
        """Return the median and the 99th percentile in ms; None if nothing was counted."""
        total = np.cumsum(self._counts)
        if not total[-1]:
            return None
        places = np.searchsorted(total, total[-1] * np.array([0.5, 0.99]))
        median, worst = 1000 * self._LOWEST_S * np.exp(places * self._STEP)
        return float(median), float(worst)
