"""From raw chunks of any size to judged hops at a decoder's rate."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from calibration_free.arrays import Bools, Floats
from calibration_free.errors import InputError
from calibration_free.signal.quality import QualityMonitor
from calibration_free.signal.resample import Resampler

MIN_SFREQ, MAX_SFREQ = 100.0, 40_000.0
GAP_S = 0.5  # a longer jump in time starts a new segment; a shorter one is a few lost samples
BACKWARD_S = 0.25


class Block(NamedTuple):
    block: Floats  # (hop, n_picks)
    time: float  # of the newest raw sample in it
    good: Bools  # (n_picks,)
    clean: bool
    first: bool  # of a segment


class FrontEnd:
    """All work is done on whole hops, so the result cannot depend on the chunking."""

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

    @property
    def missing(self) -> int:
        """How many more samples complete the next hop."""
        return self._resampler.needs(self._hop) - len(self._pending)

    def push(self, data: Floats, times: Floats) -> Iterator[Block]:
        """Take (n_samples, n_channels) and their times; yield the hops that they complete."""
        if not len(data):
            return
        before = times[0] if self._last_time is None else self._last_time
        steps = times - np.concatenate(([before], times[:-1]))
        start = 0
        for jump in np.flatnonzero((steps > GAP_S) | (steps < -BACKWARD_S)):
            yield from self._hops(data[start:jump], times[start:jump])
            self.restart()
            start = int(jump)
        self._last_time = float(times[-1])
        yield from self._hops(data[start:], times[start:])

    def restart(self) -> None:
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
