"""What keys and the wheel do in every window of the application, dialogs included."""

from typing import Any

from PyQt6.QtCore import QEvent, QObject, Qt
from PyQt6.QtGui import QKeyEvent, QWheelEvent
from PyQt6.QtWidgets import (
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLineEdit,
    QPlainTextEdit,
    QSlider,
    QWidget,
)

from bci_online.gui.bridge import EngineBridge

_ARROWS: dict[int, str] = {Qt.Key.Key_Left: "left_hand", Qt.Key.Key_Right: "right_hand"}
_TYPING = (QLineEdit, QPlainTextEdit, QAbstractSpinBox)
_SETTINGS = (QComboBox, QAbstractSpinBox, QSlider)
_OFFERED = QEvent.Type.ShortcutOverride  # comes before a shortcut can claim the key


class Keys(QObject):
    """An event filter, because a modal dialog or an open list would block a shortcut."""

    def __init__(self, bridge: EngineBridge) -> None:
        super().__init__(bridge)  # type: ignore[arg-type]  # the stub wants Self
        self._bridge = bridge
        self._held: list[str] = []
        self._app: Any = QApplication.instance()
        self._app.installEventFilter(self)

    def release(self) -> None:
        """Stop filtering, as the window closes."""
        self._app.removeEventFilter(self)

    def eventFilter(self, target: QObject | None, event: QEvent | None) -> bool:
        """Stop on Esc, steer the simulator with the arrows, and keep the wheel off settings."""
        if isinstance(event, QWheelEvent) and isinstance(target, _SETTINGS):
            event.ignore()  # so that it scrolls the page, and never changes a side or a limit
            return True
        if not isinstance(event, QKeyEvent):
            if self._held and event and event.type() == QEvent.Type.WindowDeactivate:
                self._hold([])  # the release will go to another program
            return False
        if event.key() == Qt.Key.Key_Escape and event.type() != QEvent.Type.KeyRelease:
            self._bridge.stop()
        elif event.key() in _ARROWS and event.type() != _OFFERED and isinstance(target, QWidget):
            return self._steer(event)
        return False

    def _steer(self, event: QKeyEvent) -> bool:
        hand, connection = _ARROWS[event.key()], self._bridge.connection
        others = [held for held in self._held if held != hand]
        if event.type() == QEvent.Type.KeyRelease:
            if not event.isAutoRepeat():
                self._hold(others)
            return False
        simulated = self._bridge.running and connection and connection.kind == "simulator"
        if not simulated or isinstance(QApplication.focusWidget(), _TYPING):
            return False
        self._hold([*others, hand])
        return True

    def _hold(self, hands: list[str]) -> None:
        self._held = hands
        self._bridge.send(lambda engine: engine.imagine(hands[-1] if hands else None))
