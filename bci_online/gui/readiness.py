"""Keeps the verdict on the signal for every page, and asks before a start that goes against it."""

from collections.abc import Callable
from functools import partial

from PyQt6.QtCore import QObject
from PyQt6.QtWidgets import QWidget

from bci_online.gui.bridge import EngineBridge
from bci_online.gui.tasks import background
from bci_online.gui.widgets import Tone, ask
from bci_online.session.decoder_choice import electrodes_used
from bci_online.session.signal_check import Verdict, judge

TONES: dict[bool | None, Tone] = {None: "info", True: "good", False: "error"}


class Readiness(QObject):
    """Judges the signal by the electrodes of the next run's model. Get it with `readiness_of`.

    Until that model has been read, in the background, every channel counts.
    """

    def __init__(self, bridge: EngineBridge) -> None:
        super().__init__(bridge)  # type: ignore[arg-type]  # the stub wants Self
        self._bridge = bridge
        self._asked: object = None
        self.used: tuple[str, ...] | None = None
        self._refusal = ""  # why the model cannot decode this cap

    def verdict(self) -> Verdict:
        """Judge the newest state. It returns at once."""
        state = self._bridge.state
        if state is None:
            return Verdict(False, "No EEG is connected.", "Choose a source.")
        if not state.run:  # which is not changed by the plan
            self._look_up()
        return judge(state.quality, self.used, state.fault or self._refusal)

    def confirm(self, parent: QWidget, go_on: Callable[[], object]) -> None:
        """Call `go_on`, but if the signal is not ready, only once the operator has said so."""
        verdict = self.verdict()
        # With no source or a model that refuses, `go_on` fails with its own remedy.
        if verdict.ready is False and self._bridge.state and not self._refusal:
            ask(parent, f"The signal is not ready.\n\n{verdict.line}", "Start anyway", go_on)
        else:
            go_on()

    def _look_up(self) -> None:
        plan, state, visit = self._bridge.plan, self._bridge.state, self._bridge.visit
        if plan is None or state is None:
            return
        settings = self._bridge.controller.run_settings()
        asked = plan.protocol.classes, settings.decoding, state.source.channels, visit
        if asked != self._asked:
            self._asked, self.used, self._refusal = asked, None, ""
            work = partial(electrodes_used, settings, state.source)
            background(self, work, partial(self._found, asked), partial(self._found, asked, None))

    def _found(self, asked: object, used: tuple[str, ...] | None, refusal: str = "") -> None:
        if asked == self._asked:
            self.used, self._refusal = used, refusal


def readiness_of(bridge: EngineBridge) -> Readiness:
    """Return the bridge's one `Readiness`, which the first call makes."""
    return bridge.findChild(Readiness) or Readiness(bridge)


def start_checked(parent: QWidget, bridge: EngineBridge) -> None:
    """What every Start button does: run the plan, after asking if the signal is not ready."""
    readiness_of(bridge).confirm(parent, bridge.start)
