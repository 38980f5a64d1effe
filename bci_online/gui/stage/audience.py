"""Who is in front of the stage: the open visit's patient, or nobody in particular."""

from dataclasses import replace
from typing import TYPE_CHECKING

from PyQt6.QtCore import QObject, pyqtSignal

from bci_online.gui.bridge import EngineBridge
from bci_online.gui.stage.appearance import Appearance, load_appearance
from bci_online.gui.stage.garden import Garden
from bci_online.translations import use_language
from calibration_free.errors import InputError, describe

if TYPE_CHECKING:
    from bci_online.records.store.patient_record import Patient
    from bci_online.session.patient.visits import Visit


class Audience(QObject):
    """Follows the open visit, and puts its patient's language in use. Get it with `audience_of`.

    Attributes:
        appearance: that of the patient, or the one for runs with no patient.
        garden: the patient's successes; with no patient, those of the last run alone.
        changed: emitted when the visit or its appearance has changed.
    """

    changed = pyqtSignal(arguments=[])

    def __init__(self, bridge: EngineBridge) -> None:
        super().__init__(bridge)  # type: ignore[arg-type]  # the stub wants Self
        self._bridge = bridge
        self.visit: Visit | None = bridge.visit
        self.appearance, self.garden = Appearance(), Garden()
        self.reload()
        bridge.arranged.connect(self.follow)

    @property
    def patient(self) -> "Patient | None":
        """The open visit's patient, if a visit is open."""
        return self.visit.patient if self.visit else None

    @property
    def side(self) -> str | None:
        """The side that is to be trained, left or right, if one is known."""
        plan, patient = self._bridge.plan, self.patient
        side = (plan.side if plan else None) or (patient.affected_side if patient else None)
        return side if side in ("left", "right") else None

    def follow(self) -> None:
        """Take up the bridge's visit, if it is another."""
        if self._bridge.visit is not self.visit:
            self.visit = self._bridge.visit
            self.appearance, self.garden = Appearance(), Garden()
            self.reload()

    def reload(self) -> None:
        """Read the stored appearance again. A failure goes to the bridge's `failed`."""
        try:
            self.appearance = load_appearance(self.patient)
            if self.visit:
                self.garden = replace(self.garden, earlier=self.visit.earlier_rewards)
            use_language(self.appearance.language)
        except InputError as error:
            self._bridge.failed.emit(describe(error))
        self.changed.emit()

    def begin_run(self) -> None:
        """Go on with the visit's garden. With no patient, the next run may be another person's."""
        self.follow()
        if self.visit is None:
            self.garden = Garden()

    def reward(self, count: int) -> None:
        """Add successes to today's."""
        self.garden = replace(self.garden, today=self.garden.today + count)


def audience_of(bridge: EngineBridge) -> Audience:
    """Return the bridge's one audience, which the first call makes."""
    return bridge.findChild(Audience) or Audience(bridge)
