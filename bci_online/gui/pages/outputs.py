"""Setting up, arming and testing the outputs."""

from functools import partial

from PyQt6.QtWidgets import QCheckBox, QLineEdit, QWidget

from bci_online.gui.bridge import EngineBridge
from bci_online.gui.pages.base import Dialog, plain, reworded
from bci_online.gui.tasks import background
from bci_online.gui.widgets import Notice, Tone, button, choice, column, form, label, row, select
from bci_online.outputs.gate import OutputState
from bci_online.outputs.settings import DEFAULT_UDP, OutputSettings, load_outputs, save_outputs
from bci_online.sources.connect import serial_ports
from calibration_free.errors import InputError

_BAUDS = (9600, 19200, 38400, 57600, 115200)


def output_summary(outputs: OutputState) -> tuple[str, Tone]:
    if outputs.on:
        return f"Trigger ON: {plain(outputs.on).lower()}", "error"
    if outputs.armed:
        return f"Outputs armed{' in test mode' * outputs.test_mode}", "warning"
    return "Outputs off", "info"


class OutputsDialog(Dialog):
    def __init__(self, parent: QWidget, bridge: EngineBridge) -> None:
        super().__init__(parent, "Outputs")
        self.resize(780, 460)
        self._bridge, self._filled = bridge, False
        self.lsl, self.udp = QCheckBox("&LSL markers"), QCheckBox("&UDP / OSC")
        self.serial = QCheckBox("&Serial")
        self.address = QLineEdit(DEFAULT_UDP)
        self.address.setAccessibleName("Host and port")
        self.port = choice()
        self.port.setEditable(True)
        self.port.setAccessibleName("Serial port")
        self.baud = choice((f"{baud} baud", baud) for baud in _BAUDS)
        self.baud.setAccessibleName("Baud rate")
        self.test_mode = QCheckBox("&Test mode: allow test pulses, and replayed or simulated EEG")
        self.status = Notice()
        self.arm = button("&Arm", lambda: self.attempt(self._arm), "primary")
        self.disarm = button("&Disarm", lambda: bridge.send(lambda engine: engine.disarm()))
        self.pulses = [
            button(f"Test pulse: {side}", partial(self._pulse, side)) for side in ("left", "right")
        ]
        self._lay_out()
        bridge.changed.connect(self._show_state)
        bridge.failed.connect(self._complain)
        self._show_state()
        background(self, lambda: (load_outputs(), serial_ports()), self._fill, self._fill_afresh)

    def _lay_out(self) -> None:
        about = label(
            "For a stimulator, orthosis or game. Only a trigger is sent, never a dose: set that "
            "on the device. Arming lasts for one run. Esc switches everything off, in any window."
        )
        routes = form()
        routes.addRow(self.lsl, label("on the stream bci-online-outputs", "muted"))
        routes.addRow(self.udp, self.address)
        routes.addRow(self.serial, row(self.port, self.baud, grow=self.port))
        self._wiring = QWidget()
        self._wiring.setLayout(column(routes, self.test_mode))
        actions = row(self.arm, self.disarm, None, *self.pulses)
        self.arrange(column(about, self._wiring, None, self.status, actions), leave="D&one")

    def _fill(self, read: tuple[OutputSettings, list[tuple[str, str]]]) -> None:
        settings, ports = read
        settings = self._bridge.controller.wiring or settings
        self.port.addItems(device for device, _ in ports)
        self.port.setCurrentText(settings.serial or "")
        self.address.setText(settings.udp or DEFAULT_UDP)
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

    def _show_state(self) -> None:
        outputs = self._bridge.state.outputs if self._bridge.state else OutputState()
        self.status.say(*output_summary(outputs))
        self._wiring.setEnabled(self._filled and not outputs.armed)
        self.arm.setEnabled(self._filled and not outputs.armed)
        self.disarm.setEnabled(outputs.armed)
        if outputs.armed:
            self.test_mode.setChecked(outputs.test_mode)
        for pulse in self.pulses:
            pulse.setEnabled(outputs.test_mode and not self._bridge.running)

    def _arm(self) -> None:
        address, port = self.address.text().strip(), self.port.currentText().strip()
        if (self.udp.isChecked() and not address) or (self.serial.isChecked() and not port):
            raise InputError("A ticked output has no address or port. Fill it in, or untick it.")
        settings = OutputSettings(
            self.lsl.isChecked(),
            address if self.udp.isChecked() else None,
            port if self.serial.isChecked() else None,
            self.baud.currentData(),
            self.test_mode.isChecked(),
        )
        self._bridge.arm(settings, lambda: save_outputs(settings))

    def _pulse(self, side: str) -> None:
        self._bridge.send(lambda engine: engine.test_pulse(f"{side}_hand"))
