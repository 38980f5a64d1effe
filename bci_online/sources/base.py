"""The interface of every source."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

from calibration_free.arrays import Floats

Origin = Literal["live", "replayed", "simulated"]


@dataclass(frozen=True)
class SourceInfo:
    name: str
    channels: tuple[str, ...]  # EEG only: standard names where known, else the stream's labels
    sfreq: float
    origin: Origin  # also told through LSL, by our own replay and simulator
    has_cues: bool = False  # it brings markers that can drive the trials
    profile: str | None = None
    mains_hz: float | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Marker:
    time: float  # on the EEG's clock
    label: str  # as the source sent it
    duration_s: float = 0.0


@dataclass(frozen=True, eq=False)
class Chunk:
    data: Floats  # (n_samples, n_channels) µV; may be empty
    times: Floats  # (n_samples,) seconds on the local LSL clock, or paced from it
    markers: tuple[Marker, ...] = ()


class Source(ABC):
    """An open connection, read by one thread."""

    info: SourceInfo

    @abstractmethod
    def read(self, timeout: float) -> Chunk | None:
        """Wait for samples and return all that have come, none after `timeout` seconds.

        Returns None once a finite source has ended. A live one reconnects by itself.
        """

    @abstractmethod
    def close(self) -> None: ...

    @property
    def fault(self) -> str | None:
        """Why the samples must not be decoded just now, such as a wrong rate."""
        return None

    def imagine(self, label: str | None) -> None:  # noqa: B027  (only the simulator listens)
        """Tell a simulated person what to imagine."""
