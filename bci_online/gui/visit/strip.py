"""The strip over the pages: where the visit stands, and its next step as one button."""

from PyQt6.QtWidgets import QApplication, QWidget

from bci_online.gui.bridge import EngineBridge
from bci_online.gui.readiness import readiness_of
from bci_online.gui.stage.sound import Sound
from bci_online.gui.visit.arm_dialog import ArmDialog
from bci_online.gui.visit.guide import VisitGuide
from bci_online.gui.visit.plan_dialog import edit_plan
from bci_online.gui.widgets import Notice, button, row
from bci_online.records.store.patient_record import Patient
from bci_online.session.patient.difficulty import level_words

_PAGES = ("signal", "protocol", "run", "result")


class VisitStrip(QWidget):
    """Shown while a visit is open, and whenever a break has been asked for."""

    def __init__(self, bridge: EngineBridge, sound: Sound) -> None:
        super().__init__()
        self._bridge, self.guide = bridge, VisitGuide(bridge, sound)
        self.line = Notice()
        self.edit = button("Visit &plan…", self._edit_open)
        self.wait = button("&Wait", self.guide.wait)
        self.skip = button("S&kip the run", self.guide.skip)
        self.start = button("", self._start, "primary")
        self.go_on = button("&Go on", self._go_on, "primary")
        buttons = self.edit, self.wait, self.skip, self.start, self.go_on
        self.setLayout(row(self.line, *buttons, grow=self.line))
        self.hide()

    def refresh(self, page: str) -> None:
        """Show the newest state over the page of this name. Start the next run if it is time."""
        bridge, guide = self._bridge, self.guide
        run = bridge.state.run if bridge.state else None
        due, idle = guide.progress.due, not (run or bridge.busy)
        self.setVisible(guide.break_asked or bool(bridge.visit and page in _PAGES))
        if guide.break_asked:
            armed = bridge.engine and bridge.engine.arming.binding  # anew, by the therapist
            outputs = "armed again" if armed else "off"
            self.line.say(f"The patient asks for a break. The outputs are {outputs}.", "error")
        else:
            self.line.say(" · ".join(filter(None, (guide.words(), self._aside()))), "info")
        self.edit.setVisible(bool(bridge.visit) and not run)
        self.wait.setVisible(guide.goes_on)
        self.go_on.setVisible(guide.break_asked and bool(run))
        self.start.setText(f"Start r&un {guide.progress.place + 1}")
        for action in (self.skip, self.start):
            action.setVisible(bool(due) and not run)
            action.setEnabled(idle and bool(bridge.state))
        if guide.goes_on and (page not in _PAGES or not idle):
            guide.wait()  # the therapist has turned to something else
        if guide.break_is_over():
            guide.wait()
            if not QApplication.activeModalWidget():
                self._start()

    def edit_plan(self, patient: Patient) -> None:
        """Open any patient's plan, and take up what is saved."""
        self.guide.wait()
        edit_plan(self.window() or self, self._bridge, patient, self.guide.key, self._edited)

    def _aside(self) -> str:
        bridge = self._bridge
        if bridge.running:
            return f"The patient's break key is {self.guide.key.key}"
        if bridge.visit is None or bridge.plan is None:
            return ""
        protocol = bridge.controller.run_settings().protocol
        if protocol.self_paced or not protocol.effort_detector:
            return ""
        level, last = level_words(protocol.false_rate), bridge.state and bridge.state.result
        own = last and last.patient == bridge.visit.patient.id
        changed = last and own and last.protocol.false_rate != protocol.false_rate
        return f"Difficulty changed to {level.lower()}" if changed else level

    def _edit_open(self) -> None:
        if visit := self._bridge.visit:
            self.edit_plan(visit.patient)

    def _edited(self) -> None:
        self.guide.reload()
        self.guide.preselect()

    def _start(self) -> None:
        bridge = self._bridge
        if self.guide.progress.due and not (bridge.running or bridge.busy):
            self.guide.wait()
            self.guide.choose_next()
            readiness_of(bridge).confirm(self, self._arm_and_start)

    def _arm_and_start(self) -> None:
        bridge = self._bridge
        # Outputs that are still armed were confirmed for this very run: any change disarms.
        armed = bridge.engine and bridge.engine.arming.binding
        if self.guide.progress.plan.outputs and not armed:
            ArmDialog(self.window() or self, bridge, "start", bridge.start).open()
        else:
            bridge.start()

    def _go_on(self) -> None:
        bridge = self._bridge

        def resume() -> None:
            bridge.send(lambda engine: engine.resume())

        if self.guide.was_armed and not (bridge.engine and bridge.engine.arming.binding):
            ArmDialog(self.window() or self, bridge, "go on", resume).open()
        else:
            resume()
