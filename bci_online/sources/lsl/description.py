"""Reads an LSL stream's full description: its columns, and where its samples come from."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from bci_online.liblsl import liblsl
from bci_online.sources.base import Origin
from bci_online.sources.header import Header, StreamColumn
from bci_online.sources.lsl.streams import TIMEOUT_S, Stream, unreachable
from calibration_free.errors import InputError
from calibration_free.recordings.limits import check_shape

_ORIGINS: dict[str, Origin] = {"replayed": "replayed", "simulated": "simulated"}


@dataclass(frozen=True)
class Description:
    """A stream's header, and what our own replay and simulator add to it."""

    header: Header
    served: bool = False  # by our own replay or simulator
    speed: float = 1.0
    has_cues: bool = False
    n_samples: int | None = None  # after which a replay ends


def describe(stream: Stream, among: Sequence[Stream] = ()) -> Description:
    """Fetch the full description. This does not subscribe, so a waiting replay goes on waiting.

    Args:
        among: the streams in view. They tell twins apart, and give away a known player.
    Raises:
        InputError: if the stream does not answer, or is past the limits.
    """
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
    stated = _ORIGINS.get(own.child_value("origin"))
    listed = listed_columns(info)
    too_many = len(listed) > stream.n_channels
    header = Header(
        stream.spec(among),
        stream.name,
        _columns(info, listed, too_many),
        stream.sfreq,
        stated or ("replayed" if _is_player(stream, among) else "live"),
        stream.kind,
        integers=info.channel_format() not in (liblsl().cf_float32, liblsl().cf_double64),
        n_labels=sum(bool(column.label) for column in listed) if too_many else 0,
    )
    n_samples = _positive(own.child_value("n_samples"))
    return Description(
        header,
        served=stated is not None,
        speed=_positive(own.child_value("speed")) or 1.0,
        has_cues=bool(own.child_value("cues")),
        n_samples=round(n_samples) if n_samples else None,
    )


def describe_all(streams: Sequence[Stream]) -> dict[Stream, Description]:
    """Describe the EEG streams among these, leaving out any that no longer answers."""

    def attempt(stream: Stream) -> Description | None:
        with suppress(InputError):
            return describe(stream, streams)
        return None

    eeg = [stream for stream in streams if stream.is_eeg]
    with ThreadPoolExecutor() as pool:
        return {s: found for s, found in zip(eeg, pool.map(attempt, eeg), strict=True) if found}


def listed_columns(info: Any) -> list[StreamColumn]:
    """Return the channels that a full `pylsl.StreamInfo` lists, which may be too few or many."""
    columns = []
    node = info.desc().child("channels").child("channel")
    while not node.empty():
        label = node.child_value("label") or node.child_value("name")
        kind, unit = node.child_value("type"), node.child_value("unit")
        columns.append(StreamColumn(label.strip(), kind.strip(), unit.strip()))
        node = node.next_sibling("channel")
    return columns


def _is_player(stream: Stream, among: Sequence[Stream]) -> bool:
    """Know mne-lsl's player by its default name or source id, or else by its annotations."""
    annotations = (f"{stream.name}-annotations", "annotations", stream.source_id, stream.host)
    return (
        stream.name == "MNE-LSL-Player"
        or stream.source_id == "MNE-LSL"
        or any((s.name, s.kind, s.source_id, s.host) == annotations for s in among)
    )


def _columns(info: Any, listed: list[StreamColumn], too_many: bool) -> tuple[StreamColumn, ...]:
    n_channels = info.channel_count()
    if too_many:  # any entry may belong to any column, so only a unit that they share holds
        units = {column.unit for column in listed if column.maybe_eeg}
        listed = [StreamColumn(unit=units.pop() if len(units) == 1 else "")] * n_channels
    columns = (listed + [StreamColumn()] * n_channels)[:n_channels]
    # The Neuroscan Acquire bridge, in its own spelling. It sends the event channel last.
    if scale := _positive(info.desc().child("settings").child_value("Resolusion")):
        columns = [replace(column, microvolts_per_count=scale) for column in columns]
        columns[-1] = replace(columns[-1], label=columns[-1].label or "Trigger")
    return tuple(columns)


def _positive(text: str) -> float | None:
    with suppress(ValueError):
        if 0 < (value := float(text.replace(",", "."))) < float("inf"):
            return value
    return None
