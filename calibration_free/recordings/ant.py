"""ANT Neuro's .cnt, through antio.

Not through MNE, which asks for the date of birth: that crashes Python if the file has none.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from calibration_free.arrays import Floats
from calibration_free.errors import InputError
from calibration_free.intake.units import microvolts_per
from calibration_free.recordings.recording import Event
from calibration_free.recordings.table import Column, Table


@dataclass(frozen=True)
class _Samples:
    path: Path

    def __call__(self, start: int, stop: int, columns: Sequence[int]) -> Floats:
        from antio import parser, read_cnt

        file = read_cnt(self.path)
        return parser.read_data(file, start, stop)[list(columns)].T


def read_ant(path: Path, head: bytes) -> Table:
    """Open the signals and triggers. `head` is the file's first bytes, which state its size."""
    from antio import parser, read_cnt

    stated = int.from_bytes(head[4 : 8 if head[:4] == b"RIFF" else 12], "little")
    if stated > path.stat().st_size:  # the library is in C, and trusts the sizes
        raise InputError("It is cut short, and ANT keeps its index at the end. Copy it again.")
    file = read_cnt(path)
    labels, units, *_ = parser.read_info(file)
    columns = [
        Column(label, "", microvolts_per(unit)) for label, unit in zip(labels, units, strict=True)
    ]
    sfreq = float(file.get_sample_frequency())
    events = [
        Event(onset / sfreq, label, duration / sfreq)
        for onset, duration, label in zip(*parser.read_triggers(file)[:3], strict=True)
    ]
    return Table(columns, sfreq, file.get_sample_count(), _Samples(path), events)
