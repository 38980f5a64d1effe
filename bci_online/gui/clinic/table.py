"""A read-only table of plain text, in which one row is selected."""

from collections.abc import Sequence
from typing import Any

from PyQt6.QtCore import QAbstractTableModel, QModelIndex, Qt
from PyQt6.QtWidgets import QHeaderView, QSizePolicy, QTableView

_ROOT = QModelIndex()


class _Rows(QAbstractTableModel):
    def __init__(self, header: Sequence[str]) -> None:
        super().__init__()
        self.header = header
        self.rows: Sequence[Sequence[str]] = ()

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: QModelIndex = _ROOT) -> int:
        return len(self.header)

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        shown = role == Qt.ItemDataRole.DisplayRole
        return self.rows[index.row()][index.column()] if shown else None

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole
    ) -> Any:
        shown = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return self.header[section] if shown else None


class TableView(QTableView):
    """Shows rows of text under `header`. `name` is what a screen reader calls it."""

    def __init__(
        self, name: str, header: Sequence[str], stretch: int, row_height: int = 34
    ) -> None:
        """Column `stretch` takes the width that the others leave."""
        super().__init__()
        self._rows, self._stretch = _Rows(header), stretch
        self.setModel(self._rows)
        self.setAccessibleName(name)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setSelectionMode(self.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        self.setWordWrap(False)
        # It takes the height that is left, so that a small screen scrolls it and not the page.
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.setMinimumHeight(2 * row_height + 8)
        self.setAlternatingRowColors(True)
        top, side = self.horizontalHeader(), self.verticalHeader()
        assert top is not None and side is not None  # an empty header is false
        side.hide()
        side.setDefaultSectionSize(row_height)
        top.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        top.setHighlightSections(False)
        top.setSectionResizeMode(stretch, QHeaderView.ResizeMode.Stretch)

    @property
    def rows(self) -> Sequence[Sequence[str]]:
        """The texts shown, row by row."""
        return self._rows.rows

    @property
    def selected(self) -> int | None:
        """The index of the selected row; None if there is no row."""
        index = self.currentIndex()
        return index.row() if index.isValid() else None

    def fill(self, rows: Sequence[Sequence[str]], select: int = 0) -> None:
        """Replace all rows, fit the columns, and select one; -1 is the last."""
        self._rows.beginResetModel()
        self._rows.rows = rows
        self._rows.endResetModel()
        for index, texts in enumerate(zip(self._rows.header, *rows, strict=True)):
            if index != self._stretch:  # Qt's own fitting would ask for every cell
                width = max(map(self.fontMetrics().horizontalAdvance, set(texts)))
                self.setColumnWidth(index, min(width + 22, 300))
        if rows:
            self.selectRow(select % len(rows))
