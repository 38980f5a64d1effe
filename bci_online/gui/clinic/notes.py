"""A visit's notes and adverse events: writing, finding, and showing them as a visit starts."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from itertools import takewhile

from PyQt6.QtWidgets import QLineEdit, QPlainTextEdit, QWidget

from bci_online.gui.clinic.actions import Actions
from bci_online.gui.clinic.dialogs import Question, confirm, typed
from bci_online.gui.clinic.tab import Tab, text_box
from bci_online.gui.clinic.table import TableView
from bci_online.gui.page import Dialog
from bci_online.gui.tasks import background
from bci_online.gui.widgets import button, choice, column, form, label, select
from bci_online.records.note_kinds import ADVERSE_KINDS, PLAIN
from bci_online.records.store import notes
from bci_online.records.store.notes import Note
from bci_online.records.store.patients import Patient, all_patients
from bci_online.records.store.stored_visit import StoredVisit
from bci_online.records.store.visit_store import patients_lacking_summaries, read_summaries
from bci_online.records.text import clock, counted, one_line

_MOST_MATCHES = 500  # that a search of all patients lists


class NoteDialog(Question):
    """Adds a note to one of `visits`, at first `visit`; or edits `note`, which is of `visit`."""

    def __init__(
        self,
        parent: QWidget,
        actions: Actions,
        patient: Patient,
        visits: Sequence[StoredVisit],
        visit: StoredVisit,
        note: Note | None = None,
    ) -> None:
        super().__init__(parent, "Edit the note" if note else "Add a note")
        self.visit = choice((f"{v.number}, on {v.started:%Y-%m-%d %H:%M}", v) for v in visits)
        self.visit.setCurrentIndex(visits.index(visit))
        self.visit.setEnabled(note is None)
        adverse = ((f"Adverse event: {kind}", kind) for kind in ADVERSE_KINDS)
        self.kind = choice([("Note", PLAIN), *adverse])
        select(self.kind, note.kind if note else PLAIN)
        self.text = QPlainTextEdit(note.text if note else "")
        self.text.setTabChangesFocus(True)
        self.text.setMaximumHeight(130)

        def save() -> None:
            text, kind, chosen = typed(self.text), self.kind.currentData(), self.visit.currentData()
            if note:
                line = notes.edit_note(patient, note, text, kind)
            else:
                notes.add_note(chosen, text, kind)
                line = f"Added to visit {chosen.number} of '{patient.id}'."
            actions.change(lambda: line)

        fields = form(("&Visit", self.visit), ("&Kind", self.kind), ("&Text", self.text))
        shown_again = label("An adverse event is shown again when the next visit starts.", "muted")
        self.ask("Save", save, fields, shown_again)
        self.text.setFocus()


class NotesTab(Tab[Note]):
    """The notes of all of a patient's visits that `search` leaves."""

    def __init__(self, actions: Actions) -> None:
        super().__init__(actions, "Notes", ("Visit", "Written", "Kind", "Text"), 3, "No note.")
        self._all: list[Note] = []
        self.search = _search_box()
        self.search.setFixedWidth(300)
        self.search.textChanged.connect(lambda: self._filter())
        self._add = button("Add a &note…", lambda: self._write(self.visits[-1]))
        edit = self.item_button(
            "E&dit the note…", lambda note: self._write(self._visit(note), note)
        )
        self.table.activated.connect(edit.click)
        remove = self.item_button("&Remove…", self._ask_remove)
        self.arrange(self._add, edit, remove, None, self.search)

    def clear(self, patient: Patient) -> None:
        self._all = []
        self._add.setEnabled(False)
        super().clear(patient)

    def load(self) -> None:
        self._all = notes.notes_of(self.patient)
        self._add.setEnabled(bool(self.visits))
        self._filter()

    def describe(self, item: Note) -> str:
        numbers = {run.key: number for number, run in enumerate(self._visit(item).runs, 1)}
        if item.run in numbers and item.time_s is not None:
            return f"In run {numbers[item.run]}, at {clock(item.time_s)}: {item.text}"
        return item.text

    def _filter(self) -> None:
        found = [note for note in self._all if note.matches(self.search.text())]
        self.fill(found, [(str(self._visit(note).number), *_cells(note)) for note in found], -1)

    def _visit(self, note: Note) -> StoredVisit:
        return next(visit for visit in self.visits if visit.key == note.visit)

    def _write(self, visit: StoredVisit, note: Note | None = None) -> None:
        NoteDialog(self, self.work, self.patient, self.visits, visit, note).open()

    def _ask_remove(self, note: Note) -> None:
        remove = partial(self.work.change, partial(notes.remove_note, self.patient, note))
        text = f"{note.title}: {_cells(note)[-1]}\nThe tab 'Deleted' can bring it back."
        confirm(self, "Remove this note?", text, "Remove", remove, "danger")


