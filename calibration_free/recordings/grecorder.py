"""g.Recorder's HDF5 files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import h5py
import numpy as np
from defusedxml.ElementTree import fromstring

from calibration_free.arrays import Floats
from calibration_free.errors import InputError
from calibration_free.intake.labels import count_question
from calibration_free.intake.units import microvolts_per
from calibration_free.recordings.limits import check_events, check_shape
from calibration_free.recordings.recording import Event
from calibration_free.recordings.table import Column, Table


@dataclass(frozen=True)
class _Samples:
    path: Path

    def __call__(self, start: int, stop: int, columns: Sequence[int]) -> Floats:
        with h5py.File(self.path, "r", locking=False) as file:
            return file["RawData/Samples"][start:stop][:, list(columns)]


def read_grecorder(path: Path) -> Table:
    """Open the signals, and the triggers under the names that the operator gave them."""
    with h5py.File(path, "r", locking=False) as file:
        if "RawData/Samples" not in file:
            raise InputError("It is HDF5, but not from g.Recorder. Export it as EDF or FIF.")
        n_samples, n_channels = file["RawData/Samples"].shape
        task = _xml(file, "RawData/AcquisitionTaskDescription")
        sfreq = float(task.findtext("SamplingFrequency") or 0)
        check_shape(n_channels, sfreq)
        unit = microvolts_per(_xml(file, "RawData/DAQDeviceDescription").findtext("Unit") or "uV")
        columns = [_column(c, unit) for c in task.findall("ChannelProperties/ChannelProperties")]
        question = count_question(len(columns), n_channels)
        columns = (columns + [Column("", "", unit)] * n_channels)[:n_channels]
        events = _events(file, sfreq)
        return Table(columns, sfreq, n_samples, _Samples(path), events, question=question)


def _xml(file: h5py.File, key: str) -> Element:
    if key not in file:
        return Element("missing")
    return fromstring(np.ravel(file[key][()])[0].decode(errors="replace").strip("\x00"))


def _column(channel: Element, unit: float | None) -> Column:
    trigger = channel.findtext("IsTriggerChannel") == "true"
    kind = "trigger" if trigger else channel.findtext("ChannelType") or ""
    return Column(channel.findtext("ChannelName") or "", kind, unit)


def _events(file: h5py.File, sfreq: float) -> list[Event]:
    if "AsynchronData/Time" not in file:
        return []
    check_events(file["AsynchronData/Time"].size)
    names = {
        kind.findtext("ID"): kind.findtext("Description") or kind.findtext("Name")
        for kind in _xml(file, "AsynchronData/AsynchronSignalTypes")
    }
    samples, kinds = (np.ravel(file[f"AsynchronData/{key}"]) for key in ("Time", "TypeID"))
    return [
        Event(int(sample) / sfreq, names.get(str(kind)) or str(kind))
        for sample, kind in zip(samples, kinds, strict=True)
    ]
