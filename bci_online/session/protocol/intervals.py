"""The part of a trial that is scored."""

from calibration_free.model.interface import Interval

SHORTEST_S = 0.5


def cut_short(interval: Interval, end: float, overrun: float = 0.0) -> Interval:
    """Make `interval` stop at `end`, unless it passes it by no more than `overrun`.

    All are seconds after the cue. The result keeps at least the later half of the time to `end`.
    """
    if interval[1] <= end + overrun:
        return interval
    end = max(end, SHORTEST_S)
    return min(interval[0], end / 2), end
