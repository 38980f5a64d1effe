"""Write samples as BCI2000 and EmotivPRO do, for tests and for the fuzzer."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from calibration_free.arrays import Floats

_GAIN_UV, _OFFSET = 0.1, 40  # of BCI2000's counts
_STATE_BITS = 11  # so that most states straddle two bytes


def bci2000_bytes(
    data: Floats,
    names: Sequence[str],
    sfreq: float,
    states: Mapping[str, ArrayLike],
    form: str = "int16",
    gain: str = "0.1",
) -> bytes:
    """Return a .dat file of (n_samples, n_channels) µV, with (n_samples,) values of each state.

    An empty `form` gives version 1.0. `gain` is how 0.1 µV a count is spelled.
    """
    n_channels, bits = data.shape[1], np.ones((len(data), 1), np.uint8)
    lines = ["[ State Vector Definition ] ", "Running 1 1 0 0"]
    for name, values in states.items():
        lines.append(f"{name} {_STATE_BITS} 0 {bits.shape[1] // 8} {bits.shape[1] % 8}")
        bits = np.c_[bits, np.asarray(values, int)[:, None] >> np.arange(_STATE_BITS) & 1]
    packed = np.packbits(bits, axis=1, bitorder="little")
    section = "Source:Signal%20Properties:DataIOFilter"
    lines += [
        "[ Parameter Definition ] ",
        f"{section} float SamplingRate= {sfreq:g}Hz 256Hz 0 % // sample rate",
        f"{section} list ChannelNames= {len(names)} {' '.join(names)} // names",
        f"{section} floatlist SourceChOffset= {n_channels}{f' {_OFFSET}' * n_channels} 0 % %",
        f"{section} floatlist SourceChGain= {n_channels}{f' {gain}' * n_channels} 1 % %",
    ]
    first = f"HeaderLen= {{:6}} SourceCh= {n_channels} StatevectorLen= {packed.shape[1]}"
    header = "\r\n".join([f"BCI2000V= 1.1 {first} DataFormat= {form}" if form else first, *lines])
    header = f"{header}\r\n\r\n"
    counts = np.round(data / _GAIN_UV + _OFFSET).astype(np.dtype(form or "int16"), order="C")
    body = np.c_[counts.view(np.uint8), packed].tobytes()
    return header.format(len(header.format(0))).encode() + body


def emotiv_text(
    data: Floats,
    names: Sequence[str],
    sfreq: int,
    markers: Sequence[tuple[int, int, int]] = (),
    interpolated: Sequence[int] = (),
) -> str:
    """Return EmotivPRO's CSV of (n_samples, n_channels) µV.

    Each marker is (sample, index, value). `interpolated` lists the samples that were lost.
    """
    title = (
        f"title:test, headset type:EPOCFLEX, sampling rate:eeg_{sfreq};mot_32;pow_8, version:2.1"
    )
    header = ["Timestamp", "EEG.Counter", "EEG.Interpolated", *(f"EEG.{name}" for name in names)]
    header += ["EEG.RawCq", "EEG.BatteryPercent", "MarkerIndex", "MarkerType", "MarkerValueInt"]
    header += ["EEG.MarkerHardware", *(f"CQ.{name}" for name in names), f"POW.{names[0]}.Theta"]
    marked = {sample: (index, 1, value) for sample, index, value in markers}
    lines = [title, ",".join(header)]
    for i, row in enumerate(data):
        cells = [f"{1.7e9 + i / sfreq:.6f}", i % sfreq, int(i in interpolated)]
        cells += [*(f"{value:.3f}" for value in row), 500, 80, *marked.get(i, ("", "", "")), 0]
        lines.append(",".join(map(str, [*cells, *[4] * len(names), "" if i % 16 else 1.5])))
    return "\n".join(lines) + "\n"
