"""Setting up, arming and testing the outputs."""

from functools import partial

from PyQt6.QtWidgets import QCheckBox, QLineEdit, QWidget

from bci_online.gui.bridge import EngineBridge
from bci_online.gui.page import Dialog, plain, reworded
from bci_online.gui.tasks import background
from bci_online.gui.widgets import (
    Notice,
    Tone,
    ask,
    button,
    card,
    choice,
    column,
    form,
    label,
    row,
    scrolling,
    select,
)
from bci_online.outputs.gate import OutputState, wiring_question
from bci_online.outputs.settings import DEFAULT_UDP, OutputSettings, load_outputs, save_outputs
from bci_online.session.binding import HEADINGS, Binding
from bci_online.sources.connect import serial_ports
from calibration_free.errors import InputError, describe

_BAUDS = (9600, 19200, 38400, 57600, 115200)
_SIDES = ("left", "right")


def output_summary(outputs: OutputState) -> tuple[str, Tone]:
    """Word the state of the outputs for a notice, with its tone."""
    if outputs.on:
        kind = "Test trigger" if outputs.test_mode else "Trigger"
        return f"{kind} ON: {plain(outputs.on).lower()}", "error"
    if outputs.armed:
        return f"Outputs armed{' in test mode' * outputs.test_mode}", "warning"
    return "Outputs off", "info"


