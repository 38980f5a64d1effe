"""Electrode names and positions."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from calibration_free.arrays import Floats
from calibration_free.errors import InputError

_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_REFERENCE = r"(ref\d?|le|re|ar|avg?|car|a1|a2|m1|m2|a1a2|a12|m1m2|cz|cpz|fcz|gnd)"


@cache
def _electrodes() -> dict[str, Floats]:
    """MNE's spherical 10-05 montage, read as a file because importing MNE delays the start."""
    spec = find_spec("mne")
    assert spec and spec.origin
    table = Path(spec.origin).parent / "channels/data/montages/spherical_1005.tsv"
    rows = [line.split() for line in table.read_text().splitlines()[1:]]
    found: dict[str, Floats] = {row[0]: np.array(row[1:4], dtype=float) for row in rows}
    for ear, names in (("LPA", ("A1", "M1")), ("RPA", ("A2", "M2"))):
        found.update(dict.fromkeys(names, found.pop(ear)))
    return found | {"CB1": found["I1"], "CB2": found["I2"]}


@cache
def _spellings() -> dict[str, str]:
    names = {name: name for name in _electrodes()} | _OLD_NAMES
    return {spelling.casefold(): name for spelling, name in names.items()}


def standard_name(label: str) -> str | None:
    """Return the 10-05 name behind `EEG C3-REF`, `Fc3.`, `FCZ` or `T3`; None if there is none."""
    text = re.sub(r"^eeg[\s:_.-]*", "", label.strip().casefold()).strip(". ")
    text = re.sub(rf"\s*[-_:/ ]\s*{_REFERENCE}$", "", text)
    return _spellings().get(text)


def standard_names(labels: Sequence[str]) -> tuple[str, ...]:
    """Standardise the labels that name electrodes and keep the others as they are."""
    return tuple(standard_name(label) or label.strip() for label in labels)


def require_unique(names: Sequence[str]) -> None:
    """Refuse a montage that has one electrode twice."""
    twice = [name for name, n in Counter(names).items() if n > 1 and name in _electrodes()]
    if twice:
        raise InputError(
            f"More than one channel is labelled {', '.join(twice)}. "
            "Map the channels in order with --channels or a profile."
        )


def positions(names: Sequence[str]) -> Floats:
    """Return (n, 3) points on the unit sphere: x to the right ear, y to the nose, z up."""
    points = np.array([_electrodes()[name] for name in names]).reshape(-1, 3)
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def mirrored(name: str) -> str:
    """Return the same place on the other hemisphere: C3 for C4, Cz for Cz."""
    return re.sub(r"\d+", lambda m: str(int(m[0]) + (1 if int(m[0]) % 2 else -1)), name)


def sees_eyes(name: str) -> bool:
    """Tell whether eye movements dominate an electrode, which bars it from motor decoders."""
    return bool(re.match(r"N|Fp|AF|FT|FFT|F(7|8|9|10)h?$", name))
