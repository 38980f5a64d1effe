"""All that must be decided before a run can start."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from bci_online.session.decoding import DecodingOptions
from bci_online.session.protocol.definition import Protocol

if TYPE_CHECKING:
    from bci_online.session.patient.visits import Visit


@dataclass(frozen=True)
class RunSettings:
    """What to run, on whom, and for how long."""

    protocol: Protocol
    decoding: DecodingOptions = field(default_factory=DecodingOptions)
    side: str | None = None  # the affected one; None: the patient's
    trials: int | None = None  # in all; None: as the protocol or the source's cues have it
    duration_s: float | None = None
    seed: int | None = None  # of the trial order
    visit: "Visit | None" = None

    def resolved(self) -> Protocol:
        """Return the protocol with the classes that will really be used.

        Raises:
            InputError: if it trains the affected hand, and no side is known.
        """
        protocol = self.protocol
        if self.decoding.classes:
            protocol = replace(protocol, classes=self.decoding.classes)
            hands = [name for name in protocol.classes if name in ("left_hand", "right_hand")]
            if self.protocol.needs_side and len(hands) == 1:  # keep the affected hand's wording
                wording = self.protocol.for_side(hands[0].removesuffix("_hand")).wording
                protocol = replace(protocol, wording=wording)
        recorded = self.visit.patient.affected_side if self.visit else None
        return protocol.for_side(self.side or recorded)
