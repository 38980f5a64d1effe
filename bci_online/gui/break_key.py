"""The one key with which the patient asks for a break. A foot switch acts as a key."""

from collections.abc import Callable
from typing import Any

from PyQt6.QtCore import QEvent, QObject, Qt, pyqtSignal
from PyQt6.QtGui import QKeyEvent, QKeySequence
from PyQt6.QtWidgets import QAbstractSpinBox, QApplication, QLineEdit, QPlainTextEdit

from bci_online.gui.choices import recall, remember
from calibration_free.errors import InputError

USUAL_KEY = "F8"  # it types nothing, so it also works while a note is being written
_TAKEN = ("Esc", "Tab", "Shift+Backtab", "P", "S", "N", "F1", "F11", "Ctrl+O")
_MODIFIERS = (Qt.Key.Key_Shift, Qt.Key.Key_Control, Qt.Key.Key_Alt, Qt.Key.Key_Meta)
_TYPING = (QLineEdit, QPlainTextEdit, QAbstractSpinBox)
_OFFERED = QEvent.Type.ShortcutOverride  # comes before a shortcut can claim the key


def break_key() -> str:
    """Return this computer's break key, as Qt spells it."""
    return recall("break_key") or USUAL_KEY


def key_name(event: QKeyEvent) -> str:
    """Spell the key of an event with its modifiers; "" for a modifier alone."""
    if event.key() in (0, Qt.Key.Key_unknown, *_MODIFIERS):
        return ""
    return QKeySequence(event.keyCombination()).toString().replace("Num+", "")


def types(key: str) -> bool:
    """Tell whether a text field has a use for this key."""
    return not (key.startswith("F") and key[1:].isdigit()) and key not in ("PgUp", "PgDown")


class BreakKey(QObject):
    """Hears the key in every window and dialog, whenever `wanted()` says that a patient is there.

    It then reaches no button. In a text field a key that types does so, unless it is held down.
    """

    pressed = pyqtSignal(arguments=[])

    def __init__(self, parent: QObject, wanted: Callable[[], bool]) -> None:
        super().__init__(parent)  # type: ignore[arg-type]  # the stub wants Self
        self.key, self._wanted = break_key(), wanted
        self._learner: Callable[[str], object] | None = None
        self._heard = False  # the key is down, and has been reported
        self._app: Any = QApplication.instance()
        self._app.installEventFilter(self)

    def release(self) -> None:
        """Stop listening, as the window closes."""
        self._app.removeEventFilter(self)

    def listen(self, learner: Callable[[str], object] | None) -> None:
        """Give the name of the next key to `learner`, and to nothing else. Esc is never taken."""
        self._learner = learner

    def use(self, key: str) -> None:
        """Make this the computer's break key. InputError if the application needs it."""
        if key in _TAKEN:
            raise InputError(f"{key} has a use already. Choose another, or reset the switch.")
        self.key = key
        remember("break_key", key)

    def eventFilter(self, target: QObject | None, event: QEvent | None) -> bool:
        """Take the break key, or a key that is being taught."""
        if not isinstance(event, QKeyEvent) or event.key() == Qt.Key.Key_Escape:
            return False
        name, down = key_name(event), event.type() == QEvent.Type.KeyPress
        if self._learner and name:
            if down and not event.isAutoRepeat():
                learner, self._learner, self._heard = self._learner, None, True
                learner(name)
        elif name != self.key or not self._wanted() or self._is_typed(event):
            return False
        elif down and not (event.isAutoRepeat() and self._heard):
            self._heard = True
            self.pressed.emit()
        if event.type() == _OFFERED:
            event.accept()
        return True

    def _is_typed(self, event: QKeyEvent) -> bool:
        field = QApplication.focusWidget()
        typing = isinstance(field, _TYPING) and not field.isReadOnly() and types(self.key)
        if typing and not event.isAutoRepeat():
            self._heard = False
        return typing and not event.isAutoRepeat()