class SearchDialog(Dialog):
    """Searches the notes of every patient. `then` gets the patient and the note chosen."""

    def __init__(self, parent: QWidget, then: Callable[[Patient, Note], object]) -> None:
        super().__init__(parent, "Search all patients' notes")
        self._then = then
        self._found: list[tuple[Patient, Note]] = []
        self.search, self._count = _search_box(), label("", "muted", wrap=False)
        self.search.textChanged.connect(self._search)
        self.table = TableView("Notes found", ("Patient", "Written", "Kind", "Text"), 3)
        self.table.activated.connect(self._choose)
        self.choose = button("Open the record", self._choose, "primary")
        body = column(self.search, self.table, grow=self.table)
        self.arrange(body, self.choose, leave="Close", status=self._count)
        self.choose.setDefault(True)
        self.fit(900, 520)
        self._search("")
        self._read_older_records()

    def _read_older_records(self) -> None:
        """In a record of database version 1, the runs' notes are only in the recordings."""
        closed = threading.Event()
        self.finished.connect(lambda: closed.set())

        def read() -> None:
            for patient in takewhile(lambda _: not closed.is_set(), older):
                read_summaries(patient)

        def done(_: None) -> None:
            self.notice.say("")
            self._search(self.search.text())

        if older := patients_lacking_summaries():
            self.notice.say("Still reading the notes in older recordings…", "info")
            background(self, read, done, self.notice.say)

    def _search(self, words: str) -> None:
        def find() -> list[tuple[Patient, Note]]:
            patients = {patient.key: patient for patient in all_patients()}
            return [(patients[key], note) for key, note in reversed(notes.search_notes(words))]

        def show(found: list[tuple[Patient, Note]]) -> None:
            if words == self.search.text():  # else a later search is on its way
                self._found = found[:_MOST_MATCHES]
                self.table.fill([(patient.id, *_cells(note)) for patient, note in self._found])
                more = f"; the newest {_MOST_MATCHES} are shown" * (len(found) > _MOST_MATCHES)
                self._count.setText(f"{counted(len(found), 'note')}{more}")
                self.choose.setEnabled(bool(found))

        background(self, find, show, self.notice.say)

    def _choose(self) -> None:
        if self.table.selected is not None:
            found = self._found[self.table.selected]
            self.accept()
            self._then(*found)


class AdverseEventsDialog(Dialog):
    """Shows adverse events before a visit goes on. Rejecting it calls the visit off."""

    def __init__(self, parent: QWidget, patient: Patient, events: Sequence[Note]) -> None:
        super().__init__(parent, f"{counted(len(events), 'adverse event')} last time")
        self.text = text_box("Adverse events")
        lines = (f"{e.written:%Y-%m-%d}, {e.kind}{': ' * bool(e.text)}{e.text}" for e in events)
        self.text.setPlainText("\n\n".join(lines))
        advice = label(f"Ask {patient.id} about this before you start.", "warning")
        go_on = button("Go on with the visit", self.accept, "primary")
        self.arrange(column(advice, self.text, grow=self.text), go_on, leave="Not now")
        self.fit(620, 340)
        go_on.setDefault(True)
        go_on.setFocus()


def _search_box() -> QLineEdit:
    box = QLineEdit()
    box.setPlaceholderText("Find words, or a kind such as pain")
    box.setAccessibleName("Find in the notes")
    box.setClearButtonEnabled(True)
    return box


def _cells(note: Note) -> tuple[str, str, str]:
    return f"{note.written:%Y-%m-%d %H:%M}", note.title, one_line(note.text[:300])
