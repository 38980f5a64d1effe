"""Where a file's signal is not continuous: by its stamps, its counter and the joins it marks."""

import numpy as np

from calibration_free.arrays import Floats, Ints
from calibration_free.intake.labels import is_counter
from calibration_free.intake.losses import RESTARTED, BreakFinder, counter_for, loss_note
from calibration_free.intake.stamps import lost_by_stamps
from calibration_free.recordings.table import Table
from calibration_free.signal.frontend import GAP_S


def find_continuity(
    table: Table, sfreq: float, warnings: list[str]
) -> tuple[Floats | None, tuple[float, ...]]:
    """Return a Recording's `stamps` and `breaks`, and add a note on any loss or join.

    In a text table each lost sample leaves its gap in time. Other formats time their events by
    their own clock, so a loss that only their counter shows moves nothing.
    """
    stamps = table.stamps
    if table.counter is not None or table.row_times is not None:
        stamps, lost = _text_stamps(table, sfreq, warnings)
    else:
        lost = _counted(table, sfreq)
    for sample, count in table.losses:
        lost.setdefault(sample, count)
    if n_lost := sum(count for count in lost.values() if count > 0):
        warnings.append(loss_note(n_lost, table.n_samples))
    joins = {sample for sample, count in lost.items() if count == RESTARTED}
    joins |= set(_samples_at(table.joins, stamps, sfreq)) - {0}
    lost_s = _gaps(stamps, sfreq, table.as_decoded)
    lost_s |= {i: max(count / sfreq, lost_s.get(i, 0.0)) for i, count in lost.items()}

    def time(sample: int) -> float:
        return sample / sfreq if stamps is None else float(stamps[sample])

    finder = BreakFinder()
    broken = {sample for sample in sorted(lost_s) if finder.breaks(time(sample), lost_s[sample])}
    breaks = tuple(time(sample) for sample in sorted(broken | joins) if sample < table.n_samples)
    if breaks:
        warnings.append(
            f"The signal has {len(breaks)} break(s), where it was cut, joined or lost; the first "
            f"is at {breaks[0]:.1f} s. A trial that spans one is not decided."
        )
    return stamps, breaks


def _text_stamps(
    table: Table, sfreq: float, warnings: list[str]
) -> tuple[Floats | None, dict[int, int]]:
    lost: Ints = np.zeros(table.n_samples, np.int64)
    counter = None if table.counter is None else counter_for(table.counter, sfreq)
    if counter and table.counter is not None:
        lost = counter.push(table.counter)
    if table.row_times is not None:
        lost, measured = lost_by_stamps(table.row_times, sfreq, lost, counted=bool(counter))
        if measured and abs(measured / sfreq - 1) > 0.05:
            warnings.append(
                f"It is read at {sfreq:g} Hz, but its times show {measured:.1f} Hz. "
                "Samples were lost, or the rate is wrong."
            )
    where = np.flatnonzero(lost)
    found = dict(zip(where.tolist(), lost[where].tolist(), strict=True))
    # After a clock or a counter began anew, time goes on a second later.
    skipped = np.where(lost == RESTARTED, round(sfreq) - 1, lost)
    return ((np.cumsum(1 + skipped) - 1) / sfreq if found else None), found


def _counted(table: Table, sfreq: float) -> dict[int, int]:
    """Return how many samples a counter column shows to be lost, by the sample that follows."""
    column = next((i for i, c in enumerate(table.columns) if is_counter(c.label, c.kind)), None)
    lost: dict[int, int] = {}
    if column is None:
        return lost
    counter = None
    for start, stop in table.blocks():
        counts = table.read(start, stop, [column])[:, 0].astype(float).round()
        if not (counter := counter or counter_for(counts, sfreq)):
            break
        missing = counter.push(counts)
        lost |= {start + i: int(missing[i]) for i in np.flatnonzero(missing).tolist()}
    return lost


def _gaps(stamps: Floats | None, sfreq: float, jittery: bool) -> dict[int, float]:
    """Return the seconds that the stamps skip, by the sample that follows."""
    if stamps is None:
        return {}
    steps = np.diff(stamps)
    gaps = np.flatnonzero(steps > (GAP_S if jittery else 1.75 / sfreq))
    return dict(zip((gaps + 1).tolist(), (steps[gaps] - 1 / sfreq).tolist(), strict=True))


def _samples_at(times: list[float], stamps: Floats | None, sfreq: float) -> list[int]:
    """Return the first sample at or after each time. EEGLAB marks a join between two samples."""
    early = np.array([time for time in times if 0 < time < 1e12]) - 0.25 / sfreq
    samples = np.ceil(early * sfreq) if stamps is None else np.searchsorted(stamps, early)
    return [int(sample) for sample in samples]
