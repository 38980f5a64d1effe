"""One patient's record: a heading, and a tab for each part."""

from functools import partial
from typing import Any

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QSizePolicy, QTabWidget, QWidget

from bci_online.gui import theme
from bci_online.gui.clinic.actions import Actions
from bci_online.gui.clinic.dialogs import DeleteDialog, PatientDialog
from bci_online.gui.clinic.history import ChangesTab, DeletedTab
from bci_online.gui.clinic.models import ModelsTab
from bci_online.gui.clinic.notes import NotesTab
from bci_online.gui.clinic.scores import ScoresTab
from bci_online.gui.clinic.tab import Tab, text_box
from bci_online.gui.clinic.visits import DoseTab, VisitsTab
from bci_online.gui.widgets import button, column, label, row
from bci_online.records.store.course import progress
from bci_online.records.store.notes import Note
from bci_online.records.store.patients import Patient
from bci_online.records.store.stored_visit import comparable
from bci_online.records.store.visit_store import visits_of
from bci_online.records.text import one_line
from bci_online.records.trend import trend

_TABS = f"""
QTabWidget::pane {{ border: none; }}
QTabBar::tab {{ border: none; border-radius: 6px; }}
QTabBar::tab:selected {{ background: {theme.ACCENT_PALE}; color: {theme.ACCENT}; }}
QTabBar::tab:selected:focus {{ border: 2px solid {theme.TEXT}; padding: 6px 16px; }}
"""


class Record(QWidget):
    """Shows the `patient` last given to `show_patient`. Its tabs are attributes, by name."""

    visit_requested = pyqtSignal(str, arguments=["patient_id"])
    appearance_requested = pyqtSignal(object, arguments=["patient"])
    plan_requested = pyqtSignal(object, arguments=["patient"])
    closed = pyqtSignal(arguments=[])

    def __init__(self, actions: Actions) -> None:
        super().__init__()
        self.patient, self._actions = Patient(""), actions
        self._title, self.summary = label("", "title", wrap=False), label("", "muted")
        self._title.setMaximumWidth(300)
        top = row(
            button("&All patients", self.closed.emit),
            self._title,
            None,
            button("&Edit…", self._edit),
            button("Visit &plan…", lambda: self.plan_requested.emit(self.patient)),
            button("Start &visit", lambda: self.visit_requested.emit(self.patient.id), "primary"),
        )
        self.visits, self.dose, self.notes = VisitsTab(actions), DoseTab(actions), NotesTab(actions)
        self.scores, self.models = ScoresTab(actions), ModelsTab(actions)
        self.changes, self.deleted = ChangesTab(actions), DeletedTab(actions)
        self._tabs: list[Tab[Any]] = [self.visits, self.dose, self.notes, self.scores]
        self._tabs += [self.models, self.changes, self.deleted]
        self.tabs = QTabWidget()
        self.tabs.setStyleSheet(_TABS)
        for tab in self._tabs:
            self.tabs.addTab(tab, tab.title)
        self.tabs.addTab(self._details_tab(), "Details")
        self._about = label("", wrap=False)  # the start of the patient's notes
        self._about.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setLayout(column(top, self.summary, self._about, self.tabs, grow=self.tabs))

    def show_patient(self, patient: Patient) -> None:
        """Read the record afresh. Raises InputError if it is damaged; it can still be deleted."""
        if patient.key != self.patient.key:
            for tab in self._tabs:  # an error must not leave another's rows under this name
                tab.clear(patient)
            self.summary.clear()
        self.patient = patient
        self._title.setText(patient.id)
        self._show_details()
        visits = visits_of(patient)
        side = f"{patient.affected_side} side affected" if patient.affected_side else ""
        change = str(trend([visit.score for visit in comparable(visits)]))
        first_line = ", ".join(filter(None, (side.capitalize(), progress(patient, visits))))
        self.summary.setText(f"{first_line}. Trend: {change}" if change else first_line)
        for tab in self._tabs:
            tab.show_visits(patient, visits)

    def go_to(self, note: Note | None = None) -> None:
        """Put the keyboard on this note, or with None on the visits."""
        tab = self.notes if note else self.visits
        self.tabs.setCurrentWidget(tab)
        self.notes.search.clear()
        if note in self.notes.items:
            self.notes.table.selectRow(self.notes.items.index(note))
        tab.table.setFocus()

    def _details_tab(self) -> QWidget:
        self._details, tab = text_box("The patient's details"), QWidget()
        look = button(
            "&Language and picture…", lambda: self.appearance_requested.emit(self.patient)
        )
        delete = button("&Delete the patient…", self._delete)
        layout = column(self._details, row(look, None, delete), grow=self._details)
        layout.setContentsMargins(0, 8, 0, 0)
        tab.setLayout(layout)
        return tab

    def _show_details(self) -> None:
        patient = self.patient
        details = {
            "ID": patient.id,
            "Affected side": patient.affected_side,
            "Planned visits": patient.planned_visits,
            "Usual protocol": patient.protocol,
            "Usual headset": patient.profile,
            "Usual connection": patient.source,
        }
        lines = [f"{name}: {value or 'not given'}" for name, value in details.items()]
        about = one_line(patient.notes)
        self._about.setText(f"{about[:80]}… (all under Details)" if about[100:] else about)
        self._about.setVisible(bool(about))
        self._details.setPlainText("\n".join([*lines, "", patient.notes]))

    def _edit(self) -> None:
        PatientDialog(self, self.patient, lambda _: self._actions.changed.emit()).open()

    def _delete(self) -> None:
        DeleteDialog(self, self.patient, partial(self._actions.delete, self.patient)).open()
