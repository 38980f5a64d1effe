"""Trigger lines: columns whose level, sampled with the EEG, is an event's code."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from calibration_free.intake.events import LEVEL, Event, code_label
from calibration_free.intake.labels import names_class

SETTLE_S = 0.01  # the bits of one code switch within this time, or within two samples
_OPEN_PORT = 0xFFFF
_GDF_CODES = 3  # the high byte of 768 to 1023, which are whole codes and have no status bits
_MAX_UNSETTLED = 32  # more short levels in a row are noise
_RESTLESS_CHANGES = 100


@dataclass
class _Level:
    value: float
    onset_s: float
    first_sample: int
    n_samples: int = 0  # known once it has ended


class TriggerLine:
    """Turns one line's levels into events. Chunk size never changes the result.

    An event is a change to a new code. It comes out once the level has settled, about 10 ms
    later, and is stamped at the first edge. These are no codes:
    - the idle level: 0, 65535, or a first level such as 255, -1 or 65280. On a line that goes
      back to -1 between its codes, 0 is a code too;
    - status bits above the code: on a line that idles at 65280, 65281 is the code 1;
    - the code that is left when a high bit, such as a button's, goes off again;
    - a level passed on the way, as 1 is between 0 and 3 if the bits do not switch together.

    Args:
        route: the column's label. If that names a class, it is the label of each event.
        sfreq: the line's rate in Hz.
        first_counts: whether a code that is there from the first sample is an event. It is in a
            file; in a live stream it began at some unknown time.
        idle: the idle level, if the format fixes it.
    """

    def __init__(
        self, route: str, sfreq: float, first_counts: bool = False, idle: float | None = None
    ) -> None:
        self.route, self._first_counts = route, first_counts
        self._settle = max(2, round(SETTLE_S * sfreq))
        self._codes = _Codes(idle)
        self._levels: list[_Level] = []  # the last settled level, then those since
        self._n_samples = self._n_changes = 0
        self._restless = False

    @property
    def note(self) -> str | None:
        """Why the line gives no more events, if it has proved to be a signal or noise."""
        return f"{self.route} changes all the time, so it gives no events." * self._restless or None

    def push(self, levels: ArrayLike, times: ArrayLike) -> list[Event]:
        """Take (n_samples,) levels and their times in seconds; return the events now certain."""
        values = np.nan_to_num(np.asarray(levels, dtype=float), posinf=0.0, neginf=0.0)
        if self._restless or not len(values):
            return []
        stamps = np.asarray(times, dtype=float)
        events = [] if self._levels else self._begin(float(values[0]), float(stamps[0]))
        before = np.concatenate(([self._levels[-1].value], values[:-1]))
        for index in np.flatnonzero(values != before).tolist():
            sample = self._n_samples + index
            events += self._settled(sample)
            self._n_changes += 1
            if self._n_changes > max(_RESTLESS_CHANGES, sample / 2):
                self._restless = True
                return events
            self._levels.append(_Level(float(values[index]), float(stamps[index]), sample))
        self._n_samples += len(values)
        return events + self._settled(self._n_samples)

    def finish(self) -> list[Event]:
        """Return the events of the last few samples, when no more will come."""
        if self._restless or not self._levels:
            return []
        return self._settled(self._n_samples + self._settle + 1)

    def _begin(self, value: float, time: float) -> list[Event]:
        self._levels = [_Level(value, time, 0)]
        code = self._codes.begin(value)
        return [self._event(code, time, value)] if code and self._first_counts else []

    def _settled(self, now: int) -> list[Event]:
        """Judge the levels since the last settled one, if the newest has lasted to sample `now`."""
        levels = self._levels
        levels[-1].n_samples = now - levels[-1].first_sample
        if len(levels) == 1 or levels[-1].n_samples <= self._settle:
            return []
        self._levels = levels[-1:]
        if len(levels) > _MAX_UNSETTLED:
            levels = [levels[0], levels[-1]]
        events, edge = [], None
        for index, level in enumerate(levels[1:], 1):
            edge = level.onset_s if edge is None else edge
            if level is levels[-1] or not self._is_passing(levels, index):
                if (code := self._codes.change(level.value)) is not None:
                    events.append(self._event(code, edge, level.value))
                edge = None
        return events

    def _is_passing(self, levels: list[_Level], index: int) -> bool:
        """Tell whether a short level has only some of the bits that were switching."""
        if not all(level.value.is_integer() for level in levels):
            return False
        bits = [int(level.value) for level in levels]
        if len(bits) == 5 and bits[1] ^ bits[3] == bits[0] ^ bits[2]:  # a pulse: 0, 1, 3, 2, 0
            return index != 2
        if (bits[index] ^ bits[index - 1]) & ~(bits[index - 1] ^ bits[index + 1]):
            return False
        # Markers of one sample each may follow one another. A code that was passed to is held.
        held = (
            level
            for level in levels
            if level.n_samples > levels[index].n_samples or level is levels[-1]
        )
        return any(not self._codes.is_idle(level.value) for level in held)

    def _event(self, code: float, time: float, level: float) -> Event:
        label = self.route if names_class(self.route) else code_label(code)
        details = () if level == code else ((LEVEL, code_label(level)),)
        return Event(time, label, 0.0, self.route, details)


class _Codes:
    """Separates a line's code from its idle level and its status bits."""

    def __init__(self, idle: float | None) -> None:
        self._fixed = idle is not None
        self._idle = idle or 0.0
        self._code = 0.0
        self._before = (0.0, 0.0)  # the last two levels, the newer last
        self._wide = False  # bits above the sixteenth are the amplifier's own, as BioSemi's are

    def begin(self, value: float) -> float:
        """Take the first level, and return its code, or 0."""
        if not self._fixed and value.is_integer():
            self._wide = not -128 < value <= _OPEN_PORT
            level = int(self._narrowed(value))
            if level & 0xFF == 0xFF or _is_pulled_up(level) or _has_no_code(level):
                self._idle = level
            elif level > 0xFF00:
                self._idle = 0xFF00
        return self.change(value) or 0.0

    def is_idle(self, value: float) -> bool:
        return self._narrowed(value) in (0, _OPEN_PORT, self._idle)

    def change(self, value: float) -> float | None:
        """Take the next settled level, and return its code if that is a new one."""
        self._wide |= abs(value) > _OPEN_PORT and value % 0x10000 == 0
        level = self._narrowed(value)
        (older, last), self._before = self._before, (self._before[1], level)
        if self._idle == last == -1 and level == 0:
            self._code = 0.0
            return 0.0
        if not self._fixed and older == 0 and _is_status(last) and _adds_low_bits(last, level):
            self._idle = last
        code = 0.0 if self.is_idle(level) else self._without_status(level)
        if not self._fixed and level.is_integer() and _has_no_code(int(level)):
            # From 0, a level such as 256 may be a code as well as a status bit that came on.
            code = 0.0 if self._idle else code
            self._idle = level
        new, self._code = code != self._code, code
        released = level == older and _adds_low_bits(last - level, last)
        return code if code and new and not released else None

    def _narrowed(self, value: float) -> float:
        return value % 0x10000 if self._wide and value.is_integer() else value

    def _without_status(self, value: float) -> float:
        level, idle = int(value), int(self._idle)
        if level != value or idle in (0, -1):
            return value
        if _is_pulled_up(idle) and level & idle == idle and level - idle < idle & -idle:
            return level - idle
        return level & 0xFF if level >> 8 == idle >> 8 else value


def _is_status(level: float) -> bool:
    return level >= 64 and level.is_integer() and _is_pulled_up(int(level))


def _adds_low_bits(high: float, level: float) -> bool:
    """Tell whether `level` is `high`, a multiple of 16, with a code in the bits below it."""
    return high > 0 and high % 16 == 0 and 0 < level - high < int(high) & -int(high)


def _has_no_code(level: int) -> bool:
    return level & 0xFF == 0 and level >> 8 != _GDF_CODES


def _is_pulled_up(level: int) -> bool:
    """Tell whether a level is a row of unused pins that read as ones: 64, 240, 248, 65520."""
    lowest = level & -level
    in_a_row = (level + lowest) & level == 0
    high = level >= 128 or level == lowest >= 16
    return high and lowest >= 4 and in_a_row and level >> 8 != _GDF_CODES
