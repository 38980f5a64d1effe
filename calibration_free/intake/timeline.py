"""Times for samples as they arrive: bursts are spread, losses counted and breaks marked."""

import math
from collections import deque
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from calibration_free.arrays import Floats, Ints
from calibration_free.intake.jumps import jumps_in, steps_of
from calibration_free.intake.losses import BREAK_S, RESTARTED, BreakFinder, SampleCounter
from calibration_free.signal.frontend import BACKWARD_S, GAP_S

_SAME_BURST = 0.25  # of a sample period: stamps that are closer were given on arrival
_LONGEST_BURST_S = 2.5
_FOLLOW_S = 2.0  # over which spread times are drawn towards the stamps
_MAX_SLEW = 0.02


class Timed(NamedTuple):
    """Samples with the times at which they were taken."""

    data: np.ndarray  # (n_samples, n_columns), as pushed
    times: Floats  # (n_samples,) seconds
    lost: int  # samples that the counter shows to be missing among these
    breaks: tuple[float, ...]  # the time of the first sample after each break


class Timeline:
    """Follows one live stream's stamps. Chunk size never changes the result.

    Even stamps pass unchanged. Samples that were stamped on arrival, many at once, are spread
    at the declared rate so that each burst ends at its stamp. For that the first burst, and the
    first after a gap, is held back until the next begins. Check a stream's real rate on its own
    stamps, not on these.

    Args:
        sfreq: the declared rate in Hz.
        counter: reads the `counts` given to `push`. By default one that learns its own period.
    """

    def __init__(self, sfreq: float, counter: SampleCounter | None = None) -> None:
        self._period, self._counter = 1 / sfreq, counter or SampleCounter()
        self._finder = BreakFinder()
        self.n_lost = self.n_received = 0
        self._held: tuple[np.ndarray, Floats, Ints] | None = None  # data, stamps, lost
        self._stamp: float | None = None  # of the last sample let out, as it came
        self._time = 0.0  # and as it went
        self._spreading = False
        self._slew = 0.0
        self._in_burst = 0  # samples so far
        self._bursts: deque[tuple[float, int, float]] = deque()  # end, samples, lateness

    @property
    def burst_s(self) -> float:
        """Seconds of EEG that usually arrive at once; 0 if the stamps show no bursts."""
        sizes = [size for _, size, _ in self._bursts]
        usual = float(np.median(sizes)) if sizes else 0.0
        return usual * self._period if usual > 1 else 0.0

    def push(self, data: np.ndarray, stamps: ArrayLike, counts: ArrayLike | None = None) -> Timed:
        """Take (n_samples, n_columns) values, their stamps and any counter; return what is due."""
        sent: Floats = np.asarray(stamps, dtype=float)
        lost = np.zeros(len(sent), np.int64) if counts is None else self._counter.push(counts)
        if self._held:
            data = np.concatenate((self._held[0], data))
            sent, lost = np.r_[self._held[1], sent], np.r_[self._held[2], lost]
        return self._release(data, sent, lost, final=False)

    def finish(self) -> Timed | None:
        """Return the samples that are held back, when no more will come; None if there are none."""
        return self._release(*self._held, final=True) if self._held else None

    def _release(self, data: np.ndarray, stamps: Floats, lost: Ints, final: bool) -> Timed:
        before = None if self._stamp is None else self._time
        times = self._times(stamps, lost, final)
        n = len(times)
        self._held = (data[n:], stamps[n:], lost[n:]) if n < len(stamps) else None
        losses = {i: count for i, count in enumerate(lost[:n].tolist()) if count}
        n_lost = sum(count for count in losses.values() if count != RESTARTED)
        self.n_lost, self.n_received = self.n_lost + n_lost, self.n_received + n
        return Timed(data[:n], times, n_lost, self._breaks(before, times, losses))

    def _breaks(
        self, before: float | None, times: Floats, losses: dict[int, int]
    ) -> tuple[float, ...]:
        jumps = set(jumps_in(times, before, BACKWARD_S, GAP_S))
        jumps.update(i for i, count in losses.items() if count == RESTARTED)
        return tuple(
            float(times[i])
            for i in sorted({*jumps, *losses})
            if i in jumps or self._finder.breaks(float(times[i]), losses[i] * self._period)
        )

    def _times(self, stamps: Floats, lost: Ints, final: bool) -> Floats:
        """Return the times of as many leading samples as can be placed yet."""
        steps = steps_of(stamps, -math.inf if self._stamp is None else self._stamp)
        joined = [abs(step) < _SAME_BURST * self._period for step in steps]
        if steps and not (self._spreading or any(joined) or abs(steps[-1]) > BREAK_S):
            self._stamp = self._time = float(stamps[-1])
            return stamps
        lost = np.maximum(lost, 0)
        edges = sorted({0, *(i for i, same in enumerate(joined) if not same), len(stamps)})
        parts: list[Floats] = [np.empty(0)]
        for start, stop in pairwise(edges):
            burst = slice(start, stop)
            if joined[start] or not self._is_surprise(float(stamps[start]), int(lost[start])):
                parts.append(self._continue(stamps[burst], lost[burst], joined[start]))
            elif stop < len(stamps) or final or (stop - start) * self._period > _LONGEST_BURST_S:
                parts.append(self._anchor(stamps[burst], lost[burst]))
            else:
                break
            self._stamp, self._time = float(stamps[stop - 1]), float(parts[-1][-1])
        return np.concatenate(parts)

    def _is_surprise(self, stamp: float, lost: int) -> bool:
        """Tell whether a burst begins so far from where it was due that its length must be seen."""
        if self._stamp is None:
            return True
        if not self._spreading:
            return abs(stamp - self._stamp) > BREAK_S
        longest = max([self._in_burst, *(size for _, size, _ in self._bursts)])
        late_s = stamp - self._time - lost * self._period
        return not -GAP_S < late_s < longest * self._period + BREAK_S

    def _anchor(self, stamps: Floats, lost: Ints) -> Floats:
        """Place a whole burst: straight after the last if it fits there, else by its own stamp."""
        offsets = np.cumsum(1 + lost) * self._period
        late_s = stamps[-1] - self._time - offsets[-1]
        fits = self._stamp is not None and len(stamps) > 1 and abs(late_s) < BREAK_S
        self._spreading |= len(stamps) > 1
        self._in_burst, self._slew = len(stamps), 0.0
        if fits:
            return self._time + offsets
        self._bursts.clear()
        return stamps[-1] - (offsets[-1] - offsets)

    def _continue(self, stamps: Floats, lost: Ints, joined: bool) -> Floats:
        if not joined:
            self._end_burst()
        self._in_burst += len(stamps)
        if not self._spreading and not joined:
            self._spreading = len(stamps) > 1
            return stamps[0] + (np.cumsum(1 + lost) - 1 - lost[0]) * self._period
        self._spreading = True
        return self._time + np.cumsum(1 + lost) * self._period * (1 + self._slew)

    def _end_burst(self) -> None:
        """Steer by the least delay of late: an arrival can be held up, but never be early."""
        size, self._in_burst = self._in_burst, 0
        if not self._spreading or self._stamp is None:
            return
        self._bursts.append((self._time, size, self._stamp - self._time))
        while self._time - self._bursts[0][0] > _FOLLOW_S / 2 and len(self._bursts) > 3:
            self._bursts.popleft()
        least_s = min(late_s for _, _, late_s in self._bursts)
        self._slew = max(-_MAX_SLEW, min(least_s / (2 * _FOLLOW_S), _MAX_SLEW))
