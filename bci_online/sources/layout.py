"""Works out which columns of a source are which electrodes, and in what unit."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np

from bci_online.sources.base import Candidate, MappingNeeded, Marker, Origin, SourceInfo
from bci_online.sources.profiles import GENERIC, Profile, list_profiles
from calibration_free.arrays import Floats, Ints
from calibration_free.errors import InputError
from calibration_free.recordings.labels import (
    is_eeg,
    is_trigger,
    microvolts_per,
    openbci_count_size,
    trigger_onsets,
)
from calibration_free.signal.montage import require_unique, standard_name, standard_names


@dataclass(frozen=True)
class StreamColumn:
    label: str = ""
    kind: str = ""
    unit: str = ""
    microvolts_per_count: float | None = None

    @property
    def maybe_eeg(self) -> bool:
        return is_eeg(self.label, self.kind)


@dataclass(frozen=True)
class Header:
    """What a stream, board or file says about itself."""

    spec: str
    name: str
    columns: tuple[StreamColumn, ...]
    sfreq: float  # 0 for a file that states none
    origin: Origin = "live"
    kind: str = ""  # an LSL stream's type
    board: str = ""  # a BrainFlow board's name
    integers: bool = False

    @property
    def electrodes(self) -> list[str]:
        names = (standard_name(column.label) for column in self.columns if column.maybe_eeg)
        return [name for name in names if name]

    @property
    def n_eeg(self) -> int:
        return sum(column.maybe_eeg for column in self.columns)

    @property
    def repeated(self) -> list[str]:
        return [name for name, n in Counter(self.electrodes).items() if n > 1]

    @property
    def needs_mapping(self) -> bool:
        return not self.electrodes or bool(self.repeated)

    def candidate(self) -> Candidate:
        profile = suggest_profile(self)
        facts = [f"{len(self.columns)} channels"]
        facts += [f"{self.sfreq:g} Hz"] if self.sfreq else []
        facts += [self.origin] if self.origin != "live" else []
        return Candidate(
            self.spec,
            f"{self.name} ({', '.join(facts)})",
            tuple(column.label for column in self.columns),
            self.sfreq or None,
            self.origin,
            profile.name if profile else None,
            self.needs_mapping,
            self.name,
        )


@dataclass(frozen=True)
class Naming:
    """What the user says about the columns."""

    profile: Profile | None = None
    channels: tuple[str, ...] | None = None
    unnamed_ok: bool = False

    def leading(self, header: Header) -> tuple[str, ...]:
        """Return the names that replace the source's own labels, if any."""
        if self.channels or not self.profile:
            return self.channels or ()
        trusted = self.profile.trust_stream and not header.needs_mapping
        return () if trusted else self.profile.channels


def suggest_profile(header: Header) -> Profile | None:
    """Find the profile to offer. Nothing applies it until the user agrees."""
    profiles = list_profiles()
    fitting = next((profile for profile in profiles if _fits(profile, header)), None)
    if fitting or header.needs_mapping or not header.spec.startswith("lsl"):
        return fitting
    return next((profile for profile in profiles if profile.name == GENERIC), None)


def _fits(profile: Profile, header: Header) -> bool:
    if header.board and profile.shipped:
        return header.board == profile.match_board
    if _is_export_of(profile, header):
        return True
    electrodes = set(header.electrodes)
    if len(profile.channels) > len(header.columns):
        return False
    if profile.trust_stream and not electrodes <= set(standard_names(profile.channels)):
        return False
    name = header.name.casefold()
    checks = (
        (profile.match_name, any(fnmatchcase(name, p.casefold()) for p in profile.match_name)),
        (profile.match_type, profile.match_type.casefold() == header.kind.casefold()),
        (profile.match_channels, header.n_eeg in profile.match_channels),
        (profile.match_sfreq, profile.match_sfreq == header.sfreq),
        (profile.match_labels, electrodes >= set(standard_names(profile.match_labels))),
    )
    results = [met for asked, met in checks if asked]
    by_board = bool(header.board) and header.board == profile.match_board
    return by_board or (bool(results) and all(results))


def _is_export_of(profile: Profile, header: Header) -> bool:
    """A file has no stream's name or type to go by, but its other columns give the device away."""
    others = {column.label.casefold() for column in header.columns if not column.maybe_eeg}
    return (
        header.spec.startswith("file:")
        and header.needs_mapping
        and not profile.match_board
        and (header.n_eeg, header.sfreq) == (len(profile.channels), profile.sfreq)
        and bool(others & {name.casefold() for name in profile.extra_columns})
    )


def ask_for_mapping(header: Header) -> MappingNeeded:
    candidate = header.candidate()
    cause = "does not say which electrodes its channels are"
    if header.repeated:
        cause = f"labels more than one channel {', '.join(header.repeated)}"
    remedy = (
        "Map them in order, as in --channels C3,Cz,C4, "
        "or give a --profile from 'bci-online doctor --profiles'."
    )
    if candidate.profile:
        remedy = (
            f"If profile '{candidate.profile}' is your headset and cap, choose it "
            f"(--profile {candidate.profile}); else map them in order with --channels."
        )
    return MappingNeeded(f"'{header.name}' {cause}. {remedy}", candidate)


