"""Measures how a stream really arrives: its rate, and the length of its bursts."""

from collections import deque
from statistics import median

from calibration_free.arrays import Floats

_SPACING_S = 0.1
_ENOUGH, _MEMORY = 8, 60  # points
_GAP_S = 1.0
_QUIET_S = 0.1  # a shorter wait is the ordinary flow
_BURSTS = 4  # in a row, which make a rhythm


class _Meter:
    """Judges the sample period over overlapping stretches, so that one gap or delay is outvoted."""

    def __init__(self, sfreq: float, tolerance: float, least_points: int) -> None:
        self._sfreq, self._tolerance, self._least_points = sfreq, tolerance, least_points
        self._points: deque[tuple[int, float]] = deque(maxlen=_MEMORY)
        self._count = self._counted = self._n_points = 0
        self._last: float | None = None
        self._skipped = 0.0
        self.wrong_rate: float | None = None

    def push(self, n: int, first: float, last: float) -> None:
        if self._last is not None:
            step = first - self._last
            waited = (self._count - self._counted) / self._sfreq
            # Samples may come in bursts with one time: only a burst's end is on the true line.
            spacing = _SPACING_S if self._points else 0.0
            if waited >= (spacing if abs(step) * self._sfreq > 0.5 else 1.0):
                self._add(self._last - self._skipped)
            if abs(step) > _GAP_S + n / self._sfreq:
                self._skipped += step
        self._count += n
        self._last = last

    def _add(self, time: float) -> None:
        self._points.append((self._count, time))
        self._counted = self._count
        self._n_points += 1
        settled = self._n_points > _MEMORY
        if self._n_points >= self._least_points and not (settled and self._n_points % 10):
            self._judge()

    def _judge(self) -> None:
        points = list(self._points)
        early = len(points) < _ENOUGH
        pairs = zip(points, points[1 if early else max(3, len(points) // 4) :], strict=False)
        periods = sorted((t1 - t0) / (n1 - n0) * self._sfreq for (n0, t0), (n1, t1) in pairs)
        typical, outliers = median(periods), len(periods) // 6
        slow = periods[outliers] > 1 + self._tolerance
        fast = periods[-1 - outliers] < 1 - self._tolerance
        # A verdict before the first decision rests on so little that all of it must agree.
        sure = (slow or fast) and not (early and periods[-1] - periods[0] > self._tolerance)
        if abs(typical - 1) < self._tolerance or typical <= 0:
            self.wrong_rate = None
        elif sure or self.wrong_rate:
            self.wrong_rate = self._sfreq / typical


class RateCheck:
    """Compares the declared rate with the time stamps, and with the arrival of the samples.

    Stamps that were counted from the declared rate always agree with it, hence the second
    measure. It objects only to too few samples: too many is how a fast replay looks.
    """

    def __init__(self, sfreq: float) -> None:
        self._sfreq, self._most = sfreq, max(1, round(sfreq / 8))
        self._stamps = _Meter(sfreq, tolerance=0.1, least_points=3)
        self._arrivals = _Meter(sfreq, tolerance=0.18, least_points=30)

    def push(self, times: Floats, arrival: float) -> None:
        """Take a chunk's (n_samples,) stamps as they were sent, and when it came, in seconds."""
        for start in range(0, len(times), self._most):  # a backlog comes as one long chunk
            part = times[start : start + self._most]
            self._stamps.push(len(part), float(part[0]), float(part[-1]))
        self._arrivals.push(len(times), arrival, arrival)

    @property
    def fault(self) -> str | None:
        """Both rates and a remedy while they disagree; else None."""
        rate = self._stamps.wrong_rate
        if rate is None:
            rate = self._arrivals.wrong_rate
            if rate is None or rate > self._sfreq:
                return None
        if rate < self._sfreq / 500:
            return (
                "The stream's time stamps run far too fast, as milliseconds would. "
                "Have its program stamp the samples in seconds, or leave that to LSL."
            )
        otherwise = "improve its wireless link"
        if rate > self._sfreq:
            otherwise = "have a fast replay stamp its samples at the declared rate"
        return (
            f"The stream declares {self._sfreq:g} Hz but sends {rate:.0f} Hz. "
            f"Correct the rate in the headset's program, or {otherwise}."
        )


class BurstMeter:
    """Finds a source that sends its samples in long bursts, however it stamps them.

    Only waits in which we asked and got nothing count, so our own backlog is never a burst.
    """

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._arrived = self._quiet_s = 0.0
        self._n_samples = 0  # since the last wait
        self._lengths: deque[float] = deque(maxlen=_BURSTS)

    @property
    def burst_s(self) -> float:
        """Seconds of EEG in the usual burst; 0 if there is no such rhythm just now."""
        return median(self._lengths) if len(self._lengths) == _BURSTS else 0.0

    def push(self, n_samples: int, clock: float) -> None:
        """Take the size of a read, which may be 0, and when it returned, in seconds."""
        if not n_samples:
            self._quiet_s = clock - self._arrived
            return
        length_s = self._n_samples / self._sfreq
        if self._quiet_s > _QUIET_S:
            waited_s, self._n_samples = clock - self._arrived, 0
            if 0.6 * waited_s < length_s < 1.6 * waited_s:
                self._lengths.append(length_s)
            else:  # a stall or a loss
                self._lengths.clear()
        elif length_s > 1 + 2 * self.burst_s:
            self._lengths.clear()
        self._n_samples += n_samples
        self._arrived, self._quiet_s = clock, 0.0
