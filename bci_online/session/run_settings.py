"""All that must be decided before a run can start."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from bci_online.session.decoding import DecodingOptions
from bci_online.session.plan import MAX_TRIALS, SideAgainstRecord
from bci_online.session.protocol.definition import Protocol
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from bci_online.session.patient.visits import Visit
    from bci_online.session.self_paced.menu import Menu
    from bci_online.session.self_paced.players import Player


@dataclass(frozen=True)
class RunSettings:
    """What to run, on whom, and for how long. InputError for more than `MAX_TRIALS`."""

    protocol: Protocol
    decoding: DecodingOptions = field(default_factory=DecodingOptions)
    side: str | None = None  # the affected one; None: the patient's
    trials: int | None = None  # in all; None: as the protocol or the source's cues have it
    duration_s: float | None = None
    seed: int | None = None  # of the trial order
    visit: "Visit | None" = None
    confirmed_side: str | None = None  # may be trained although the record names the other
    rig: str = ""  # ends the names of the LSL streams
    earlier_limits: Mapping[str, object] = field(default_factory=dict)  # at the last armed run
    menu: "Menu | None" = None  # a self-paced run opens the board with it
    player: "Player | None" = None  # brings their proof of control, and keeps that of a game

    def __post_init__(self) -> None:
        if (self.trials or 0) > MAX_TRIALS:
            raise InputError(f"A run has at most {MAX_TRIALS:,} trials. Ask for fewer.")

    @property
    def recorded_side(self) -> str | None:
        """The affected side by the patient's record, if there is one."""
        return self.visit.patient.affected_side if self.visit else None

    def resolved(self) -> Protocol:
        """Return the protocol with the classes that will really be used.

        Raises:
            InputError: if it trains the affected hand, and no side is known.
        """
        protocol = self.protocol
        if self.decoding.classes:
            protocol = replace(protocol, classes=self.decoding.classes)
            if self.protocol.needs_side and protocol.trained_side:  # keep that hand's wording
                wording = self.protocol.for_side(protocol.trained_side).wording
                protocol = replace(protocol, wording=wording)
        return protocol.for_side(self.side or self.recorded_side)

    def side_against_record(self) -> str | None:
        """Return the side that the run trains, if the record says that the other is affected."""
        trained = self.resolved().trained_side
        return trained if self.recorded_side and trained != self.recorded_side else None

    def side_warning(self) -> str:
        """Word `side_against_record` for the operator; "" if there is none."""
        if side := self.side_against_record():
            return (
                f"This run trains the {side} hand, but the patient's record says that the "
                f"{self.recorded_side} side is affected."
            )
        return ""

    def require_confirmed_side(self) -> None:
        """Raise SideAgainstRecord for a side against the record that nobody has confirmed."""
        side = self.side_against_record()
        if side and side != self.confirmed_side:
            raise SideAgainstRecord(self.side_warning(), side)
