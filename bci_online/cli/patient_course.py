"""The actions of `bci-online patients` that document a course: dose, notes and scales."""

import argparse

from bci_online.cli.patient_options import Actions, add_visit, open_patient, print_table
from calibration_free.errors import InputError


def add_actions(actions: Actions) -> None:
    """Add `dose`, `note`, `notes` and `scales`."""
    actions.add("dose", _dose, "show what was delivered, by side, week and visit")
    note = actions.add("note", _note, "add a note or an adverse event to a visit")
    add_visit(note, "by default the last")
    note.add_argument("--text", default="", metavar="TEXT")
    note.add_argument("--adverse", metavar="KIND", help="pain, spasm, fatigue, skin or other")
    notes = actions.add("notes", _notes, "list the visits' notes of one patient, or of all")
    notes.add_argument("--search", default="", metavar="WORDS", help="only those with every word")
    scales = actions.add("scales", _scales, "list, add or remove clinical scales", patient=False)
    either = scales.add_mutually_exclusive_group()
    either.add_argument("--add", nargs=3, metavar=("NAME", "LOWEST", "HIGHEST"))
    either.add_argument("--remove", metavar="NAME", help="one that has no scores")
    scales.add_argument("--lower-is-better", action="store_true", help="on the scale added")
    scales.add_argument("--decimals", action="store_true", help="allow them on the scale added")


def _dose(args: argparse.Namespace) -> None:
    from bci_online.records.store.course import DOSE_COLUMNS, dose_rows, progress
    from bci_online.records.store.visit_store import require_visits

    visits = require_visits(patient := open_patient(args))
    print(f"{patient.id}: {progress(patient, visits)}\n")
    print_table(DOSE_COLUMNS, dose_rows(patient, visits))


def _note(args: argparse.Namespace) -> None:
    from bci_online.records.note_kinds import PLAIN
    from bci_online.records.store.notes import add_note
    from bci_online.records.store.visit_store import get_visit

    visit = get_visit(patient := open_patient(args), args.visit or -1)
    add_note(visit, args.text, args.adverse or PLAIN)
    print(f"Added to visit {visit.number} of '{patient.id}'.")


def _notes(args: argparse.Namespace) -> None:
    from bci_online.records.store.notes import notes_of
    from bci_online.records.store.patients import all_patients
    from bci_online.records.store.visit_store import visits_of
    from bci_online.records.text import one_line

    rows = []
    for patient in [open_patient(args)] if args.id or args.patient else all_patients():
        if notes := [note for note in notes_of(patient) if note.matches(args.search)]:
            numbers = {visit.key: str(visit.number) for visit in visits_of(patient)}
            for note in notes:
                place = (patient.id, numbers[note.visit], f"{note.written:%Y-%m-%d %H:%M}")
                rows.append((*place, note.title, one_line(note.text)))
    if rows:
        print_table(("Patient", "Visit", "Written", "Kind", "Text"), rows)
    else:
        print("No note holds these words." if args.search else "No notes.")


def _scales(args: argparse.Namespace) -> None:
    from bci_online.records.store import scales

    if args.add:
        name, *ends = args.add
        lowest, highest = (scales.parse_number(end, "Give NAME LOWEST HIGHEST.") for end in ends)
        flags = not args.lower_is_better, not args.decimals
        scales.add_scale(scales.Scale(name, lowest, highest, *flags))
    elif args.lower_is_better or args.decimals:
        raise InputError("That describes a new scale. Add --add NAME LOWEST HIGHEST.")
    elif args.remove:
        scales.remove_scale(scales.get_scale(args.remove))
    rows = [
        (s.name, s.span, "higher" if s.higher_is_better else "lower", "no" if s.whole else "yes")
        for s in scales.all_scales()
    ]
    print_table(("Scale", "Range", "Better", "Decimals"), rows)
