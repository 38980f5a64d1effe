"""Works out which columns of a source are which electrodes, and in what unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci_online.sources.base import MappingNeeded
from bci_online.sources.header import Header, StreamColumn, ask_for_mapping, suggest_profile
from bci_online.sources.profiles import Profile
from calibration_free.arrays import Floats, Ints
from calibration_free.errors import InputError
from calibration_free.intake.labels import is_counter, is_eeg, is_trigger
from calibration_free.intake.units import judge_scale, stream_microvolts_per
from calibration_free.signal.montage import cap_channels, require_unique, standard_names

__all__ = ["Header", "Layout", "Naming", "StreamColumn"]

_JUDGE_S = 2.0  # the unit is judged afresh for so long, as an amplifier's filters settle


@dataclass(frozen=True)
class Naming:
    """What the user says about the columns."""

    profile: Profile | None = None
    channels: tuple[str, ...] | None = None  # the leading columns; they overrule the profile's
    unnamed_ok: bool = False  # connect even if no column is an electrode, to measure the signal

    def leading(self, header: Header) -> tuple[str, ...]:
        """Return the names that replace the source's own labels, if any."""
        if self.channels or not self.profile:
            return cap_channels(self.channels or ())
        trusted = self.profile.trust_stream and not header.needs_mapping
        return () if trusted else self.profile.channels


class Layout:
    """Finds a source's EEG, trigger lines and sample counter among its columns.

    Attributes:
        channels: the names of the EEG columns, standard where known.
        picks: (n_channels,) their indices.
        triggers: the label of each trigger line, by index.
        counter: the index of the sample counter, if there is one.
        warnings: sentences for the operator. `eeg` may add one on the unit.
    Raises:
        MappingNeeded: if the user must say which electrode each column is.
    """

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
        self.picks: Ints = np.array(list(named))
        others = {i: c for i, c in enumerate(self._labelled(leading)) if i not in named}
        self.triggers = {
            i: c.label or c.kind for i, c in others.items() if is_trigger(c.label, c.kind)
        }
        self.counter = next((i for i, c in others.items() if is_counter(c.label, c.kind)), None)
        self._declared = [self._microvolts(header.columns[index]) for index in named]
        self._scale = np.array([size or 1.0 for size in self._declared])
        self._unit_note = ""
        self._last_values = np.empty((0, len(named)))
        profile = naming.profile
        overruled = profile and not profile.shipped and profile.microvolts_per_unit
        in_doubt = not overruled and len(set(self._declared)) == 1
        self._left_to_judge = _JUDGE_S * header.sfreq if in_doubt else 0.0

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(filter(None, (*self._warnings, self._unit_note))))

    def eeg(self, raw: np.ndarray) -> Floats:
        """Turn the next (n_samples, n_columns) values into (n_samples, n_channels) µV."""
        values = raw.take(self.picks, axis=1)
        if self._left_to_judge > 0 and len(values):
            self._judge_unit(values)
        return values * self._scale

    def _judge_unit(self, values: np.ndarray) -> None:
        recent = np.vstack([self._last_values, values])
        self._last_values = recent[-1:]
        declared = self._declared[0]
        verdict = judge_scale(recent, declared, self._header.name)
        if verdict or (recent[1:] != recent[:-1]).any():  # constant values show nothing
            self._scale[:], self._unit_note = verdict or (declared or 1.0, "")
            self._left_to_judge -= len(values)

    def _labelled(self, leading: Sequence[str]) -> list[StreamColumn]:
        """Label the columns as the user does, else as the source, else as its headset has them."""
        columns = list(self._header.columns)
        if not any(column.label for column in columns):
            profile = self._profile or suggest_profile(self._header)
            usual = (*profile.channels, *profile.extra_columns) if profile else ()
            if len(usual) == len(columns):
                columns = [StreamColumn(label) for label in usual]
        for index, name in enumerate(leading):
            if is_trigger(name) or is_counter(name):
                columns[index] = StreamColumn(name)
        return columns

    def _own_names(self) -> dict[int, str]:
        extra = {name.casefold() for name in self._profile.extra_columns} if self._profile else ()
        unmapped = self._header.needs_mapping
        labels = {
            index: column.label or f"Channel {index + 1}"
            for index, column in enumerate(self._header.columns)
            if column.maybe_eeg and (column.label or unmapped)
            if column.label.casefold() not in extra
        }
        return dict(zip(labels, standard_names(list(labels.values())), strict=True))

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
        if usual and len(header.eeg_labels) > max(usual.match_channels, default=math.inf):
            self._warnings.append(
                f"'{header.name}' has more channels than profile '{usual.name}' expects. "
                "Check that this is its headset and cap."
            )
        if usual:
            self._warnings.append(usual.order_in_doubt)
        return named

    def _microvolts(self, column: StreamColumn) -> float | None:
        """Return the stated size of one value. A shipped profile's usual `uV` states nothing."""
        own = column.microvolts_per_count or stream_microvolts_per(column.unit)
        given = self._profile.microvolts_per_unit if self._profile else None
        trusted = self._profile and self._profile.trust_stream
        scale = (own or given) if trusted else (given or own)
        if scale is None and self._header.integers:
            self._warnings.append(
                "The stream sends whole numbers with no scale, so they are read as microvolts. "
                "Set microvolts_per_count in a profile."
            )
        return own if self._profile and self._profile.shipped and given == 1 else scale
