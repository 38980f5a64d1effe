"""Electrode names and positions, and the labels that only seem to be electrode names."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from calibration_free.arrays import Floats
from calibration_free.errors import InputError

CAPS = tuple(f"biosemi{size}" for size in (16, 32, 64, 128, 160, 256))
_EARS = ("A1", "A2", "M1", "M2")
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_REFERENCE = (
    r"(ref\d?|le|re|ar|avg?|average|car|[am]1\+?[am]2|[am](1|2|12)|cz|cpz|fcz|gnd|cms|nose)"
)


def _montages() -> Path:
    """MNE's montages are read as files, because importing MNE delays the start."""
    spec = find_spec("mne")
    assert spec and spec.origin
    return Path(spec.origin).parent / "channels/data/montages"


@cache
def _electrodes() -> dict[str, Floats]:
    table = _montages() / "spherical_1005.tsv"
    rows = [line.split() for line in table.read_text().splitlines()[1:]]
    found: dict[str, Floats] = {row[0]: np.array(row[1:4], dtype=float) for row in rows}
    for ear, names in (("LPA", ("A1", "M1")), ("RPA", ("A2", "M2"))):
        found.update(dict.fromkeys(names, found.pop(ear)))
    return found | {"CB1": found["I1"], "CB2": found["I2"]}


@cache
def _spellings() -> dict[str, str]:
    names = {name: name for name in _electrodes()} | _OLD_NAMES
    return {spelling.casefold(): name for spelling, name in names.items()}


def _bare(label: str) -> str:
    return re.sub(r"^eeg[\s:_.-]*", "", label.strip().casefold()).strip(". ")


def standard_name(label: str) -> str | None:
    """Return the 10-05 name behind `EEG C3-REF`, `Fc3.`, `FCZ` or `T3`; None if there is none.

    One label alone can mislead. For a source's whole list use `standard_names`, and ask
    `naming_question` whether they can be trusted.
    """
    return _spellings().get(re.sub(rf"\s*[-_:/ ]\s*{_REFERENCE}$", "", _bare(label)))


def _scalp_pairs(labels: Sequence[str]) -> dict[str, tuple[str, str]]:
    """Return the labels that are one electrode against another on the scalp, if most are."""
    pairs = {}
    for label in labels:
        parts = [_spellings().get(_bare(part)) for part in re.split(r"[-_:/ ]+", _bare(label))]
        if len(parts) == 2 and parts[0] and parts[1] and parts[1] not in _EARS:
            pairs[label] = parts[0], parts[1]
    others = sum(bool(standard_name(label)) for label in labels if label not in pairs)
    return pairs if len(pairs) >= others else {}


def standard_names(labels: Sequence[str]) -> tuple[str, ...]:
    """Standardise the labels that name electrodes and keep the others as they are.

    A reference that all share, as in `C3-Pz` and `C4-Pz`, is dropped. Bipolar pairs stay.
    """
    pairs = _scalp_pairs(labels)
    shared = len({reference for _, reference in pairs.values()}) == 1
    names = {label: pair[0] if shared else label.strip() for label, pair in pairs.items()}
    return tuple(names.get(label) or standard_name(label) or label.strip() for label in labels)


def naming_question(labels: Sequence[str]) -> str | None:
    """Say why EEG labels could mean other places, and the remedy; None if they are clear.

    They are unclear if the cap is numbered by letter (A1 to D32), if the channels are bipolar
    pairs, or if an electrode comes twice. Labels that name no electrode raise no question.
    """
    pairs = _scalp_pairs(labels)
    if len({reference for _, reference in pairs.values()}) > 1:
        return (
            f"The channels are a bipolar montage ({', '.join(list(pairs)[:3])}), and the models "
            "need single electrodes. Export it again in a referential montage, with one reference."
        )
    if numbered := _numbered_by_letter(labels):
        cap = f"biosemi{len(numbered)}"
        known = f" For BioSemi's own cap, give --channels {cap}." if cap in CAPS else ""
        return (
            f"The labels {numbered[0]} to {numbered[-1]} number the cap's sockets, and are not "
            f"the 10-20 places of those names. Map the channels in order with --channels or a "
            f"profile.{known}"
        )
    counts = Counter(standard_names(labels))
    if twice := [name for name, n in counts.items() if n > 1 and name in _electrodes()]:
        return (
            f"More than one channel is labelled {', '.join(twice)}. "
            "Map the channels in order with --channels or a profile."
        )
    return None


def _numbered_by_letter(labels: Sequence[str]) -> list[str]:
    """Return labels such as A1 to D32, if some of them would pass for 10-20 names."""
    lettered = [label for label in labels if re.fullmatch(r"[a-hopt]\d{1,3}", _bare(label))]
    electrodes = [label for label in lettered if standard_name(label)]
    series = {_bare(label)[0] for label in electrodes} - {"t"}  # T1 and T2 are in clinical use
    sockets = [label for label in lettered if not standard_name(label)]
    only_lettered = len(electrodes) == sum(bool(standard_name(label)) for label in labels)
    continued = sum(_bare(label)[0] in series for label in sockets)
    return lettered if continued >= (2 if only_lettered else 16) else []


def require_unique(names: Sequence[str]) -> None:
    """Raise InputError with the `naming_question`, unless each name means one place, once."""
    if question := naming_question(names):
        raise InputError(question)


def cap_channels(channels: Sequence[str]) -> tuple[str, ...]:
    """Expand the name of a cap in CAPS, given alone, to its electrodes in the sockets' order.

    On a dense cap each 10-10 place goes to the nearest socket, and the other sockets are `-`.
    Any other list of names comes back as it is.
    """
    if len(channels) != 1 or channels[0].casefold() not in CAPS:
        return tuple(channels)
    sockets = _biosemi(channels[0].casefold())
    if len(sockets) <= 64:
        return tuple(sockets)
    names, points = ["-"] * len(sockets), np.array(list(sockets.values()))
    places = _biosemi("biosemi64")
    nearness = np.array(list(places.values())) @ points.T
    for row in np.argsort(nearness.max(axis=1)):  # the nearest is written last
        names[int(nearness[row].argmax())] = list(places)[row]
    return tuple(names)


def _biosemi(cap: str) -> dict[str, Floats]:
    """Read a cap's sockets as points on the unit sphere."""
    rows = [line.split() for line in (_montages() / f"{cap}.txt").read_text().splitlines()[1:]]
    points = {}
    for name, *angles in rows[: int(cap.removeprefix("biosemi"))]:
        tilt, turn = np.radians(np.array(angles, dtype=float))
        across = np.sin(tilt)
        points[name] = np.array([across * np.cos(turn), across * np.sin(turn), np.cos(tilt)])
    return points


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
