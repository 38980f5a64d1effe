"""What the operator has chosen: where the EEG comes from, and what to run on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from PyQt6.QtCore import QSettings

from bci_online.home import data_folder
from bci_online.session.decoding import DecodingOptions
from calibration_free.adaptation import Adapt
from calibration_free.errors import InputError, describe

if TYPE_CHECKING:
    from bci_online.session.protocol.definition import Protocol
    from bci_online.sources.base import Source

CUED_ADAPT: Adapt = "cues"


@dataclass(frozen=True)
class Connection:
    spec: str
    profile: str | None = None
    channels: tuple[str, ...] | None = None
    sfreq: float | None = None
    events: Mapping[str, str] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)  # further keywords of open_source

    @property
    def kind(self) -> str:
        return self.spec.partition(":")[0].strip().casefold()

    def open(self) -> "Source":
        from bci_online.sources.connect import open_source

        named: dict[str, Any] = {"profile": self.profile, "channels": self.channels}
        return open_source(self.spec, sfreq=self.sfreq, **{"wait": 4.0, **named, **self.options})


@dataclass(frozen=True)
class Plan:
    protocol: "Protocol"
    model: str | None = None
    adapt: Adapt | None = None  # None: what suits the protocol and the model
    classes: tuple[str, ...] | None = None
    side: str | None = None
    trials: int | None = None
    duration_s: float | None = None

    def decoding(self, events: Mapping[str, str]) -> DecodingOptions:
        usual = "align" if self.protocol.self_paced or self.model else CUED_ADAPT
        return DecodingOptions(self.model, self.classes, events=events, adapt=self.adapt or usual)


def read_protocols() -> "tuple[list[Protocol], list[str]]":
    """Return the protocols on offer, the default first, and a line for each damaged one."""
    from bci_online.session.protocol.definition import load_protocol, protocol_names

    found, problems = [], []
    for name in protocol_names():
        try:
            found.append(load_protocol(name))
        except (InputError, OSError) as error:
            problems.append(describe(error))
    return [*found[:1], *sorted(found[1:], key=lambda p: p.title.casefold())], problems


def _preferences() -> QSettings:
    return QSettings(str(data_folder() / "window.ini"), QSettings.Format.IniFormat)


def recall(key: str) -> str:
    """Return a remembered convenience, such as the last folder. Losing one does no harm."""
    return str(_preferences().value(key) or "")


def remember(key: str, value: str) -> None:
    _preferences().setValue(key, value)
