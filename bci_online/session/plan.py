"""What the operator has chosen: where the EEG comes from, and what to run on it.

The first window imports this module, so it loads nothing heavy.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from bci_online.session.decoding import DecodingOptions
from calibration_free.adaptation import Adapt
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from bci_online.outputs.settings import OutputSettings
    from bci_online.session.protocol.definition import Protocol
    from bci_online.session.self_paced.menu import Menu
    from bci_online.session.self_paced.players import Player
    from bci_online.sources.base import Source

MAX_TRIALS = 100_000  # in one run


class SideAgainstRecord(InputError):
    """The run would train `side`, and the patient's record names the other, as `finding` says."""

    def __init__(self, finding: str, side: str) -> None:
        super().__init__(f"{finding} If that is meant, add --confirm-side.")
        self.finding, self.side = finding, side


@dataclass(frozen=True)
class Connection:
    """A source of EEG, with all that is needed to open it and to read its events."""

    spec: str  # as `--source` takes it
    profile: str | None = None
    channels: tuple[str, ...] | None = None
    sfreq: float | None = None
    events: Mapping[str, str] = field(default_factory=dict)  # the class that each label cues
    options: Mapping[str, Any] = field(default_factory=dict)  # further keywords of open_source

    @property
    def kind(self) -> str:
        """The first word of `spec`, such as `lsl` or `file`."""
        return self.spec.partition(":")[0].strip().casefold()

    def open(self) -> "Source":
        """Connect, waiting 4 s for a stream unless `options` has a `wait`. InputError if not."""
        from bci_online.sources.connect import open_source

        named: dict[str, Any] = {
            "profile": self.profile,
            "channels": self.channels,
            "events": self.events,
        }
        return open_source(self.spec, sfreq=self.sfreq, **{"wait": 4.0, **named, **self.options})


@dataclass(frozen=True)
class Plan:
    """The next run, as far as it does not depend on the source or the patient."""

    protocol: "Protocol"
    model: str | None = None  # None: the patient's own, else a shipped one
    adapt: Adapt | None = None  # None: what suits the protocol and the model
    classes: tuple[str, ...] | None = None
    side: str | None = None  # None: the patient's affected side
    trials: int | None = None
    duration_s: float | None = None
    confirmed_side: str | None = None  # may be trained although the record names the other
    false_rate: float | None = None  # None: the protocol's
    effort_detector: bool | None = None  # None: the protocol's
    switch: str | None = None  # None: the protocol's
    false_commands: float | None = None  # None: the protocol's
    menu: "Menu | None" = None  # a self-paced run opens the board with it
    player: "Player | None" = None  # who is in "Try it"; their model overrules `model`

    @property
    def adjusted(self) -> "Protocol":
        """The protocol with this plan's settings of the effort detector and the switch."""
        given: dict[str, Any] = {
            "false_rate": self.false_rate,
            "effort_detector": self.effort_detector,
            "switch": self.switch,
            "false_commands": self.false_commands,
        }
        return replace(self.protocol, **{k: v for k, v in given.items() if v is not None})

    def decoding(self, events: Mapping[str, str], cued_adapt: Adapt) -> DecodingOptions:
        """Return the decoder's options. `cued_adapt` is for cues with the automatic model."""
        if player := self.player:
            return DecodingOptions(
                player.model, self.classes, events=events, adapt="cues", session=player.session
            )
        usual = "align" if self.protocol.self_paced or self.model else cued_adapt
        return DecodingOptions(self.model, self.classes, events=events, adapt=self.adapt or usual)


@dataclass(frozen=True)
class Request:
    """A run as a command line asks for it, to be done in windows or in the terminal."""

    connection: Connection
    protocol: "Protocol | None" = None  # None: the patient's, else the usual one
    choices: Mapping[str, Any] = field(default_factory=dict)  # the other fields of `Plan`
    patient: str | None = None
    outputs: "OutputSettings | None" = None  # to arm
    rig: str = ""
    confirms_side: bool = False  # the side to train is meant, whatever the record says
    try_it: bool = False  # in windows: open "Try it" in the place of a run
