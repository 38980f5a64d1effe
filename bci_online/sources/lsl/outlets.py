"""Opens the outlets of `replay` and `simulate`, with mne-lsl.

A run's own streams use pylsl instead, since importing mne-lsl would delay every run's start.
"""

from collections.abc import Mapping
from typing import Any

from bci_online.liblsl import mne_lsl
from bci_online.sources.header import Header
from bci_online.sources.lsl.streams import buffer_s
from calibration_free.errors import InputError


def signal_outlet(
    header: Header, source_id: str, notes: Mapping[str, object], speed: float = 1.0
) -> Any:
    """Publish a numeric stream that `description.describe` reads back as `header`.

    Args:
        notes: go under `desc/bci_online`, but for those that are empty.
    Returns:
        An `mne_lsl.lsl.StreamOutlet`, which is listed for as long as it is kept.
    """
    columns, dtype = header.columns, "int32" if header.integers else "float32"
    info = mne_lsl().StreamInfo(
        header.name, header.kind, len(columns), header.sfreq, dtype, source_id
    )
    if any(column.label for column in columns):
        info.set_channel_names([column.label for column in columns])
        if any(column.kind for column in columns):
            info.set_channel_types([column.kind for column in columns])
        if any(column.unit for column in columns):
            info.set_channel_units([column.unit for column in columns])
    if scale := columns[0].microvolts_per_count:
        _append(info.desc.append_child("settings"), {"Resolusion": scale})
    _append(info.desc.append_child("bci_online"), notes)
    return _publish(info, speed)


def marker_outlet(name: str, source_id: str) -> Any:
    """Publish a stream of type `Markers`, with one string in each sample."""
    return _publish(mne_lsl().StreamInfo(name, "Markers", 1, 0.0, "string", source_id))


def _append(node: Any, values: Mapping[str, object]) -> None:
    for key, value in values.items():
        if value:
            node.append_child_value(key, str(value))


def _publish(info: Any, speed: float = 1.0) -> Any:
    try:
        # By default mne-lsl would send each sample by itself. With this, each push is one chunk.
        return mne_lsl().StreamOutlet(info, chunk_size=4096, max_buffered=buffer_s(speed))
    except RuntimeError as error:
        raise InputError(
            "LSL could not open a port. Close other LSL programs, and check the firewall."
        ) from error
