"""Lost samples: counting them, and telling when they are so many that the signal is broken."""

import re
from collections import deque
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from calibration_free.arrays import Ints
from calibration_free.intake.events import Event

BREAK_S = 0.25  # to lose more than this within MEMORY_S is a break, which no decision may span
MEMORY_S = 2.0
RESTARTED = -1  # in place of a count: the counter began anew, so any number may be missing
_PROOF = 8  # equal steps in a row, which show that a column really counts
_EXACT = 2**24  # beyond this a 32-bit float skips numbers
_JOIN = re.compile(
    r"((bad|edge)[ _])?boundary|new segment/?.*|dc correction/?|bad_(acq_skip|gap)|32766|-99|"
    r"(segment: )?rec start.*|recording (paused|resumed)|"
    r"(bad_|comment/)?(discontinuity|buffer overflow|data[ _]los[st])",
    re.IGNORECASE,
)


def joins_in(events: Iterable[Event]) -> list[float]:
    """Return the times at which events mark a cut or a join, in any format's words for it."""
    joins = []
    for event in events:
        filled = event.label == "BAD_missing" and event.duration_s > BREAK_S
        if filled or _JOIN.fullmatch(event.label):
            joins.append(event.onset_s)
        # Other durations are those of what was cut out, and take up no time in the file.
        if filled or event.label.upper() == "BAD_ACQ_SKIP":
            joins.append(event.onset_s + event.duration_s)
    return joins


class SampleCounter:
    """Reads a column that numbers the samples. Chunk size never changes the result.

    Args:
        modulus: the count at which it wraps round, such as 256. By default it is learnt.
        step: by how much it rises with each sample. By default it is learnt from the first
            eight equal steps, and a column that has none never reports a loss.
    """

    def __init__(self, modulus: int | None = None, step: int | None = None) -> None:
        self._modulus, self._step = modulus, step
        self._last = np.nan
        self._lowest, self._highest = np.inf, -np.inf
        self._trial_step, self._n_equal = 0.0, 0

    def push(self, counts: ArrayLike) -> Ints:
        """Take (n_samples,) counts; return how many samples are missing before each one."""
        values = np.array(counts, dtype=float)
        values[~(np.abs(values) < _EXACT)] = np.nan
        lost = np.zeros(len(values), np.int64)
        if not len(values):
            return lost
        steps = np.diff(values, prepend=self._last)
        start = 0 if self._step else self._learn_step(steps)
        lowest = np.fmin.accumulate(np.r_[self._lowest, values])[1:]
        highest = np.fmax.accumulate(np.r_[self._highest, values])[1:]
        self._last, self._lowest, self._highest = values[-1], lowest[-1], highest[-1]
        if not self._step:
            return lost
        span = self._modulus or highest - np.minimum(lowest, self._step) + self._step
        wrapped = steps < 0
        missing = np.where(wrapped, steps + span, steps) // self._step - 1
        lost[:] = np.nan_to_num(missing).clip(0)
        if not self._modulus:  # counters wrap within a byte, or at a round number
            round_span = (span <= 256) | (np.log2(span) % 1 == 0) | (span % 10_000 == 0)
            lost[wrapped & ~round_span] = RESTARTED
        lost[:start] = 0
        return lost

    def _learn_step(self, steps: np.ndarray) -> int:
        for index, step in enumerate(steps.tolist()):
            self._n_equal = self._n_equal + 1 if step == self._trial_step else 1
            self._trial_step = step
            if self._n_equal >= _PROOF and step in (1, 2):
                self._step = int(step)
                return index
        return len(steps)


def counter_for(counts: ArrayLike, sfreq: float) -> SampleCounter | None:
    """Return a counter set up for a file's column, or None if the column does not count samples."""
    values = np.asarray(counts, dtype=float)
    values = values[np.abs(values) < _EXACT]
    steps = np.diff(values)
    step = next((step for step in (1, 2) if np.sum(steps == step) > 0.55 * len(steps)), None)
    if step is None:
        return None
    span = int(values.max() - min(values.min(), step)) + step
    if 240 < span <= 256 and span != round(sfreq):
        return SampleCounter(256, step)
    return SampleCounter(span if 0 < span <= 256 or span == round(sfreq) else None, step)


class BreakFinder:
    """Tells which losses break the signal: one long one, or many short ones close together."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, float]] = deque()
        self._lost_s = 0.0

    def breaks(self, time: float, lost_s: float) -> bool:
        """Take a loss of `lost_s` seconds that ended at `time`; tell whether it is a break."""
        self._recent.append((time, lost_s))
        self._lost_s += lost_s
        while abs(time - self._recent[0][0]) > MEMORY_S:
            self._lost_s -= self._recent.popleft()[1]
        if self._lost_s <= BREAK_S:
            return False
        self._recent.clear()
        self._lost_s = 0.0
        return True


def loss_note(n_lost: int, n_received: int) -> str:
    """Word a count of lost samples, with the remedy."""
    return (
        f"{n_lost} samples ({n_lost / (n_lost + n_received):.1%}) were lost on the way from the "
        "headset. Check its connection; if wireless, bring its receiver closer and charge it."
    )
