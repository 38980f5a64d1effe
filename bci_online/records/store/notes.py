"""The notes of a visit, among them adverse events. Those typed during a run are here too."""

import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from bci_online.records.note_kinds import ADVERSE_KINDS, PLAIN
from bci_online.records.store.changes import log_change
from bci_online.records.store.database import connect, insert, new_key, now, update
from bci_online.records.store.patient_record import Patient, folded, typed_text
from bci_online.records.store.stored_visit import StoredVisit, of_most_real_eeg
from bci_online.records.store.visit_store import read_summaries, visits_of
from calibration_free.errors import InputError


@dataclass(frozen=True)
class Note:
    """Something that a therapist wrote down.

    Attributes:
        visit: The key of its visit.
        kind: PLAIN, or one of ADVERSE_KINDS.
        text: As typed. An adverse event may have none.
        run, time_s: For a note typed during a run, that run's key and the seconds into it.
    """

    key: str
    visit: str
    written: datetime
    kind: str
    text: str
    run: str | None = None
    time_s: float | None = None

    @property
    def adverse(self) -> bool:
        """Whether this is an adverse event, which the next visit starts by showing."""
        return self.kind != PLAIN

    @property
    def title(self) -> str:
        """The kind in words: "Note", or such as "Adverse event: pain"."""
        return f"Adverse event: {self.kind}" if self.adverse else "Note"

    def matches(self, words: str) -> bool:
        """Tell whether the text or the adverse kind holds every word, in any letter case."""
        searched = folded(f"{self.title if self.adverse else ''} {self.text}")
        return all(word in searched for word in folded(words).split())


def notes_of(patient: Patient, removed: bool = False) -> list[Note]:
    """Return the notes of a patient's visits, in order of visit and then of writing.

    Those of a deleted run or visit are left out. With `removed`, return those taken back.
    """
    read_summaries(patient)
    with connect() as db:
        return [_note(row) for row in _rows(db, removed, patient.key)]


def search_notes(words: str) -> list[tuple[str, Note]]:
    """Return (patient's key, note) for every patient's notes that hold all these words.

    No recording is opened. So a note typed during a run of database version 1 is found only
    once that patient's record has been read.
    """
    with connect() as db:
        notes = [(row["patient"], _note(row)) for row in _rows(db, removed=False)]
    return [(patient, note) for patient, note in notes if note.matches(words)]


def recent_adverse_events(patient: Patient, open_visit: str | None = None) -> list[Note]:
    """Return the adverse events that a visit starts by showing.

    They are those of the last visit, and any written down since it began, for whichever visit.
    The last visit is the last on the patient's most real EEG: trying the simulator hides none.
    """
    earlier = [visit for visit in visits_of(patient) if visit.key != open_visit]
    if not earlier:
        return []
    last = of_most_real_eeg(earlier)[-1]
    return [
        note
        for note in notes_of(patient)
        if note.adverse and (note.visit == last.key or note.written >= last.started)
    ]


def add_note(visit: StoredVisit, text: str, kind: str = PLAIN) -> None:
    """Add a note to a visit, during it or at any time afterwards.

    Raises:
        InputError: for an unknown kind, an empty plain note, or text that cannot be kept as it is.
    """
    row = {"visit": visit.key} | _checked(text, kind)
    with connect(write=True) as db:
        insert(db, "notes", row)


def edit_note(patient: Patient, note: Note, text: str, kind: str) -> str:
    """Put a new note in the place of one, which stays among the removed. Returns the log's line."""
    row = {"visit": note.visit, "run": note.run, "time_s": note.time_s} | _checked(text, kind)
    with connect(write=True) as db:
        update(db, "notes", note.key, {"removed": now().isoformat()})
        insert(db, "notes", row)
        return log_change(db, patient, f"Edited {_named(note)}. The earlier wording is kept.")


def remove_note(patient: Patient, note: Note) -> str:
    """Take a note back. One typed during a run stays in its recording. Returns the log's line."""
    with connect(write=True) as db:
        update(db, "notes", note.key, {"removed": now().isoformat()})
        return log_change(db, patient, f"Removed {_named(note)}.")


def bring_back_note(patient: Patient, note: Note) -> str:
    """Undo `remove_note`. Returns the log's line."""
    with connect(write=True) as db:
        update(db, "notes", note.key, {"removed": None})
        return log_change(db, patient, f"Brought back {_named(note)}.")


def _named(note: Note) -> str:
    # Without its text, which must leave with the visit if that is moved to another patient.
    return f"the {'adverse event' if note.adverse else 'note'} of {note.written:%Y-%m-%d %H:%M}"


def _checked(text: str, kind: str) -> dict[str, str]:
    if kind not in (PLAIN, *ADVERSE_KINDS):
        raise InputError(f"'{kind}' is no adverse event. Choose {', '.join(ADVERSE_KINDS)}.")
    if kind in (PLAIN, "other") and not text.strip():
        raise InputError("The note is empty. Type what happened.")
    text = typed_text(text, "The note")
    return {"key": new_key(), "written": now().isoformat(), "kind": kind, "text": text}


def _rows(
    db: sqlite3.Connection, removed: bool, patient_key: str | None = None
) -> Sequence[sqlite3.Row]:
    return db.execute(
        """SELECT notes.*, patient FROM notes JOIN visits ON visits.key = notes.visit
        WHERE patient = coalesce(?, patient) AND (notes.removed IS NOT NULL) = ? AND EXISTS (
            SELECT 1 FROM runs WHERE runs.visit = notes.visit AND runs.removed IS NULL
            AND runs.key = coalesce(notes.run, runs.key))
        ORDER BY started_s, julianday(written), notes.rowid""",
        (patient_key, removed),
    ).fetchall()


def _note(row: sqlite3.Row) -> Note:
    fields = {name: row[name] for name in Note.__annotations__}
    fields["written"] = datetime.fromisoformat(row["written"])
    return Note(**fields)
