"""MATLAB files of HaLT (Kaya et al. 2018) and of the recoveriX stroke sets."""

from pathlib import Path
from typing import Any

import numpy as np

from calibration_free.errors import InputError
from calibration_free.intake.triggers import TriggerLine
from calibration_free.recordings.limits import MAX_LOADED_BYTES, check_events, check_size
from calibration_free.recordings.recording import Event
from calibration_free.recordings.table import Column, InMemory, Table

_HALT = {1: "left_hand", 2: "right_hand", 3: "rest", 4: "left_leg", 5: "tongue", 6: "right_leg"}
_RECOVERIX = {1: "left_hand", -1: "right_hand"}
_RECOVERIX_CUE_S = 2.0


def load_mat(path: Path) -> dict[str, Any]:
    """Read any version of MATLAB file into dictionaries, lists and arrays."""
    from pymatreader import read_mat

    check_size(path.stat().st_size, MAX_LOADED_BYTES)
    return read_mat(path)


def read_matlab(path: Path) -> Table:
    """Read a file of either layout whole. Its cues bear class names."""
    content = load_mat(path)
    if isinstance(content.get("o"), dict):
        # The same authors' five-finger set uses the same codes for the fingers.
        return _halt(content["o"], {} if path.name.upper().startswith("5F") else _HALT)
    if {"y", "trig", "fs"} <= content.keys():
        return _recoverix(content)
    found = ", ".join([key for key in content if not key.startswith("__")][:8])
    raise InputError(
        f"It holds {found or 'nothing'}, which is neither HaLT's layout (o) nor recoveriX's (y, "
        "trig, fs). Export it as EDF; the Keirn-Aunon set opens with 'evaluate'."
    )


def _cues(levels: Any, sfreq: float, names: dict[int, str], delay_s: float = 0.0) -> list[Event]:
    levels = np.nan_to_num(np.ravel(levels).astype(float))
    line = TriggerLine("", sfreq, first_counts=True, idle=0)
    codes = line.push(levels, np.arange(len(levels))) + line.finish()  # timed in samples
    check_events(len(codes))
    changes = np.r_[np.flatnonzero(np.diff(levels)) + 1, len(levels)]
    stops = changes[np.searchsorted(changes, [code.onset_s for code in codes], side="right")]
    classes = {str(code): name for code, name in names.items()}
    return [
        Event(
            code.onset_s / sfreq + delay_s,
            classes.get(code.label, code.label),
            max(0.0, float((stop - code.onset_s) / sfreq - delay_s)),
        )
        for code, stop in zip(codes, stops, strict=True)
    ]


def _samples(data: Any, n_samples: int) -> np.ndarray:
    data = np.atleast_2d(np.asarray(data, dtype=np.float32))
    data = data if len(data) == n_samples else data.T
    if data.ndim != 2 or len(data) != n_samples:
        raise InputError("Its EEG and its markers differ in length. Copy the original again.")
    return data


def _halt(o: dict[str, Any], names: dict[int, str]) -> Table:
    data, sfreq = _samples(o["data"], np.size(o["marker"])), float(o["sampFreq"])
    labels = [str(label).strip() for label in np.ravel(o["chnames"])][: data.shape[1]]
    columns = [Column(label, "sync" if label[:1] == "X" else "", 1.0) for label in labels]
    return Table(columns, sfreq, len(data), InMemory(data), _cues(o["marker"], sfreq, names))


def _recoverix(content: dict[str, Any]) -> Table:
    data, sfreq = _samples(content["y"], np.size(content["trig"])), float(content["fs"])
    events = _cues(content["trig"], sfreq, _RECOVERIX, _RECOVERIX_CUE_S)
    note = "This is recoveriX's layout, which names no electrodes. Choose its cap's profile."
    columns = [Column("")] * data.shape[1]
    return Table(columns, sfreq, len(data), InMemory(data), events, warnings=[note])
