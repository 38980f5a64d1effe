"""Arming as one step of the visit: see what is bound, confirm it, and go."""

from collections.abc import Callable

from PyQt6.QtWidgets import QWidget

from bci_online.gui.bridge import EngineBridge
from bci_online.gui.pages.outputs import OutputsDialog
from bci_online.gui.widgets import Part, button


class ArmDialog(OutputsDialog):
    """The Outputs dialog, which closes and calls `go` once it has armed, or is told not to arm.

    Args:
        verb: what `go` does, for the buttons: "start" or "go on".
    """

    def __init__(
        self, parent: QWidget, bridge: EngineBridge, verb: str, go: Callable[[], object]
    ) -> None:
        self._unarmed = button(f"{verb.capitalize()} &with outputs off", self.accept)
        super().__init__(parent, bridge)
        self.arm.setText(f"&Arm and {verb}")
        self.accepted.connect(go)
        bridge.arranged.connect(self._go_if_armed)
        if bridge.state and bridge.state.source.origin != "live":
            self.test_mode.setChecked(True)  # the only way in which such EEG can be armed

    def arrange(
        self, body: Part, *actions: Part, leave: str = "Cancel", status: Part = None
    ) -> None:
        """Offer the two ways to go on, in the place of the Outputs dialog's `actions`."""
        self.setWindowTitle("Check and arm the outputs")
        super().arrange(body, self._unarmed, self.arm, status=status)

    def _go_if_armed(self) -> None:
        engine, busy = self._bridge.engine, self._bridge.busy
        self._unarmed.setEnabled(not busy)
        if self.isVisible() and engine and engine.arming.binding and not busy:
            self.accept()
