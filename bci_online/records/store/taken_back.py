"""All that was taken out of a record and can be brought back: runs, notes and scores."""

from bci_online.records.score import task_name
from bci_online.records.store import corrections
from bci_online.records.store.corrections import VisitPart
from bci_online.records.store.notes import Note, bring_back_note, notes_of
from bci_online.records.store.patient_record import Patient
from bci_online.records.store.scales import ScaleScore, bring_back_score, scores_of
from bci_online.records.text import counted, one_line

TakenBack = VisitPart | Note | ScaleScore


def taken_back(patient: Patient) -> list[TakenBack]:
    """Return the deleted runs, then the removed notes, then the removed scores."""
    runs = corrections.deleted_parts(patient)
    return [*runs, *notes_of(patient, removed=True), *scores_of(patient, removed=True)]


def worded(item: TakenBack) -> tuple[str, str, str]:
    """Word an item for a table: what it is, of when, and what it holds."""
    if isinstance(item, ScaleScore):
        return "Score", str(item.day), f"{item.scale.name}: {item.worded}"
    if isinstance(item, Note):
        return item.title, f"{item.written:%Y-%m-%d %H:%M}", one_line(item.text[:300])
    run = item.runs[0]
    facts = (counted(run.score.done, "trial"), task_name(run.header.classes), run.marks)
    return "Run", f"{run.started:%Y-%m-%d %H:%M}", ", ".join(filter(None, facts))


def bring_back(patient: Patient, item: TakenBack) -> str:
    """Put an item back in the record. Returns the line that is logged."""
    if isinstance(item, ScaleScore):
        return bring_back_score(patient, item)
    if isinstance(item, Note):
        return bring_back_note(patient, item)
    return corrections.bring_back(patient, item)
