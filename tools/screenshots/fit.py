"""Finds what a small screen or a keyboard could not reach in a window."""

from collections import Counter

from PyQt6.QtCore import QPoint, QRect, QSize, Qt
from PyQt6.QtGui import QKeySequence
from PyQt6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSpinBox,
    QComboBox,
    QHeaderView,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QScrollArea,
    QSlider,
    QTabBar,
    QWidget,
)

# What a title bar and a task bar leave of 1366x768, and of 1920x1080 at 200% scale.
LAPTOP, SCALED = QSize(1366, 700), QSize(960, 480)
_CONTROLS = (
    QAbstractButton,
    QComboBox,
    QAbstractSpinBox,
    QLineEdit,
    QPlainTextEdit,
    QSlider,
    QAbstractItemView,
    QTabBar,
)
_PADDING = 10  # pixels that a button needs beside its text


def misfits(window: QWidget, room: QSize) -> list[str]:
    """Word each fault of a window that is shown, and has been asked to fit into `room`.

    A page may scroll up and down. Nothing may need scrolling sideways, be cut off, be out of
    reach of Tab, or share its Alt key.
    """
    seen = [w for w in window.findChildren(QWidget) if w.isVisible() and w.window() is window]
    faults = []
    if window.width() > room.width() or window.height() > room.height():
        faults.append(f"it needs {window.width()}x{window.height()}")
    for widget in seen:
        if isinstance(widget, QScrollArea) and (bar := widget.horizontalScrollBar()):
            faults += [f"it scrolls sideways by {bar.maximum()}"] * bool(bar.maximum())
        if _is_cut_off(widget):
            faults.append(f"{_name(widget)} is cut off")
        if _is_control(widget) and not _takes_tab(widget):
            faults.append(f"Tab does not reach {_name(widget)}")
    keyed = (w for w in seen if isinstance(w, QAbstractButton) or _has_buddy(w))
    keys: Counter[str] = Counter(
        QKeySequence.mnemonic(_text(w)).toString() for w in keyed if w.isEnabled()
    )
    return faults + [f"{key} has {count} uses" for key, count in keys.items() if key and count > 1]


def _has_buddy(widget: QWidget) -> bool:
    return isinstance(widget, QLabel) and widget.buddy() is not None


def _text(widget: QWidget) -> str:
    return widget.text() if isinstance(widget, QAbstractButton | QLabel) else ""


def _name(widget: QWidget) -> str:
    return repr(_text(widget)[:40] or widget.accessibleName() or type(widget).__name__)


def _is_cut_off(widget: QWidget) -> bool:
    parent = widget.parentWidget()
    if not (isinstance(widget, QPushButton | QLabel) and widget.text() and parent):
        return False
    if not QRect(QPoint(), parent.size()).contains(widget.geometry()):
        return True
    if isinstance(widget, QPushButton):
        text = widget.fontMetrics().size(Qt.TextFlag.TextShowMnemonic, widget.text())
        return text.width() + _PADDING > widget.width() or text.height() > widget.height()
    if widget.wordWrap():
        return widget.heightForWidth(widget.width()) > widget.height() + 2
    return widget.sizeHint().width() > widget.width() + 2


def _is_control(widget: QWidget) -> bool:
    """Parts of a control, such as a spin box's field, are reached through it."""
    part = isinstance(widget.parentWidget(), _CONTROLS) or isinstance(widget, QHeaderView)
    return isinstance(widget, _CONTROLS) and widget.isEnabled() and not part


def _takes_tab(widget: QWidget) -> bool:
    """Of radio buttons Tab reaches one, and the arrows the others."""
    grouped = isinstance(widget, QAbstractButton) and widget.autoExclusive()
    return grouped or widget.focusPolicy() not in (
        Qt.FocusPolicy.NoFocus,
        Qt.FocusPolicy.ClickFocus,
    )
