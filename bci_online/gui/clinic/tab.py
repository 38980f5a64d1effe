"""What the tabs of a record share: a table of items, a line on the selected one, and buttons."""

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from PyQt6.QtWidgets import QPlainTextEdit, QPushButton, QSizePolicy, QWidget

from bci_online.gui.clinic.actions import Actions
from bci_online.gui.clinic.table import TableView
from bci_online.gui.widgets import Part, button, column, row
from bci_online.records.store.patients import Patient
from bci_online.records.store.stored_visit import StoredVisit

Item = TypeVar("Item")


class Tab(QWidget, Generic[Item]):
    """One tab. A subclass calls `arrange` once, and `fill` from its `load`.

    Args:
        title: Of the tab, and of its table for a screen reader.
        stretch: The column that takes the width left over.
        nothing: What the line under an empty table says.
    """

    def __init__(
        self, actions: Actions, title: str, header: Sequence[str], stretch: int, nothing: str
    ) -> None:
        super().__init__()
        self.title, self.work, self.patient = title, actions, Patient("")
        self.visits: Sequence[StoredVisit] = ()
        self.items: Sequence[Item] = ()
        self.table, self.detail = TableView(title, header, stretch), text_box("Details", lines=2)
        self._nothing = nothing
        self._for_item: list[tuple[QPushButton, Callable[[Item], object]]] = []
        if selection := self.table.selectionModel():
            selection.currentChanged.connect(lambda: self._follow_selection())

    @property
    def selected(self) -> Item | None:
        """The item of the selected row, if there is one."""
        return None if self.table.selected is None else self.items[self.table.selected]

    def clear(self, patient: Patient) -> None:
        """Become another patient's, with nothing shown yet."""
        self.patient, self.visits = patient, ()
        self.fill([], [])

    def show_visits(self, patient: Patient, visits: Sequence[StoredVisit]) -> None:
        """Show the patient as the database has them now. Raises InputError if it cannot."""
        self.patient, self.visits = patient, visits
        self.load()

    def load(self) -> None:
        """Read what the tab shows of `patient` and `visits`, and `fill` the table."""
        raise NotImplementedError

    def describe(self, item: Item) -> str:
        """Word the selected item in full, since its row may be cut short."""
        return ""

    def item_button(
        self, text: str, action: Callable[[Item], object], when: Callable[[Item], object] = bool
    ) -> QPushButton:
        """Make a button that acts on the selected item, and is enabled if `when` it is true."""

        def act() -> None:
            if (item := self.selected) is not None:
                self.work.attempt(lambda: action(item))

        self._for_item.append((made := button(text, act), when))
        return made

    def arrange(self, *buttons: Part, above: Part = None) -> None:
        """Lay out `above`, the table, the line and the buttons."""
        parts = [*([above] if above else []), self.table, self.detail]
        layout = column(*parts, *([row(*buttons)] if buttons else []), grow=self.table)
        layout.setContentsMargins(0, 8, 0, 0)
        self.setLayout(layout)

    def fill(self, items: Sequence[Item], rows: Sequence[Sequence[str]], select: int = 0) -> None:
        """Show a row for each item. The selection stays if there are as many rows as before."""
        before = self.table.selected if len(items) == len(self.items) else None
        self.items = items
        self.table.fill(rows, select if before is None else before)
        self._follow_selection()

    def _follow_selection(self) -> None:
        item = self.selected
        self.detail.setPlainText(self._nothing if item is None else self.describe(item))
        for made, when in self._for_item:
            made.setEnabled(item is not None and bool(when(item)))


def text_box(name: str, lines: int | None = None) -> QPlainTextEdit:
    """Make a read-only box for text of any length. With `lines`, it is that high and scrolls."""
    box = QPlainTextEdit()
    box.setReadOnly(True)
    box.setTabChangesFocus(True)
    box.setAccessibleName(name)
    if lines:
        box.setFixedHeight(lines * box.fontMetrics().lineSpacing() + 16)
        box.setStyleSheet("QPlainTextEdit:!focus { background: transparent; border: none; }")
    else:
        box.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
    return box
