"""BCI2000's .dat files, versions 1.0 and 1.1 (bci2000.org, "BCI2000 File Format").

A text header defines states and parameters. Each sample is then the channels' values, followed
by the states packed into a few bytes. MNE's reader does not apply the gains and offsets.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from calibration_free.arrays import Floats, Ints
from calibration_free.errors import InputError
from calibration_free.intake.labels import count_question
from calibration_free.intake.units import microvolts_per
from calibration_free.recordings.limits import check_shape
from calibration_free.recordings.table import Column, Table

_DTYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_MAX_HEADER_BYTES = 50_000_000
_MAX_STATE_BYTES = 4096
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)(\w*)")
_HERTZ = {"": 1.0, "hz": 1.0, "khz": 1e3}
_REMEDY = "Copy it again, or export it from BCI2000 as EDF or GDF."


@dataclass(frozen=True, eq=False)
class _Samples:
    path: Path
    header_bytes: int
    row: np.dtype
    offsets: Floats  # (n_channels,) in counts

    def __call__(self, start: int, stop: int, columns: Sequence[int]) -> Floats:
        return self._rows(start, stop)["values"][:, list(columns)] - self.offsets[list(columns)]

    def state(self, first_bit: int, n_bits: int, start: int, stop: int) -> Floats:
        """Return (n_samples,) values of one state. Its lowest bit comes first."""
        packed = self._rows(start, stop)["states"][:, first_bit // 8 :][:, :5].astype(np.int64)
        numbers: Ints = packed @ (256 ** np.arange(packed.shape[1], dtype=np.int64))
        return ((numbers >> first_bit % 8) % 2**n_bits).astype(float)

    def _rows(self, start: int, stop: int) -> np.ndarray:
        offset = self.header_bytes + start * self.row.itemsize
        return np.fromfile(self.path, self.row, stop - start, offset=offset).reshape(stop - start)


def is_bci2000(path: Path) -> bool:
    """Tell by its first bytes whether a file is BCI2000's. Curry and text also end in .dat."""
    with path.open("rb") as file:
        return file.read(10).startswith((b"BCI2000V=", b"HeaderLen="))


def read_bci2000(path: Path) -> Table:
    """Open the signals, with each state as a side column that may hold the cues."""
    with path.open("rb") as file:
        facts = dict(re.findall(r"(\w+)=\s*(\S+)", file.readline(1000).decode("latin-1")))
        header_bytes = _whole(facts, "HeaderLen", min(path.stat().st_size, _MAX_HEADER_BYTES))
        lines = file.read(max(0, header_bytes - file.tell())).decode("latin-1").splitlines()
    n_channels = _whole(facts, "SourceCh", 10**9)
    facts.setdefault("StatevectorLen", facts.get("StateVectorLength", ""))
    state_bytes = _whole(facts, "StatevectorLen", _MAX_STATE_BYTES)
    if (dtype := _DTYPES.get(facts.get("DataFormat", "int16"))) is None:
        raise InputError(f"Its BCI2000 header has an unknown DataFormat. {_REMEDY}")
    parameters = _parameters(lines)
    sfreq = _rate(parameters.get("SamplingRate", []))
    check_shape(n_channels, sfreq)
    names = [unquote(name).strip("%") for name in _listed(parameters, "ChannelNames")]
    gains = _for_each_channel(parameters, "SourceChGain", n_channels)
    offsets = np.array(_for_each_channel(parameters, "SourceChOffset", n_channels) or [0.0])
    columns = [
        Column(names[i] if i < len(names) else "", "", gains[i] if gains else None)
        for i in range(n_channels)
    ]
    row = np.dtype([("values", dtype, (n_channels,)), ("states", "u1", (state_bytes,))])
    samples = _Samples(path, header_bytes, row, np.resize(offsets, n_channels))
    n_samples, rest = divmod(path.stat().st_size - header_bytes, row.itemsize)
    table = Table(columns, sfreq, n_samples, samples)
    table.question = count_question(len(names), n_channels)
    for line in lines:  # name, bits, first value, byte, bit
        state = re.fullmatch(r"(\S+)\s+(\d\d?)\s+\d+\s+(\d{1,4})\s+(\d)\s*", line)
        if state and 0 < (n_bits := int(state[2])) <= 32:
            first_bit = 8 * int(state[3]) + int(state[4])
            if first_bit + n_bits > 8 * state_bytes:
                raise InputError(f"Its BCI2000 state {state[1][:30]!r} does not fit. {_REMEDY}")
            table.side_columns[state[1]] = partial(samples.state, first_bit, n_bits)
    if rest:
        table.warnings.append("The file is cut short. Every whole sample was read.")
    return table


def _whole(facts: dict[str, str], key: str, most: int) -> int:
    text = facts.get(key, "")
    if not re.fullmatch(r"[0-9]{1,10}", text) or int(text) > most:
        raise InputError(f"Its BCI2000 header has no usable {key}. {_REMEDY}")
    return int(text)


def _parameters(lines: list[str]) -> dict[str, list[str]]:
    """Return the words after each `SECTION TYPE NAME=`, up to the comment."""
    found = (re.match(r"\S+\s+\S+\s+(\w+)=(.*)", line) for line in lines)
    return {match[1]: match[2].partition("//")[0].split() for match in found if match}


def _listed(parameters: dict[str, list[str]], name: str) -> list[str]:
    """A list begins with its length, or with a label for each entry in braces."""
    words = parameters.get(name) or ["0"]
    if words[0] == "{" and "}" in words:
        end = words.index("}")
        return words[end + 1 :][: end - 1]
    return words[1:][: _whole({name: words[0]}, name, 10**6)]


def _rate(words: list[str]) -> float | None:
    found = _QUANTITY.fullmatch(words[0]) if words else None
    unit = _HERTZ.get(found[2].casefold()) if found else None
    return float(found[1]) * unit if found and unit else None


def _for_each_channel(parameters: dict[str, list[str]], name: str, n_channels: int) -> list[float]:
    """Return gains in µV a count, or offsets in counts; none if they are left to the driver."""
    words = _listed(parameters, name)[:n_channels]
    if words in ([], ["auto"]):
        return []
    values = []
    for found in filter(None, map(_QUANTITY.fullmatch, words)):
        if unit := microvolts_per(found[2].replace("mu", "u") or "uV"):
            values.append(float(found[1]) * unit)
    if len(values) < n_channels:
        raise InputError(f"Its BCI2000 header lacks a {name} for some channel. {_REMEDY}")
    return values