class Layout:
    """Turns a source's raw samples into EEG in microvolts, and its trigger column into markers."""

    def __init__(self, header: Header, naming: Naming) -> None:
        self._header, self._profile = header, naming.profile
        self._warnings: list[str] = []
        leading = naming.leading(header)
        if not leading and header.needs_mapping and not naming.unnamed_ok:
            raise ask_for_mapping(header)
        named = self._rename(leading, bool(naming.channels)) if leading else self._own_names()
        if not named:
            raise InputError(f"'{header.name}' has no EEG channel. Choose another source.")
        self.channels = tuple(named.values())
        self._picks: Ints = np.array(list(named))
        self._scale: Floats = np.array([self._microvolts(header.columns[i]) for i in named])
        triggers = (i for i, c in enumerate(header.columns) if is_trigger(c.label, c.kind))
        self._trigger = next((i for i in triggers if i not in named), None)
        self._level: float | None = None
        self._idle = {65535.0}

    def info(self, has_cues: bool = False, speed: float = 1.0) -> SourceInfo:
        header, profile = self._header, self._profile
        return SourceInfo(
            header.name,
            self.channels,
            header.sfreq,
            header.origin,
            has_cues,
            profile.name if profile else None,
            profile.mains_hz if profile else None,
            tuple(dict.fromkeys(self._warnings)),
            speed,
        )

    def find_counts(self, first: np.ndarray) -> bool:
        """Tell from the first samples whether undeclared counts are coming; if so, scale them."""
        own = self._profile and not self._profile.shipped and self._profile.microvolts_per_unit
        if own or any(microvolts_per(column.unit) for column in self._header.columns):
            return False
        if size := openbci_count_size(self._header.name, first.take(self._picks, axis=1)):
            self._scale = np.full_like(self._scale, size)
            self._warnings.append(f"The values are too large for µV: read as counts of {size:.5f}.")
        return bool(size)

    def eeg(self, raw: np.ndarray) -> Floats:
        return raw.take(self._picks, axis=1) * self._scale

    def markers(self, raw: np.ndarray, times: Floats) -> tuple[Marker, ...]:
        """Report each change of the trigger column to a code. Its first level is no code."""
        if self._trigger is None or not len(times):
            return ()
        levels = np.nan_to_num(raw[:, self._trigger])
        before = levels[0] if self._level is None else self._level
        if self._level is None and before >= 0xFF00:  # unused input pins read as ones
            self._idle.add(float(before))
        self._level = levels[-1]
        codes = ((float(times[i]), float(levels[i])) for i in trigger_onsets(levels, before))
        return tuple(Marker(time, f"{code:.10g}") for time, code in codes if code not in self._idle)

    def _own_names(self) -> dict[int, str]:
        columns = self._header.columns
        extra = {name.casefold() for name in self._profile.extra_columns} if self._profile else ()
        unmapped = self._header.needs_mapping
        return {
            index: standard_name(column.label) or column.label or f"Channel {index + 1}"
            for index, column in enumerate(columns)
            if column.maybe_eeg and (column.label or unmapped)
            if column.label.casefold() not in extra
        }

    def _rename(self, leading: Sequence[str], typed: bool) -> dict[int, str]:
        header = self._header
        if len(leading) > len(header.columns):
            raise MappingNeeded(
                f"'{header.name}' has {len(header.columns)} channels but {len(leading)} names. "
                "Choose the profile of this headset, or map its channels with --channels.",
                header.candidate(),
            )
        names = standard_names(leading)
        require_unique(names)
        named = {i: name for i, name in enumerate(names) if name and is_eeg(name)}
        # A shipped profile knows the usual cap; the stream knows what really took a column's place.
        usual = (
            self._profile if not typed and self._profile and self._profile.trust_stream else None
        )
        for index, column in enumerate(header.columns[: len(names)]):
            taken = not column.maybe_eeg if usual else is_trigger(column.label, column.kind)
            if taken and index in named:
                held = column.label or column.kind
                self._warnings.append(f"{named.pop(index)} is missing: its column holds {held}.")
        if usual and header.n_eeg > max(usual.match_channels, default=math.inf):
            self._warnings.append(
                f"'{header.name}' has more channels than profile '{usual.name}' expects. "
                "Check that this is its headset and cap."
            )
        return named

    def _microvolts(self, column: StreamColumn) -> float:
        own = column.microvolts_per_count or microvolts_per(column.unit)
        given = self._profile.microvolts_per_unit if self._profile else None
        trusted = self._profile and self._profile.trust_stream
        scale = (own or given) if trusted else (given or own)
        if scale is None and self._header.integers:
            self._warnings.append(
                "The stream sends whole numbers with no scale, so they are read as microvolts. "
                "Set microvolts_per_count in a profile."
            )
        return scale or 1.0
