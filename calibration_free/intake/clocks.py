"""Foreign clocks: EEG stamped with the time of day, or from zero, beside the local clock."""

import math

import numpy as np
from numpy.typing import ArrayLike

from calibration_free.arrays import Floats
from calibration_free.intake.jumps import jumps_in

FOREIGN_S = 5.0  # stamps that are further than this from their arrival are on another clock
_UNIX_TIME = 1e9
_LATEST_S = 60.0  # a marker that is older on arrival is on a third clock
_EARLIEST_S = 86_400.0  # the markers of a fast replay may run far ahead
_WINDOW_S = 10.0
_MAX_DRIFT = 1e-3


def recorded_offset(stamps: Floats, eeg_stamps: Floats) -> float | None:
    """Return the seconds to add to a file's markers to put them on its EEG's clock.

    A recorder writes streams as they arrive, so the order in the file shows their offset to
    within its buffering, about half a second.

    Args:
        stamps: (n_markers,) of markers that were written between two chunks of EEG.
        eeg_stamps: (n_markers,) the stamp of the last EEG sample written before each.
    Returns:
        None if they share a clock, or if the order does not show one steady offset.
    """
    if len(np.unique(eeg_stamps)) < 3:
        return None
    offsets = eeg_stamps - stamps
    offset = float(np.median(offsets))
    steady = np.mean(np.abs(offsets - offset) < 1.0) > 0.8
    return offset if steady and abs(offset) > FOREIGN_S else None


class ForeignClock:
    """Moves one EEG stream's stamps, and any markers that share them, onto the local clock.

    The offset is judged on the first samples, whose newest must be fresh, and again when the
    stamps jump, so a backlog is never taken for another clock. It then follows any slow drift.
    """

    def __init__(self) -> None:
        self.offset = 0.0  # seconds added to the stamps; 0 on the local clock
        self._last: float | None = None
        self._window_start = 0.0
        self._least = math.inf  # delay in this window

    @property
    def note(self) -> str | None:
        """Which clock was recognised; None for the local one."""
        if not self.offset or self._last is None:
            return None
        clock = "the time of day" if self._last > _UNIX_TIME else "a clock of its own"
        return f"The EEG is stamped with {clock}, so its stamps are moved onto LSL's clock."

    def push(self, stamps: ArrayLike, now: float) -> Floats:
        """Take the (n_samples,) stamps that had arrived at local time `now`; return local ones."""
        stamps = np.asarray(stamps, dtype=float)
        if not len(stamps):
            return stamps
        last = -math.inf if self._last is None else self._last
        jumps = jumps_in(stamps, last, FOREIGN_S, FOREIGN_S)
        self._last, delay = float(stamps[-1]), now - float(stamps[-1])
        before = self.offset
        if jumps:
            self._judge(delay, now)
            return stamps + np.where(np.arange(len(stamps)) < jumps[-1], before, self.offset)
        if self.offset:
            self._follow(delay, now)
        return stamps + self.offset

    def place(self, stamp: float, now: float) -> float:
        """Return a marker's local time, be it on the local clock, on the EEG's or on a third."""
        nearest = min(stamp, stamp + self.offset, key=lambda time: abs(time - now))
        return nearest if -_LATEST_S < nearest - now < _EARLIEST_S else now

    def _judge(self, delay: float, now: float) -> None:
        if abs(delay - self.offset) > FOREIGN_S:
            self.offset = delay if abs(delay) > FOREIGN_S else 0.0
            self._window_start = now
            self._least = math.inf

    def _follow(self, delay: float, now: float) -> None:
        self._least = min(self._least, delay)
        if now - self._window_start > _WINDOW_S:
            most = _MAX_DRIFT * _WINDOW_S
            self.offset += max(-most, min(self._least - self.offset, most))
            self._window_start, self._least = now, math.inf
