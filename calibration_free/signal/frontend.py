"""From raw chunks of any size to judged hops at a decoder's rate."""

from bisect import insort
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from calibration_free.arrays import Bools, Floats
from calibration_free.errors import InputError
from calibration_free.signal.quality import QualityMonitor
from calibration_free.signal.resample import Resampler
from calibration_free.signal.steps import SLACK_S

MIN_SFREQ, MAX_SFREQ = 100.0, 40_000.0
GAP_S = 0.5  # a longer jump in time starts a new segment; a shorter one is a few lost samples
BACKWARD_S = 0.25


class Block(NamedTuple):
    """One hop at the decoder's rate, with the quality monitor's verdict on it."""

    block: Floats  # (hop, n_picks) µV
    time: float  # of the newest raw sample in it
    good: Bools  # (n_picks,)
    clean: bool  # free of artifacts
    first: bool  # of a segment


class FrontEnd:
    """Repairs, judges and resamples raw EEG. It works on whole hops, so chunking cannot matter.

    Args:
        channels: the name of every column that will be pushed, sampled at `sfreq` Hz.
        picks: the channels to pass on. Only these can raise an artifact.
        sfreq_out, hop: the rate of the blocks, and the samples in each.
        extra: further channels to pass on, after `picks`.
    Raises:
        InputError: if `sfreq` is outside MIN_SFREQ to MAX_SFREQ.
    """

    def __init__(
        self,
        channels: Sequence[str],
        sfreq: float,
        picks: Sequence[str],
        sfreq_out: float,
        hop: int,
        extra: Sequence[str] = (),
    ) -> None:
        if not MIN_SFREQ <= sfreq <= MAX_SFREQ:
            raise InputError(
                f"Cannot decode EEG sampled at {sfreq:g} Hz: "
                f"the rate must be {MIN_SFREQ:g} to {MAX_SFREQ:g} Hz."
            )
        self._columns = np.array([list(channels).index(name) for name in (*picks, *extra)])
        watched = np.isin(np.arange(len(channels)), self._columns[: len(picks)])
        self.monitor = QualityMonitor(channels, sfreq, watched)
        self._resampler = Resampler(sfreq, sfreq_out, len(self._columns))
        self._hop = hop
        self._pending: Floats = np.empty((0, len(channels)))
        self._last_time: float | None = None
        self._first = True
        self._breaks: list[float] = []

    @property
    def missing(self) -> int:
        """How many more samples complete the next hop."""
        return self._resampler.needs(self._hop) - len(self._pending)

    def mark_break(self, time: float) -> None:
        """Begin a new segment with the first sample, yet to be pushed, at or after `time`."""
        insort(self._breaks, time)

    def push(self, data: Floats, times: Floats) -> Iterator[Block]:
        """Take (n_samples, n_channels) and their times; yield the hops that they complete."""
        if not len(data):
            return
        before = times[0] if self._last_time is None else self._last_time
        steps = times - np.concatenate(([before], times[:-1]))
        jumps, start = (steps > GAP_S) | (steps < -BACKWARD_S), 0
        while self._breaks and (due := times >= self._breaks[0] - SLACK_S).any():
            jumps[due.argmax()] = True
            del self._breaks[0]
        for jump in np.flatnonzero(jumps):
            yield from self._hops(data[start:jump], times[start:jump])
            self.restart()
            start = int(jump)
        self._last_time = float(times[-1])
        yield from self._hops(data[start:], times[start:])

    def finish(self) -> None:
        """End a run: restart, and forget the breaks announced on its clock."""
        self.restart()
        self._breaks.clear()

    def restart(self) -> None:
        """Drop the unfinished hop, and begin a new segment with the next sample."""
        self._pending = self._pending[:0]
        self._resampler.restart()
        self.monitor.restart()
        self._last_time, self._first = None, True

    def _hops(self, data: Floats, times: Floats) -> Iterator[Block]:
        carried, start = len(self._pending), 0
        samples = np.ascontiguousarray(np.concatenate((self._pending, data)))
        while (stop := start + self._resampler.needs(self._hop)) <= len(samples):
            repaired = self.monitor.update(samples[start:stop])
            block = self._resampler.process(repaired.take(self._columns, axis=1), self._hop)
            first, self._first, start = self._first, False, stop
            time = float(times[stop - 1 - carried])
            yield Block(block, time, self.monitor.good[self._columns], self.monitor.clean, first)
        self._pending = samples[start:]
