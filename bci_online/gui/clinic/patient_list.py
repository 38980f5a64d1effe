"""The list of patients, from which a visit starts with one click."""

from PyQt6.QtCore import QModelIndex, QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QPainter, QPolygonF, QResizeEvent
from PyQt6.QtWidgets import QLineEdit, QStyle, QStyledItemDelegate, QStyleOptionViewItem, QWidget

from bci_online.gui import theme
from bci_online.gui.canvas import block, pen
from bci_online.gui.clinic.actions import Actions
from bci_online.gui.clinic.correcting import FileRunDialog
from bci_online.gui.clinic.dialogs import PatientDialog
from bci_online.gui.clinic.notes import SearchDialog
from bci_online.gui.clinic.table import TableView
from bci_online.gui.widgets import Notice, button, column, label, row
from bci_online.records.store.corrections import unfiled_paths
from bci_online.records.store.overview import OVERVIEW_COLUMNS, Overview, overviews
from bci_online.records.store.patients import Patient, folded

_CURVE, START = OVERVIEW_COLUMNS.index("Trend"), len(OVERVIEW_COLUMNS) + 1  # the drawn columns
_NARROW_PX = 1100


class _Drawn(QStyledItemDelegate):
    """Draws the curves and the buttons: five hundred real widgets would open slowly."""

    def __init__(self, owner: "PatientList") -> None:
        super().__init__(owner)
        self._owner = owner

    def paint(
        self, painter: QPainter | None, option: QStyleOptionViewItem, index: QModelIndex
    ) -> None:
        super().paint(painter, option, index)
        assert painter
        selected = bool(option.state & QStyle.StateFlag.State_Selected)
        box = QRectF(option.rect).adjusted(6, 5, -10, -5)
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if index.column() == START:
            block(painter, theme.ACCENT_PALE, box, 6)
            painter.setPen(QColor(theme.ACCENT))
            painter.setFont(theme.font(15, bold=True))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, "Start visit")
        elif len(values := self._owner.shown[index.row()].accuracies) > 1:
            box.adjust(0, 3, 0, -3)
            step = box.width() / (len(values) - 1)
            heights = (box.height() * max(0.0, (value - 0.4) / 0.6) for value in values)
            points = [
                QPointF(box.left() + i * step, box.bottom() - h) for i, h in enumerate(heights)
            ]
            painter.setPen(pen(theme.CARD if selected else theme.ACCENT, 2))
            painter.drawPolyline(QPolygonF(points))
            painter.drawEllipse(points[-1], 2, 2)
        painter.restore()


class PatientList(QWidget):
    """Every patient's `Overview` as a row. `shown` holds those that the search leaves."""

    visit_requested = pyqtSignal(str, arguments=["patient_id"])
    opened = pyqtSignal(object, arguments=["patient"])
    note_chosen = pyqtSignal(object, object, arguments=["patient", "note"])

    def __init__(self, actions: Actions) -> None:
        super().__init__()
        self._all: list[Overview] = []
        self.shown: list[Overview] = []
        self.search, self.notice = QLineEdit(), Notice()
        self.search.setPlaceholderText("Find an ID")
        self.search.setAccessibleName("Find an ID")
        self.search.setClearButtonEnabled(True)
        self.search.setFixedWidth(260)
        self.search.textChanged.connect(lambda: self._filter())
        self.table = TableView(
            "Patients",
            (*OVERVIEW_COLUMNS[:_CURVE], "", *OVERVIEW_COLUMNS[_CURVE:], ""),
            START - 1,
            44,
        )
        for drawn in (_CURVE, START):
            self.table.setItemDelegateForColumn(drawn, _Drawn(self))
        self.table.clicked.connect(lambda at: self._start() if at.column() == START else None)
        self.table.activated.connect(lambda at: self._open() if at.column() != START else None)
        self._for_one = (
            button("&Open record", self._open),
            button("Start &visit", self._start, "primary"),
        )

        def file_run() -> None:
            FileRunDialog(self, actions.corrected).open()

        new = button("&New patient…", lambda: PatientDialog(self, None, self.opened.emit).open())
        notes = button("Search no&tes…", lambda: SearchDialog(self, self.note_chosen.emit).open())
        top = row(label("Patients", "title", wrap=False), None, self.search, notes, new)
        self._file = button("&File a run…", lambda: actions.attempt(file_run))
        keeping = button("&Back up all…", actions.back_up), button("&Restore…", actions.restore)
        bottom = row(*keeping, self._file, None, *self._for_one)
        self.setLayout(column(top, self.notice, self.table, bottom, grow=self.table))

    @property
    def selected(self) -> Patient | None:
        """The patient of the selected row, if there is one."""
        return None if self.table.selected is None else self.shown[self.table.selected].patient

    def refresh(self, select: Patient | None = None) -> None:
        """Read the list again, keeping the selection or moving it to `select`."""
        self._all = overviews()
        self._file.setVisible(bool(self._all and unfiled_paths()))
        self._filter(select)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        """On a small screen, the curve gives its room to the warnings."""
        self.table.setColumnHidden(_CURVE, self.width() < _NARROW_PX)
        super().resizeEvent(event)

    def _filter(self, select: Patient | None = None) -> None:
        select, wanted = select or self.selected, folded(self.search.text())
        self.shown = [item for item in self._all if wanted in folded(item.patient.id)]
        keys = [item.patient.key for item in self.shown]
        rows = [(*c[:_CURVE], "", *c[_CURVE:], "") for c in map(Overview.cells, self.shown)]
        self.table.fill(rows, keys.index(select.key) if select and select.key in keys else 0)
        for drawn in (_CURVE, START):
            self.table.setColumnWidth(drawn, 124)
        for action in self._for_one:
            action.setEnabled(bool(self.shown))
        self._advise()

    def _advise(self) -> None:
        cut = [item.patient.id for item in self._all if item.last_status == "interrupted"]
        if not self._all:
            self.notice.say("No patients yet. Choose 'New patient', or restore a backup.", "info")
        elif not self.shown:
            self.notice.say("No ID contains this text.", "info")
        else:
            names = ", ".join(cut[:5]) + (f" and {len(cut) - 5} more" if cut[5:] else "")
            line = f"The last visit of {names} was interrupted. What was recorded is in the record."
            self.notice.say(line if cut else "", "warning")

    def _start(self) -> None:
        if self.selected:
            self.visit_requested.emit(self.selected.id)

    def _open(self) -> None:
        if self.selected:
            self.opened.emit(self.selected)
