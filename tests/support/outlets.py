"""Plain pylsl outlets, as a headset's program or somebody's script would open them."""

import time
import uuid

import numpy as np
import pylsl

PATIENCE_S = 30


def unique(name="eeg"):
    return f"{name}-{uuid.uuid4().hex[:8]}"


def eeg_outlet(name, labels, sfreq=250, kind="EEG", dtype="float32", unit="", source_id=None):
    """`labels` is a number for a stream that has none."""
    n = labels if isinstance(labels, int) else len(labels)
    info = pylsl.StreamInfo(name, kind, n, sfreq, dtype, name if source_id is None else source_id)
    if not isinstance(labels, int):
        info.set_channel_labels(list(labels))
        if unit:
            info.set_channel_units(unit)
    return pylsl.StreamOutlet(info)


def marker_outlet(name, dtype="string", source_id=None):
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, dtype, source_id or name))


def until(condition, what="the condition"):
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.01)
    return value


def collect(source, n_samples=float("inf"), n_markers=0):
    """Read that much, or to the source's end: (data, times, markers)."""
    chunks, n, markers = [], 0, []
    deadline = time.monotonic() + PATIENCE_S
    while (n < n_samples or len(markers) < n_markers) and (chunk := source.read(0.05)):
        assert time.monotonic() < deadline, f"only {n} samples and {len(markers)} markers came"
        chunks.append(chunk)
        markers += chunk.markers
        n += len(chunk.times)
    return np.vstack([c.data for c in chunks]), np.concatenate([c.times for c in chunks]), markers
