"""Small builders that keep every page alike."""

from collections.abc import Callable, Iterable
from typing import Any, Literal, TypeVar

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

Part = QWidget | QLayout | None  # None is a stretch
Tone = Literal["info", "good", "warning", "error"]
_Box = TypeVar("_Box", bound=QBoxLayout)


def label(text: str = "", role: str = "", wrap: bool = True) -> QLabel:
    """Roles: title, heading, figure, muted, or a Tone. Typed text is never read as HTML."""
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setWordWrap(wrap)
    made.setProperty("role", role)
    return made


def button(text: str, action: Callable[[], object], role: str = "") -> QPushButton:
    """Roles: primary, danger, armed, tab. An & marks the Alt key."""
    made = QPushButton(text)
    made.setProperty("role", role)
    made.setAutoDefault(True)  # so that Enter presses it as well as Space
    made.clicked.connect(lambda: action())
    return made


def choice(options: Iterable[tuple[str, Any]] = ()) -> QComboBox:
    """Offer (text, value) pairs. Long texts do not widen the window."""
    made = QComboBox()
    made.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    made.setMinimumContentsLength(12)
    for text, value in options:
        made.addItem(text, value)
    return made


def select(box: QComboBox, value: object) -> None:
    """Choose the option of this value, adding one if there is none."""
    values = [box.itemData(index) for index in range(box.count())]
    if value not in values:
        box.addItem(str(value), value)
    box.setCurrentIndex([*values, value].index(value))


def set_role(widget: QWidget, role: str) -> None:
    """Restyle a label or a button that is already on the screen."""
    if widget.property("role") != role and (style := widget.style()):
        widget.setProperty("role", role)
        style.unpolish(widget)
        style.polish(widget)


def _fill(box: _Box, parts: tuple[Part, ...], grow: Part) -> _Box:
    box.setContentsMargins(0, 0, 0, 0)
    box.setSpacing(10)
    for part in parts:
        if part is None:
            box.addStretch(1)
        elif isinstance(part, QLayout):
            box.addLayout(part, int(part is grow))
        else:
            box.addWidget(part, int(part is grow))
    return box


def row(*parts: Part, grow: Part = None) -> QHBoxLayout:
    """Lay parts out from left to right. `grow` is the one that takes the spare room."""
    return _fill(QHBoxLayout(), parts, grow)


def column(*parts: Part, grow: Part = None) -> QVBoxLayout:
    """Lay parts out from top to bottom. `grow` is the one that takes the spare room."""
    return _fill(QVBoxLayout(), parts, grow)


def card(*parts: Part, grow: Part = None) -> QFrame:
    """Frame a `column` of parts."""
    made = QFrame()
    made.setProperty("role", "card")
    layout = column(*parts, grow=grow)
    layout.setContentsMargins(16, 14, 16, 14)
    made.setLayout(layout)
    return made


def form(*fields: tuple[str | QLabel, QWidget | QLayout]) -> QFormLayout:
    """Lay out (name, field) rows. Each name is also what a screen reader says of its field."""
    made = QFormLayout()
    made.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    made.setSpacing(8)
    for name, field in fields:
        made.addRow(name, field)
        if isinstance(field, QWidget):
            field.setAccessibleName(
                (name if isinstance(name, str) else name.text()).replace("&", "")
            )
    return made


def scrolling(layout: QLayout) -> QScrollArea:
    """Hold `layout` in an area that scrolls only where the screen is too small for it."""
    inside, area = QWidget(), QScrollArea()
    inside.setLayout(layout)
    area.setWidget(inside)
    area.setWidgetResizable(True)
    area.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)  # asks no height
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return area


def ask(parent: QWidget, question: str, yes: str, then: Callable[[], object]) -> None:
    """Open a question and return. Only the button `yes` calls `then`; Enter and Esc cancel."""
    box = QMessageBox(QMessageBox.Icon.Warning, "bci-online", question, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    agree = box.addButton(yes, QMessageBox.ButtonRole.AcceptRole)
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    box.finished.connect(lambda: then() if box.clickedButton() is agree else None)
    box.open()


class Notice(QLabel):
    """One tinted line, hidden while there is nothing to say."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setWordWrap(True)
        self.setProperty("role", "info")  # Qt takes the padding from the first style only
        self.hide()

    def say(self, text: str | None, tone: Tone = "error") -> None:
        """Show `text`, or hide the notice if it is empty."""
        self.setText(text or "")
        set_role(self, tone)
        self.setVisible(bool(text))
