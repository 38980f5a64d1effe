"""Reads a source for the engine, and tells a pause from lost data."""

import math
from collections.abc import Callable
from time import perf_counter

from bci_online.session.timing import Arrival, Arrivals, Silence
from bci_online.sources.base import Chunk, Source

READ_S = 0.05  # the longest that a command waits while no data comes
GATHER_S = 1 / 32  # the most EEG that may pile up while no decision is due


class SourceReader:
    """Owns `source`, for the engine's thread alone. `reopen` gives a file afresh."""

    def __init__(self, source: Source, reopen: Callable[[], Source] | None) -> None:
        self.source, self._reopen = source, reopen
        self._untouched = True
        self._caught_up = False
        self.restart_clocks()

    @property
    def can_rewind(self) -> bool:
        """Whether the source is a file that can be played again."""
        return self._reopen is not None

    def restart_clocks(self) -> None:
        """Count silence and backlog from now."""
        self._arrivals = Arrivals()
        self._idled = perf_counter()
        self._silence = Silence(self._idled, self.source.info.speed)

    def read(self, samples_to_next_step: float = math.inf) -> Chunk | None:
        """Return what has come, or wait up to `READ_S` for more. None once the source has ended."""
        self._untouched = False
        chunk = self.source.read(0)
        self._caught_up = chunk is not None and not (
            len(chunk.times) or chunk.markers or chunk.reconnected or chunk.rejoined or chunk.lost
        )
        if self._caught_up:
            most = math.ceil(GATHER_S * self.source.info.sfreq)
            self.source.expect(int(min(most, samples_to_next_step)))
            chunk = self.source.read(READ_S)
        return chunk

    def arrival(self, chunk: Chunk) -> Arrival:
        """Judge the timing of the samples just read. Call it once for each chunk that has some."""
        arrival = self._arrivals.judge(chunk.times, self.source.info, self._caught_up)
        self._silence.push(arrival)
        self._idled = arrival.at
        return arrival

    def silent_s(self) -> float | None:
        """After an empty chunk: the seconds since the last chunk if data counts as lost by now."""
        clock = perf_counter()
        waited, self._idled = clock - self._idled, clock
        return waited if self._silence.too_long(clock) else None

    def rewind(self) -> bool:
        """Go back to the start of a file. Return whether that changed anything."""
        if self._reopen is None or self._untouched:
            return False
        fresh = self._reopen()
        self.source.close()
        self.source, self._untouched = fresh, True
        self.restart_clocks()
        return True
