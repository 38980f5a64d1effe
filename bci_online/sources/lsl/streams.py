"""Finds LSL streams, reads their descriptions, and chooses among them.

This uses pylsl because mne-lsl merges streams that look alike, hiding one of two with the same
name, and must subscribe to a stream to read its description.
"""

import re
import socket
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from bci_online.liblsl import liblsl
from bci_online.sources.base import Origin
from bci_online.sources.layout import Header, StreamColumn
from calibration_free.errors import InputError
from calibration_free.recordings.limits import check_shape

OWN_OUTPUT = re.compile(r"bci-online-(decisions|markers|outputs|commands)$")
TIMEOUT_S = 10.0  # for a listed stream to answer
_SEARCH_S = 1.0  # liblsl asks known peers only after half a second
_PROBE_S = 3.0
_EEG_TYPES = re.compile(r"|data|signal|raw|.*e[ex]g.*", re.IGNORECASE)
_NOT_EEG_NAMES = re.compile(r".*_(ACC|GYR|CNT|BAT|VALID)")  # the Unicorn's, when split
_MARKER_TYPES = re.compile(r"marker|event|trigger|stim|annotation|cue", re.IGNORECASE)
_MNE_UNITS = {"0": "V", "-3": "mV", "-6": "uV"}  # mne-lsl writes powers of ten
_ORIGINS: dict[str, Origin] = {"replayed": "replayed", "simulated": "simulated"}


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
    text: bool
    source_id: str
    host: str
    uid: str
    record: Any = field(compare=False, repr=False)

    @classmethod
    def of(cls, record: Any) -> "Stream":
        text = record.channel_format() == liblsl().cf_string
        shape = record.channel_count(), record.nominal_srate(), text
        identity = record.source_id(), record.hostname(), record.uid()
        return cls(record.name(), record.type(), *shape, *identity, record)

    @property
    def is_markers(self) -> bool:
        named = bool(_MARKER_TYPES.search(self.kind))
        return self.n_channels > 0 and (self.text or (named and self.sfreq == 0))

    @property
    def is_signal(self) -> bool:
        return not self.text and self.n_channels > 0 and self.sfreq > 0

    @property
    def is_eeg(self) -> bool:
        typed = _EEG_TYPES.fullmatch(self.kind) and not _NOT_EEG_NAMES.fullmatch(self.name)
        return self.is_signal and bool(typed)

    @property
    def is_local(self) -> bool:
        return self.host == socket.gethostname()

    def spec(self, among: Sequence["Stream"]) -> str:
        """Spell the stream so that it is told from the others."""
        twins = any(s.name == self.name and s.is_eeg and s != self for s in among)
        return f"lsl:{self.name}@{self.uid[:8]}" if twins else f"lsl:{self.name}"

    def inlet(self, speed: float = 1.0) -> Any:
        # Without recovery, liblsl discards the samples still queued when an outlet closes.
        return liblsl().StreamInlet(self.record, buffer_s(speed), recover=True, as_numpy=True)


@dataclass(frozen=True)
class Description:
    header: Header
    # The rest comes from our own replay and simulator only.
    speed: float = 1.0
    has_cues: bool = False
    n_samples: int | None = None


class Network:
    """The streams in view, kept up to date by liblsl in the background."""

    def __init__(self) -> None:
        self._resolver = liblsl().ContinuousResolver(forget_after=5.0)
        self._since = time.monotonic()

    def streams(self) -> list[Stream]:
        found = (Stream.of(record) for record in self._resolver.results())
        return sorted((s for s in found if not OWN_OUTPUT.match(s.name)), key=lambda s: s.name)

    def own_output(self, name: str) -> list[Stream]:
        return [Stream.of(record) for record in self._resolver.results() if record.name() == name]

    def settle(self, seconds: float = _SEARCH_S) -> None:
        """Give every stream the time to answer, lest the quickest seem to be the only one."""
        time.sleep(max(0.0, self._since + seconds - time.monotonic()))

    def choose(self, name: str, wait: float) -> Stream:
        """Return the one EEG stream meant by `name`, which may be empty."""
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


