from bci_online.records.store.notes import notes_of
from bci_online.session.patient.visits import Visit
from tests.support.visits import CLOCK, log_visit


def test_an_adverse_event_entered_in_a_run_has_its_kind_and_starts_the_next_visit():
    kinds = {"Spasms in the hand": "spasm", "dizzy, no pain": "other", "pain, spasm": "other"}

    def type_notes(recorder):
        recorder.event(CLOCK + 1, "note", text="skin checked")
        for text in kinds:
            recorder.event(CLOCK + 2, "note", text=text, adverse=True)

    log_visit(extra=type_notes)
    with Visit("P1") as visit:
        assert {note.text: note.kind for note in visit.adverse_events} == kinds
    assert notes_of(visit.patient)[0].title == "Note"
