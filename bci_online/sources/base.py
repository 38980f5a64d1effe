"""The interface of every source."""

import math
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
class CueRoute:
    """One way by which markers reach us: a marker stream, a trigger line or a list of events."""

    name: str  # a marker stream's name, or a trigger column's label
    kind: Literal["stream", "line", "events"] = "events"
    host: str = ""  # the computer that sends a stream
    own: bool = True  # it comes from the amplifier, file or replay that gives the EEG
    named: bool = False  # the user named this stream when connecting

    @property
    def chosen(self) -> bool:
        """Whether the user meant it, and it is not just something on the network."""
        return self.own or self.named

    def __str__(self) -> str:
        if self.kind == "stream":
            return f"the marker stream '{self.name}' on {self.host}"
        return f"the trigger line '{self.name}'" if self.kind == "line" else self.name


OWN_EVENTS = CueRoute("the source's own events")


@dataclass(frozen=True)
class Candidate:
    """Something that `open_source` can connect to, as a list of sources shows it."""

    spec: str  # what `open_source` takes
    title: str
    columns: tuple[str, ...] = ()  # as the source labels them, "" where it does not
    sfreq: float | None = None
    origin: Origin = "live"
    profile: str | None = None  # a suggestion, for the user to confirm
    needs_mapping: bool = False
    name: str = ""  # of the stream or board
    cue_routes: tuple[CueRoute, ...] = ()


class MappingNeeded(InputError):
    """The source does not say which electrode each column is. `candidate` has its columns."""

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
    """What is known of an open source. It is replaced, never changed, as more is learnt.

    `name`, `channels`, `sfreq`, `origin`, `identity` and `host` hold for the whole connection.
    """

    name: str
    channels: tuple[str, ...]  # EEG only: standard names where known, else the stream's labels
    sfreq: float
    origin: Origin  # also told through LSL, by our own replay and simulator
    has_cues: bool = False  # it brings markers that can drive the trials
    profile: str | None = None
    mains_hz: float | None = None
    warnings: tuple[str, ...] = ()  # sentences for the operator
    speed: float = 1.0  # seconds of EEG in one second
    identity: str = ""  # an LSL stream's source id, a board's port, a server's address
    host: str = ""  # the computer that sends the EEG; "" if we read it ourselves
    cue_routes: tuple[CueRoute, ...] = ()  # those that are there just now
    burst_s: float = 0.0  # the usual wait between deliveries; 0 while it is short or unknown
    burst_advice: str = ""  # a sentence with that wait and how to shorten it, if it is long
    shortest_trial_s: float = math.inf  # a file's: from a cue to the next, if that has its class
    impedances_kohm: tuple[float, ...] = ()  # of `channels` at the amplifier's last check

    recent_markers: "tuple[Marker, ...]" = field(default=(), repr=False)  # to show, never to obey

    @property
    def where(self) -> str:
        """The stream and its computer in words, for a therapist to confirm."""
        return f"'{self.name}' on {self.host or 'this computer'}"


@dataclass(frozen=True)
class Marker:
    """An event that a source sent. `cues.RunCues` says whether a run may use it, and as what."""

    time: float  # on the EEG's clock
    label: str  # as the source sent it
    duration_s: float = 0.0
    route: CueRoute = OWN_EVENTS
    via: str = ""  # the route as `--cues-from` spells it, if that is not just its name
    details: tuple[tuple[str, str], ...] = ()  # (column, cell), by which it may also be mapped


@dataclass(frozen=True, eq=False)
class Chunk:
    """What has come since the last read. One with no samples may still have markers or news."""

    data: Floats  # (n_samples, n_channels) µV; may be empty
    times: Floats  # (n_samples,) seconds on the local LSL clock, or paced from it
    markers: tuple[Marker, ...] = ()
    # What was connected afresh, in words. It is told once, no later than its first new sample.
    reconnected: str = ""
    lost: int = 0  # samples that the amplifier took and that never came, before or within this
    breaks: tuple[int, ...] = ()  # indices of the samples that do not follow on from the last
    # Marker streams that have restarted, and are not `chosen`. For a run that has one among its
    # routes, that is a reconnection too.
    rejoined: tuple[CueRoute, ...] = ()


class Source(ABC):
    """An open connection, read by one thread. Any thread may look at `info`."""

    info: SourceInfo

    @abstractmethod
    def read(self, timeout: float) -> Chunk | None:
        """Wait for samples and return all that have come, none after `timeout` seconds.

        A live source reconnects by itself, only ever to the same sender on the same computer,
        and says so in `Chunk.reconnected`.

        Returns:
            The next chunk, or None once a finite source has ended.
        """

    @abstractmethod
    def close(self) -> None:
        """Release the connection and its threads. Closing twice does no harm."""

    def _nothing(self, markers: tuple[Marker, ...] = ()) -> Chunk:
        return Chunk(np.empty((0, len(self.info.channels))), np.empty(0), markers)

    @property
    def fault(self) -> str | None:
        """Why the samples must not be decoded just now, such as a wrong rate, with the remedy."""
        return None

    def expect(self, n_samples: int) -> None:  # noqa: B027  (only LSL gains from it)
        """Allow `read` to use its timeout to gather so many samples, since each waking costs."""

    def imagine(self, label: str | None) -> None:  # noqa: B027  (only the simulator listens)
        """Tell a simulated person which class to imagine from now on; None for nothing."""
