"""The decoding choices that the command line and the GUI share."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from calibration_free.adaptation import Adapt


@dataclass(frozen=True)
class DecodingOptions:
    """Which model decodes what, and how a source's columns and events are to be read."""

    model: str | None = None  # a name or a path; None is the default model
    classes: tuple[str, ...] | None = None  # None: the protocol's, else the model's first
    profile: str | None = None
    channels: tuple[str, ...] | None = None
    events: Mapping[str, str] = field(default_factory=dict)
    adapt: Adapt | None = None  # None: the command's default
    sfreq: float | None = None  # for files that do not state their rate
    cues_from: str | None = None  # the marker stream or column that has the cues
    session: str = ""  # a player's; runs share a decoder only within one
