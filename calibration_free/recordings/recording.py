"""What every reader returns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from calibration_free.arrays import Floats
from calibration_free.intake.events import Event

__all__ = ["Event", "Recording", "Session"]


@dataclass(frozen=True, eq=False)
class Recording:
    """The EEG columns of one run. Samples are read on demand, so length costs no memory."""

    name: str
    channels: tuple[str, ...]  # standard names where known, else the file's labels
    sfreq: float
    n_samples: int
    read: Callable[[int, int], Floats]  # (start, stop) -> (stop - start, n_channels) in µV
    events: tuple[
        Event, ...
    ] = ()  # in order of onset, as sent; `cued.find_cues` makes cues of them
    stamps: Floats | None = None  # (n_samples,) seconds from the first, if not evenly spaced
    warnings: tuple[str, ...] = ()
    simulated: bool = False
    excluded: tuple[tuple[float, float], ...] = ()  # stimulated spans, kept out of all learning
    breaks: tuple[float, ...] = ()  # the time of the first sample after each cut, join or loss

    @classmethod
    def from_array(
        cls,
        data: Floats,
        channels: Sequence[str],
        sfreq: float,
        events: Sequence[Event] = (),
        name: str = "array",
    ) -> "Recording":
        """Wrap (n_samples, n_channels) µV, evenly sampled at `sfreq` Hz, without copying them."""
        ordered = tuple(sorted(events, key=lambda event: event.onset_s))
        return cls(name, tuple(channels), float(sfreq), len(data), _Slices(data), ordered)

    @property
    def duration_s(self) -> float:
        """From the first sample to the end of the last, gaps included."""
        if self.stamps is None or not self.n_samples:
            return self.n_samples / self.sfreq
        return float(self.stamps[-1]) + 1 / self.sfreq

    def times(self, start: int, stop: int) -> Floats:
        """Return (stop - start,) seconds since the first sample: the clock of events and breaks."""
        if self.stamps is None:
            return np.arange(start, stop) / self.sfreq
        return self.stamps[start:stop]

    def chunks(self, seconds: float = 10.0) -> Iterator[tuple[Floats, Floats]]:
        """Yield (n_samples, n_channels) µV and (n_samples,) times, about `seconds` at a time."""
        size = max(1, round(seconds * self.sfreq))
        for start in range(0, self.n_samples, size):
            stop = min(start + size, self.n_samples)
            yield self.read(start, stop), self.times(start, stop)


@dataclass(frozen=True, eq=False)
class Session:
    """Consecutive runs of one person with the cap left on. Events bear class names."""

    person: str
    day: str
    runs: tuple[Recording, ...]


@dataclass(frozen=True, eq=False)
class _Slices:
    """A class, not a closure, so that a Recording can travel to a worker process."""

    data: Floats

    def __call__(self, start: int, stop: int) -> Floats:
        return np.asarray(self.data[start:stop], dtype=np.float64)
