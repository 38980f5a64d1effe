"""Finds where a chunk's time stamps do not run on.

These work on plain lists: a live chunk holds a few samples and meets cold caches, and there
NumPy's `diff` and comparisons cost a decision about 0.1 ms each time.
"""

from itertools import pairwise

from calibration_free.arrays import Floats


def steps_of(stamps: Floats, before: float | None) -> list[float]:
    """Return the seconds from each of the (n_samples,) stamps back to the one before it.

    `before` is the last stamp of the chunk before. With None, the first step is 0.
    """
    times = stamps.tolist()
    first = times[:1] if before is None else [before]
    return [later - earlier for earlier, later in pairwise(first + times)]


def jumps_in(stamps: Floats, before: float | None, back_s: float, forward_s: float) -> list[int]:
    """Return the indices of the stamps whose step goes further back or forward than this."""
    steps = steps_of(stamps, before)
    return [index for index, step in enumerate(steps) if step < -back_s or step > forward_s]
