"""Finds LSL streams, and chooses among them.

This uses pylsl because mne-lsl merges streams that look alike, hiding one of two with the same
name, and must subscribe to a stream to read its description.
"""

import re
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from bci_online.liblsl import liblsl
from calibration_free.errors import InputError
from calibration_free.intake.labels import is_marker_stream

OWN_OUTPUT = re.compile(r"bci-online-(decisions|markers|outputs|commands)(-.*)?$")  # by any rig
TIMEOUT_S = 10.0  # for a listed stream to answer
_SEARCH_S = 1.0  # liblsl asks known peers only after half a second
_PROBE_S = 3.0
_EEG_TYPES = re.compile(r"|data|signal|raw|.*e[ex]g.*", re.IGNORECASE)
_NOT_EEG_NAMES = re.compile(r".*_(ACC|GYR|CNT|BAT|VALID)")  # the Unicorn's, when split
SERVED_ID = "bci-online-"  # begins the source id of our own replay and simulator
_SERVED = re.compile(rf"{SERVED_ID}[0-9a-f]{{12}}(-markers)?")


def buffer_s(speed: float = 1.0) -> int:
    """Seconds of EEG that may queue for a busy reader: LSL's usual six minutes, more at speed."""
    return round(360 * min(max(speed, 1), 10))


@dataclass(frozen=True)
class Stream:
    """A discovery record: no labels yet."""

    name: str
    kind: str
    n_channels: int
    sfreq: float
    text: bool  # its values are strings
    source_id: str  # as its program chose it: it may be empty, or shared
    host: str
    uid: str  # new for each outlet
    record: Any = field(compare=False, repr=False)

    @classmethod
    def of(cls, record: Any) -> "Stream":
        """Copy the facts out of a `pylsl.StreamInfo`."""
        text = record.channel_format() == liblsl().cf_string
        shape = record.channel_count(), record.nominal_srate(), text
        identity = record.source_id(), record.hostname(), record.uid()
        return cls(record.name(), record.type(), *shape, *identity, record)

    @property
    def is_markers(self) -> bool:
        """Whether it holds events, whatever rate it declares."""
        return is_marker_stream(self.kind, self.sfreq, self.n_channels, self.text)

    @property
    def is_signal(self) -> bool:
        """Whether it holds numbers at a declared rate."""
        return not self.text and self.n_channels > 0 and self.sfreq > 0

    @property
    def is_eeg(self) -> bool:
        """Whether it is a signal whose type and name allow it to be EEG."""
        typed = _EEG_TYPES.fullmatch(self.kind) and not _NOT_EEG_NAMES.fullmatch(self.name)
        return self.is_signal and bool(typed)

    @property
    def is_local(self) -> bool:
        """Whether its computer has the name of this one."""
        return self.host == socket.gethostname()

    def spec(self, among: Sequence["Stream"]) -> str:
        """Spell the stream so that it is told from the others."""
        twins = any(s.name == self.name and s.is_eeg and s != self for s in among)
        return f"lsl:{self.name}@{self.uid[:8]}" if twins else f"lsl:{self.name}"

    def inlet(self, speed: float = 1.0) -> Any:
        """Return a new inlet that can only ever read this sender.

        liblsl's recovery would move it to any stream of the same source id, on any computer. So
        only our own streams get it, whose ids are unique. It keeps the samples that are still
        queued when the outlet closes.
        """
        recover = bool(_SERVED.fullmatch(self.source_id))
        return liblsl().StreamInlet(self.record, buffer_s(speed), recover=recover, as_numpy=True)


class Network:
    """The streams in view, kept up to date by liblsl in the background."""

    def __init__(self) -> None:
        self._resolver = liblsl().ContinuousResolver(forget_after=5.0)
        self._since = time.monotonic()

    def streams(self) -> list[Stream]:
        """Return them by name, but for what runs publish. A dead one stays listed for 5 s."""
        found = (Stream.of(record) for record in self._resolver.results())
        return sorted((s for s in found if not OWN_OUTPUT.match(s.name)), key=lambda s: s.name)

    def own_output(self, name: str) -> list[Stream]:
        """Return the streams that runs publish under this name, on a named rig or not."""
        return [Stream.of(r) for r in self._resolver.results() if r.name().startswith(name)]

    def settle(self, seconds: float = _SEARCH_S) -> None:
        """Give every stream the time to answer, lest the quickest seem to be the only one."""
        time.sleep(max(0.0, self._since + seconds - time.monotonic()))

    def choose(self, name: str, wait: float) -> Stream:
        """Return the one EEG stream meant by `name`, which may be empty.

        Raises:
            InputError: if none has appeared after `wait` seconds, or several fit.
        """
        self.settle()
        if not wait_for(lambda: bool(_matching(self.streams(), name)), wait - _SEARCH_S):
            raise _missing(self.streams(), name)
        streams = self.streams()
        matches = _matching(streams, name)
        if len(matches) > 1 and len({stream.name for stream in matches}) == 1:
            matches = _sending(matches) or matches
        if len(matches) != 1:
            specs = ", ".join(f"{s.spec(streams)} (from {s.host})" for s in matches)
            raise InputError(f"More than one EEG stream fits. Choose one of: {specs}.")
        return matches[0]


def wait_for(condition: Callable[[], bool], seconds: float) -> bool:
    """Poll until the condition holds or the time is up, and tell whether it held."""
    deadline = time.monotonic() + seconds
    while not (met := condition()) and time.monotonic() < deadline:
        time.sleep(0.05)
    return met


def _matching(streams: Sequence[Stream], name: str) -> list[Stream]:
    """Take the closest kind of match that there is."""
    eeg = [stream for stream in streams if stream.is_eeg]
    if not name:
        return [stream for stream in eeg if stream.kind.upper() == "EEG"] or eeg
    loose = (name.casefold(), f"{name}_eeg".casefold())
    return (
        [s for s in eeg if name in (s.name, f"{s.name}@{s.uid[:8]}")]
        or [s for s in eeg if s.name.casefold() in loose or s.source_id == name]
        or [s for s in streams if s.name == name and s.is_signal]
    )


def _missing(streams: Sequence[Stream], name: str) -> InputError:
    if any(s.name == name and not s.is_markers and not s.sfreq for s in streams):
        return InputError(
            f"The LSL stream '{name}' declares no sampling rate. Set one at its source."
        )
    wanted = f"No LSL EEG stream named '{name}'" if name else "No LSL EEG stream"
    others = ", ".join(f"'{stream.name}' ({stream.kind or 'no type'})" for stream in streams)
    return InputError(
        f"{wanted} was found{f'; in view: {others}' if others else ''}. "
        "Start the headset's LSL program, and allow it through the firewall."
    )


def _sending(streams: Sequence[Stream]) -> list[Stream]:
    """Tell live streams from those that a crashed or idle program has left listed."""
    inlets = {stream: stream.inlet() for stream in streams}
    for inlet in inlets.values():
        with suppress(RuntimeError):
            inlet.open_stream(0.0)
    if wait_for(lambda: any(inlet.samples_available() for inlet in inlets.values()), _PROBE_S):
        time.sleep(_SEARCH_S)
    return [stream for stream, inlet in inlets.items() if inlet.samples_available()]


def unreachable(stream: Stream) -> InputError:
    """Return the error for a stream that is listed, and cannot be connected to."""
    return InputError(
        f"The LSL stream '{stream.name}' is listed but does not answer. "
        f"Restart its program on {stream.host}, and allow it through the firewall."
    )
