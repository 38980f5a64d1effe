"""The interface of every source."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Literal

import numpy as np

from bci_online.liblsl import liblsl
from calibration_free.arrays import Floats
from calibration_free.errors import InputError

Origin = Literal["live", "replayed", "simulated"]
# Markers with which a played recording says when its person was being stimulated.
STIMULATION_ON, STIMULATION_OFF = "bci-online/stimulation/on", "bci-online/stimulation/off"


@cache
def _clock() -> Callable[[], float]:
    try:
        return liblsl().local_clock
    except InputError:  # without liblsl there is nobody to share a clock with
        return time.perf_counter


def now() -> float:
    """Read the local LSL clock, in seconds."""
    return _clock()()


@dataclass(frozen=True)
class Candidate:
    """Something that `open_source` can connect to."""

    spec: str
    title: str
    columns: tuple[str, ...] = ()  # as the source labels them, "" where it does not
    sfreq: float | None = None
    origin: Origin = "live"
    profile: str | None = None  # a suggestion, for the user to confirm
    needs_mapping: bool = False
    name: str = ""  # of the stream or board


class MappingNeeded(InputError):
    """The source does not say which electrode each column is."""

    def __init__(self, message: str, candidate: Candidate) -> None:
        super().__init__(message)
        self.candidate = candidate


def _setting(default: str | int, label: str, hint: str) -> Any:
    return field(default=default, metadata={"label": label, "help": hint})


@dataclass(frozen=True)
class BoardSettings:
    """How BrainFlow reaches a board. Each board needs one or two of these at most."""

    serial_port: str = _setting("", "Serial port", "the dongle's port: COM3, /dev/ttyUSB0")
    serial_number: str = _setting("", "Serial number", "picks one of several paired headsets")
    mac_address: str = _setting("", "MAC address", "picks one of several Bluetooth boards")
    ip_address: str = _setting("", "IP address", "of a network board")
    ip_port: int = _setting(0, "IP port", "of a network board")
    timeout: int = _setting(0, "Search time", "seconds to look for a wireless board")
    other_info: str = _setting("", "Other information", "whatever else the board asks for")
    file: str = _setting("", "Playback file", "the BrainFlow file for the playback board")
    master_board: str = _setting("", "Recorded by", "the board behind a playback or a relay")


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
    speed: float = 1.0  # seconds of EEG in one second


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

    def _nothing(self, markers: tuple[Marker, ...] = ()) -> Chunk:
        return Chunk(np.empty((0, len(self.info.channels))), np.empty(0), markers)

    @property
    def fault(self) -> str | None:
        """Why the samples must not be decoded just now, such as a wrong rate."""
        return None

    def expect(self, n_samples: int) -> None:  # noqa: B027  (only LSL gains from it)
        """Allow `read` to use its timeout to gather so many samples, since each waking costs."""

    def imagine(self, label: str | None) -> None:  # noqa: B027  (only the simulator listens)
        """Tell a simulated person what to imagine."""
