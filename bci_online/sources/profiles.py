"""Headset profiles: what a stream, board or file leaves unsaid about its columns."""

import glob
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from bci_online.documents import DocumentStore
from bci_online.sources.base import Candidate
from calibration_free.errors import InputError
from calibration_free.intake.units import microvolts_per
from calibration_free.signal.montage import require_unique, standard_name, standard_names

SKIP = "-"  # in place of a channel's name: leave this column out
GENERIC = "generic-lsl"

_PACKAGE = Path(__file__).parents[1]
_IN_WHEEL = _PACKAGE / "_hardware_profiles"
_SHIPPED = _IN_WHEEL if _IN_WHEEL.is_dir() else _PACKAGE.parent / "hardware_profiles"
_STORE = DocumentStore("profile", 1, _SHIPPED)


@dataclass(frozen=True)
class Profile:
    """A headset and cap. Each field but `name` and `shipped` is a setting of its TOML file."""

    name: str  # what `load_profile` takes
    title: str = ""
    channels: tuple[str, ...] = ()  # the leading columns, in order
    extra_columns: tuple[str, ...] = ()  # what may follow them, and is not EEG
    unit: str = ""
    microvolts_per_count: float | None = None
    sfreq: float | None = None  # for files that state none
    reference: str = ""
    mains_hz: float | None = None
    tested: str = ""
    trust_stream: bool = False  # a source's own electrode names and units come first
    # When to suggest it: for this BrainFlow board, or if a stream meets all the rest.
    match_board: str = ""
    match_name: tuple[str, ...] = ()  # patterns with * and ?
    match_type: str = ""
    match_channels: tuple[int, ...] = ()  # how many columns could be EEG
    match_sfreq: float | None = None
    match_labels: tuple[str, ...] = ()
    shipped: bool = False

    @property
    def order_in_doubt(self) -> str:
        """What to check before `channels` is applied, if caps of one size have several orders."""
        if not (self.shipped and self.name.startswith("neuroscan")):
            return ""
        landmarks = ", ".join(
            f"{name} is channel {self.channels.index(name) + 1}" for name in ("C3", "Cz", "C4")
        )
        other = "neuroscan-acquire" if "F11" in self.channels else "neuroscan-f11"
        return (
            f"Quik-Caps come in two orders. Confirm in your Neuroscan set-up that {landmarks}. "
            f"If not, try the profile '{other}', or map the channels."
        )

    @property
    def microvolts_per_unit(self) -> float | None:
        """The size of one value as sent; None if the profile does not say."""
        return self.microvolts_per_count or microvolts_per(self.unit)


_KINDS = {f.name: f.type for f in fields(Profile) if f.name not in ("name", "shipped")}


def list_profiles() -> list[Profile]:
    """Return the user's own profiles, newest first, then the shipped ones."""
    paths = _STORE.paths()
    found = []
    for name in paths:
        with suppress(InputError, OSError):  # a damaged one is reported when it is asked for
            found.append(load_profile(name))
    return sorted(found, key=lambda p: 0 if p.shipped else -paths[p.name].stat().st_mtime)


def profile_names() -> list[str]:
    """Name every profile file, readable or not."""
    return list(_STORE.paths())


def load_profile(name_or_path: str | Path) -> Profile:
    """Read a shipped profile, one of the user's, or a file. InputError names what is wrong."""
    path, table = _STORE.read(name_or_path)
    name = path.stem if _STORE.paths().get(path.stem) == path else str(path)
    try:
        return _build(name, {"title": path.stem} | table, shipped=path.parent == _SHIPPED)
    except InputError as error:
        raise InputError(f"Profile {path.name}: {error}") from error


def save_mapping(
    title: str,
    channels: Sequence[str],
    candidate: Candidate | None = None,
    unit: str | None = None,
    mains_hz: float | None = None,
    overwrite: bool = False,
) -> Profile:
    """Keep a user's channel mapping as a profile, to be suggested for `candidate` from now on.

    Args:
        channels: a name for each leading column; empty or `SKIP` leaves one out.
        unit: overrules the source's own: `uV`, `mV` or `V`.
    Raises:
        InputError: if no name is an electrode, one comes twice, or the title is taken.
    """
    names = [name or SKIP for name in standard_names(channels)]
    table: dict[str, Any] = {
        "title": title.strip(),
        "channels": names,
        "unit": unit,
        "mains_hz": mains_hz,
        "tested": "Mapped on this computer.",
    }
    if candidate and candidate.name:
        table["match_name"] = [glob.escape(candidate.name)]
    table = {key: value for key, value in table.items() if value}
    if not any(map(standard_name, names)):
        raise InputError("No column has an electrode. Give at least one a name such as C3.")
    _build(title, table, shipped=False)
    if _STORE.path_for(title).exists() and not overwrite:
        raise InputError(f"There is already a profile '{title}'. Choose another name.")
    return load_profile(_STORE.write(title, table))


def _build(name: str, table: dict[str, Any], shipped: bool) -> Profile:
    values = {key: _convert(key, value) for key, value in table.items()}
    profile = Profile(name, shipped=shipped, **values)
    require_unique(standard_names(profile.channels))
    if profile.unit.casefold() not in ("", "counts") and microvolts_per(profile.unit) is None:
        raise InputError(f"The unit '{profile.unit}' is unknown. Write uV, mV, V or counts.")
    if profile.mains_hz not in (None, 50, 60):
        raise InputError("mains_hz must be 50 or 60.")
    return profile


def _convert(key: str, value: Any) -> Any:
    kind = _KINDS.get(key)
    if kind is None:
        near = get_close_matches(key, _KINDS, n=1)
        remedy = f"Did you mean '{near[0]}'?" if near else f"The settings are {', '.join(_KINDS)}."
        raise InputError(f"There is no setting '{key}'. {remedy}")
    if kind == tuple[str, ...]:
        items = value.replace(";", ",").split(",") if isinstance(value, str) else value
        if isinstance(items, list) and all(isinstance(item, str) for item in items):
            return tuple(item.strip() for item in items)
        raise InputError(f'{key} must be a list of names in quotes, such as ["C3", "Cz", "C4"].')
    if kind == tuple[int, ...]:
        items = value if isinstance(value, list) else [value]
        return tuple(round(_number(key, item)) for item in items)
    if kind in (str, bool):
        if type(value) is not kind:
            raise InputError(
                f"{key} must be {'text in quotes' if kind is str else 'true or false'}."
            )
        return value
    return _number(key, value)


def _number(key: str, value: Any) -> float:
    with suppress(ValueError, OverflowError):
        if 0 < (number := float(str(value).replace(",", "."))) < math.inf:
            return number
    raise InputError(f"{key} must be a number above zero.")