def describe(stream: Stream, among: Sequence[Stream] = ()) -> Description:
    """Fetch the full description. This does not subscribe, so a waiting replay goes on waiting."""
    try:
        check_shape(stream.n_channels, stream.sfreq)
    except InputError as error:
        raise InputError(f"Cannot read the LSL stream '{stream.name}'. {error}") from error
    inlet = liblsl().StreamInlet(stream.record, 1, recover=False)
    try:
        info = inlet.info(TIMEOUT_S)
    except RuntimeError as error:
        raise unreachable(stream) from error
    own = info.desc().child("bci_online")
    integers = info.channel_format() not in (liblsl().cf_float32, liblsl().cf_double64)
    header = Header(
        stream.spec(among),
        stream.name,
        _columns(info.desc(), stream.n_channels),
        stream.sfreq,
        _ORIGINS.get(own.child_value("origin"), "live"),
        stream.kind,
        integers=integers,
    )
    n_samples = _positive(own.child_value("n_samples"))
    speed = _positive(own.child_value("speed")) or 1.0
    return Description(
        header, speed, bool(own.child_value("cues")), round(n_samples) if n_samples else None
    )


def describe_all(streams: Sequence[Stream]) -> list[Header]:
    """Describe the EEG streams, leaving out any that no longer answers."""

    def attempt(stream: Stream) -> Header | None:
        with suppress(InputError):
            return describe(stream, streams).header
        return None

    with ThreadPoolExecutor() as pool:
        return [h for h in pool.map(attempt, (s for s in streams if s.is_eeg)) if h]


def unreachable(stream: Stream) -> InputError:
    return InputError(
        f"The LSL stream '{stream.name}' is listed but does not answer. "
        f"Restart its program on {stream.host}, and allow it through the firewall."
    )


def _columns(desc: Any, n_channels: int) -> tuple[StreamColumn, ...]:
    columns = []
    node = desc.child("channels").child("channel")
    while not node.empty():
        label = node.child_value("label") or node.child_value("name")
        kind, unit = node.child_value("type"), node.child_value("unit")
        columns.append(
            StreamColumn(label.strip(), kind.strip(), _MNE_UNITS.get(unit, unit).strip())
        )
        node = node.next_sibling("channel")
    columns = (columns + [StreamColumn()] * n_channels)[:n_channels]
    # The Neuroscan Acquire bridge, in its own spelling. It sends the event channel last.
    if scale := _positive(desc.child("settings").child_value("Resolusion")):
        columns = [replace(column, microvolts_per_count=scale) for column in columns]
        columns[-1] = replace(columns[-1], label=columns[-1].label or "Trigger")
    return tuple(columns)


def _positive(text: str) -> float | None:
    with suppress(ValueError):
        if 0 < (value := float(text.replace(",", "."))) < float("inf"):
            return value
    return None


def marker_streams(eeg: Stream, streams: Sequence[Stream], only_own: bool) -> list[Stream]:
    """Pair an EEG stream with its own markers, and with those that belong to no other."""
    others = [stream for stream in streams if stream.is_eeg and stream.name != eeg.name]
    paired = []
    for markers in (stream for stream in streams if stream.is_markers):
        kinship = _kinship(eeg, markers)
        rival = max((_kinship(other, markers) for other in others), default=(False, 0))
        if kinship >= rival and (kinship[0] or not only_own):
            paired.append(markers)
    return paired


def _kinship(eeg: Stream, markers: Stream) -> tuple[bool, int]:
    same_source = bool(eeg.source_id) and markers.source_id in (
        eeg.source_id,
        f"{eeg.source_id}-markers",
    )
    return same_source, len(eeg.name) if markers.name.startswith(eeg.name) else 0
