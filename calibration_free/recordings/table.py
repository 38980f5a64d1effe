"""A file's columns as its reader finds them. `assemble` makes a Recording of them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from calibration_free.arrays import Floats
from calibration_free.intake.events import Event

Reader = Callable[[int, int, Sequence[int]], Floats]  # (start, stop, columns) -> (samples, columns)
SideColumn = Callable[[int, int], Floats | list[str]]  # (start, stop) -> a cell for each sample
_BLOCK_VALUES = 1_000_000


@dataclass(frozen=True)
class Column:
    """One signal column, as the file describes it."""

    label: str
    kind: str = ""  # as the file types it: eeg, eog, stim...
    microvolts: float | None = None  # in one of its units, if the file says


@dataclass(eq=False)
class Table:
    """What a reader found, before anything is made of its labels, triggers, counters or units.

    Attributes:
        columns: the signal columns, which `--channels` counts. A format's leading bookkeeping,
            such as time or sample index, is not among them.
        sfreq: in Hz; None if the file does not give it.
        read: returns the values of some columns, in the file's own units.
        events: those that the file lists with their times, besides any on trigger columns.
        side_columns: by label, other columns that may hold cues, as numbers or as text.
        stamps: (n_samples,) steady seconds from the first sample, if not evenly spaced.
        row_times: (n_samples,) a time column as written, in any unit. It only shows gaps.
        counter: (n_samples,) a column that numbers the samples, if it is not among `columns`.
        losses: (sample, how many were lost before it), where the file says so in another way.
        joins: seconds at which the file marks a cut or a join.
        excluded: stimulated spans, in seconds.
        question: why the file's labels cannot be used, so that the user must name the columns.
        stream_name: of the LSL stream that was recorded, which may give its unit away.
        rate_stated: false if the rate is inferred, so that the user's overrules it.
        as_decoded: true of our own recordings, whose stamps and values are taken as they are.
    """

    columns: list[Column]
    sfreq: float | None
    n_samples: int
    read: Reader
    events: list[Event] = field(default_factory=list)
    side_columns: dict[str, SideColumn] = field(default_factory=dict)
    stamps: Floats | None = None
    row_times: Floats | None = None
    counter: Floats | None = None
    losses: list[tuple[int, int]] = field(default_factory=list)
    joins: list[float] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    simulated: bool = False
    excluded: tuple[tuple[float, float], ...] = ()
    question: str | None = None
    stream_name: str = ""
    rate_stated: bool = True
    as_decoded: bool = False

    def blocks(self) -> Iterator[tuple[int, int]]:
        """Yield (start, stop) of stretches that are small enough to read at once."""
        size = _BLOCK_VALUES // len(self.columns)
        for start in range(0, self.n_samples, size):
            yield start, min(start + size, self.n_samples)


@dataclass(frozen=True, eq=False)
class InMemory:
    """The `Reader` of a (n_samples, n_columns) array."""

    data: Floats

    def __call__(self, start: int, stop: int, columns: Sequence[int]) -> Floats:
        """Return (stop - start, len(columns)) values."""
        return self.data[start:stop, list(columns)]