class OutputsDialog(Dialog):
    """Shows the wiring beside all that arming would bind, and arms just what it shows."""

    def __init__(self, parent: QWidget, bridge: EngineBridge) -> None:
        super().__init__(parent, "Outputs")
        self._bridge, self._filled = bridge, False
        self._shown: Binding | None = None
        self._seen: object = None
        self._make_wiring()
        self.bound = {heading: label() for heading in HEADINGS}
        self._bound_to = label("", "heading")
        self.warnings, self.status = Notice(), Notice()
        self.arm = button("&Arm", lambda: self.attempt(self._arm), "primary")
        self.disarm = button("&Disarm", bridge.controller.disarm)
        self.checks = [
            button(f"Check wiring: {side}", partial(self.attempt, partial(self._check, side)))
            for side in _SIDES
        ]
        self.pulses = [button(f"Test pulse: {side}", partial(self._pulse, side)) for side in _SIDES]
        self._lay_out()
        self.fit(940, 620)
        bridge.changed.connect(self._follow)
        bridge.arranged.connect(self._show_state)
        bridge.failed.connect(self._complain)
        self._show_state()
        background(self, lambda: (load_outputs(), serial_ports()), self._fill, self._fill_afresh)

    def _make_wiring(self) -> None:
        self.lsl, self.udp = QCheckBox("&LSL markers"), QCheckBox("&UDP / OSC")
        self.serial = QCheckBox("&Serial")
        self.address, self.rig = QLineEdit(DEFAULT_UDP), QLineEdit()
        self.address.setAccessibleName("Host and port")
        self.rig.setPlaceholderText("optional, as room-2")
        self.port = choice()
        self.port.setEditable(True)
        self.port.setAccessibleName("Serial port")
        self.baud = choice((f"{baud} baud", baud) for baud in _BAUDS)
        self.baud.setAccessibleName("Baud rate")
        self.test_mode = QCheckBox("&Test mode, with nobody attached")
        self.test_mode.setToolTip("Allows test pulses, and replayed or simulated EEG")
        for box in (self.lsl, self.udp, self.serial, self.test_mode):
            box.toggled.connect(self._show_state)
        for field in (self.address, self.rig):
            field.textChanged.connect(self._show_state)
        for options in (self.port, self.baud):
            options.currentTextChanged.connect(self._show_state)

    def _lay_out(self) -> None:
        about = label("Only a trigger is sent: set the dose on the device.", "muted")
        routes = form(("&Rig name", self.rig))
        routes.addRow(self.lsl)
        routes.addRow(self.udp, self.address)
        routes.addRow(self.serial, self.port)
        routes.addRow("", self.baud)
        self._wiring = QWidget()
        self._wiring.setLayout(column(routes, self.test_mode))
        wiring = column(self._wiring, row(*self.checks), row(*self.pulses), about, None)
        rows = form(*((label(heading, "muted"), text) for heading, text in self.bound.items()))
        lasts = label("For one run. Any change disarms, and so does Esc, in any window.", "muted")
        binding = card(self._bound_to, rows, None, lasts)
        both = scrolling(row(wiring, binding, grow=binding))
        body = column(self.warnings, both, grow=both)  # wide, so that it pushes no row out of view
        self.status.setWordWrap(False)
        self.arrange(body, self.disarm, self.arm, leave="D&one", status=self.status)

    def _fill(self, read: tuple[OutputSettings, list[tuple[str, str]]]) -> None:
        settings, ports = read
        controller = self._bridge.controller
        settings = controller.wiring or settings
        self.port.addItems(device for device, _ in ports)
        self.port.setCurrentText(settings.serial or "")
        self.address.setText(settings.udp or DEFAULT_UDP)
        self.rig.setText(controller.rig)
        select(self.baud, settings.baud)
        self.lsl.setChecked(settings.lsl)
        self.udp.setChecked(bool(settings.udp))
        self.serial.setChecked(bool(settings.serial))
        self._filled = True
        self._show_state()

    def _fill_afresh(self, problem: str) -> None:
        self.notice.say(problem)
        self._fill((OutputSettings(), []))

    def _complain(self, line: str) -> None:
        self.notice.say(reworded(line))

    def _follow(self) -> None:
        """The state changes with each chunk, but seldom in what is shown here."""
        state = self._bridge.state
        seen = state and (state.outputs, state.source, state.run is None)
        if seen != self._seen:
            self._seen = seen
            self._show_state()

    def _show_state(self) -> None:
        bridge = self._bridge
        outputs = bridge.state.outputs if bridge.state else OutputState()
        free = self._filled and not outputs.armed and not bridge.busy
        self.status.say(*((bridge.busy, "warning") if bridge.busy else output_summary(outputs)))
        self._wiring.setEnabled(free)
        self._show_binding(outputs)
        self.arm.setEnabled(free and self._shown is not None)
        self.disarm.setEnabled(outputs.armed)
        for check in self.checks:
            check.setEnabled(free and not bridge.running)
        for pulse in self.pulses:
            pulse.setEnabled(outputs.test_mode and not (bridge.running or bridge.busy))

    def _show_binding(self, outputs: OutputState) -> None:
        engine = self._bridge.engine
        bound = engine.arming.binding if engine and outputs.armed else None
        self._bound_to.setText("The run is bound to" if bound else "Arming binds the run to")
        try:
            self._shown = bound or self._bridge.controller.binding(self._settings())
        except InputError as error:
            self._shown = None
            self.warnings.say(reworded(describe(error)), "warning")
        else:
            lines = filter(None, (outputs.reason and outputs.warning, *self._shown.warnings))
            self.warnings.say(reworded("\n".join(lines)), "warning")
        for heading, text in self.bound.items():
            text.setText(self._shown.rows()[heading] if self._shown else "")
        if bound:
            self.test_mode.setChecked(bound.outputs.test_mode)

    def _settings(self) -> OutputSettings:
        address, port = self.address.text().strip(), self.port.currentText().strip()
        if (self.udp.isChecked() and not address) or (self.serial.isChecked() and not port):
            raise InputError("A ticked output has no address or port. Fill it in, or untick it.")
        return OutputSettings(
            self.lsl.isChecked(),
            address if self.udp.isChecked() else None,
            port if self.serial.isChecked() else None,
            self.baud.currentData(),
            self.test_mode.isChecked(),
            self.rig.text(),
        )

    def _arm(self) -> None:
        if shown := self._shown:
            self._bridge.arm(shown.outputs, lambda: save_outputs(shown.outputs), shown)

    def _check(self, side: str) -> None:
        settings = self._settings()
        if not settings.receivers:
            raise InputError("There is no output to check. Choose LSL, UDP or a serial port.")
        check = partial(self._bridge.check_wiring, settings, side, lambda: save_outputs(settings))
        ask(self, wiring_question(settings, side), "Switch it on", check)

    def _pulse(self, side: str) -> None:
        self._bridge.send(lambda engine: engine.test_pulse(f"{side}_hand"))

    def done(self, result: int) -> None:
        """Keep a new rig name on closing, since unarmed runs publish under it too."""
        controller = self._bridge.controller
        if self._filled and self.rig.text().strip() != controller.rig:
            try:
                save_outputs(settings := self._settings())
                controller.rig = settings.rig
            except (InputError, OSError) as error:
                self._bridge.failed.emit(describe(error))
        super().done(result)
