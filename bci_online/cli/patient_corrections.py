"""The actions of `bci-online patients` that put a record right."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from bci_online.cli.options import count
from bci_online.cli.patient_options import (
    Actions,
    add_visit,
    open_patient,
    print_table,
    progress_bar,
)
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from bci_online.records.store.corrections import VisitPart
    from bci_online.records.store.patients import Patient


def add_actions(actions: Actions) -> None:
    """Add `exclude`, `include`, `move`, `delete`, `deleted`, `unfiled` and `file`."""
    exclude = actions.add("exclude", _exclude, "keep a visit or run out of scores and models")
    include = actions.add("include", _include, "count an excluded visit or run again")
    move = actions.add("move", _move, "give a visit or run to another patient")
    summary = "delete a visit or run; with no --visit, the patient with all recordings, for good"
    delete = actions.add("delete", _delete, summary)
    for parser in (exclude, include, move, delete):
        add_visit(parser, "as 'show' numbers it")
        parser.add_argument("--run", type=count, metavar="N", help="only this run of that visit")
    exclude.add_argument("--reason", required=True, metavar="TEXT")
    move.add_argument("--to", required=True, metavar="ID")
    deleted = actions.add("deleted", _deleted, "list deleted runs, notes and scores, or undo one")
    either = deleted.add_mutually_exclusive_group()
    either.add_argument("--bring-back", type=count, metavar="N", help="as that list numbers it")
    either.add_argument("--erase", type=count, metavar="N", help="erase a run's recording for good")
    for parser in (delete, deleted):
        parser.add_argument("--yes", action="store_true", help="do not ask")
    actions.add("unfiled", _unfiled, "list the runs that have no patient", patient=False)
    file = actions.add("file", _file, "file a run that had no patient")
    file.add_argument("--recording", type=Path, required=True, metavar="FILE.xdf")


def _exclude(args: argparse.Namespace) -> None:
    from bci_online.records.store.corrections import exclude

    patient = open_patient(args)
    _finish(exclude(patient, _part(patient, args), args.reason), patient)


def _include(args: argparse.Namespace) -> None:
    from bci_online.records.store.corrections import include

    patient = open_patient(args)
    _finish(include(patient, _part(patient, args)), patient)


def _move(args: argparse.Namespace) -> None:
    from bci_online.records.store.corrections import move
    from bci_online.records.store.patients import get_patient

    patient, other = open_patient(args), get_patient(args.to)
    _finish(move(patient, _part(patient, args), other), patient, other)


def _delete(args: argparse.Namespace) -> None:
    from bci_online.records.store.corrections import delete
    from bci_online.records.store.patients import delete_patient, deletion_warning

    patient = open_patient(args)
    if args.visit or args.run:
        line = delete(patient, _part(patient, args))
        _finish(f"{line} 'bci-online patients deleted' can bring it back.", patient)
    else:
        _confirm(deletion_warning(patient), patient, args)
        delete_patient(patient)
        print(f"Deleted '{patient.id}'.")


def _deleted(args: argparse.Namespace) -> None:
    from bci_online.records.store.corrections import VisitPart, erase, erasing_warning
    from bci_online.records.store.taken_back import bring_back, taken_back, worded

    items = taken_back(patient := open_patient(args))
    number = args.bring_back or args.erase
    if not number:
        rows = [(str(place), *worded(item)) for place, item in enumerate(items, 1)]
        if rows:
            print_table(("", "What", "Of", ""), rows)
        else:
            print("Nothing has been deleted.")
    elif number > len(items):
        raise InputError(f"Nothing deleted has the number {number}. Leave it out to see the list.")
    elif args.bring_back:
        _finish(bring_back(patient, items[number - 1]), patient)
    elif isinstance(part := items[number - 1], VisitPart):
        _confirm(erasing_warning(part), patient, args)
        print(erase(patient, part))
    else:
        raise InputError(f"Number {number} is not a run, and only a run's recording is erased.")


def _unfiled(_: argparse.Namespace) -> None:
    from bci_online.records.store.corrections import unfiled_paths, unfiled_run

    if not (paths := unfiled_paths()):
        print("Every run has a patient.")
    for path in paths:
        try:
            print(f"{path.name}  {unfiled_run(path)}")
        except InputError:
            print(f"{path.name}  damaged, or not made by bci-online")


def _file(args: argparse.Namespace) -> None:
    from bci_online.records.store.corrections import file_run

    patient = open_patient(args)
    _finish(file_run(patient, args.recording), patient)


def _part(patient: "Patient", args: argparse.Namespace) -> "VisitPart":
    from bci_online.records.store.corrections import VisitPart
    from bci_online.records.store.visit_store import get_visit

    if not args.visit:
        raise InputError("Name the visit with --visit. 'bci-online patients show' numbers them.")
    visit = get_visit(patient, args.visit)
    if args.run and args.run > len(visit.runs):
        raise InputError(
            f"Visit {visit.number} has no run {args.run}. Choose 1 to {len(visit.runs)}."
        )
    return VisitPart(visit, visit.runs[args.run - 1] if args.run else None)


def _confirm(warning: str, patient: "Patient", args: argparse.Namespace) -> None:
    from bci_online.records.store.patients import folded

    if not args.yes:
        print(f"{warning} Type the ID to confirm: ", end="", flush=True)
        if folded(sys.stdin.readline()) != folded(patient.id):
            print()
            raise InputError("Nothing was deleted. Type the ID when asked, or add --yes.")


def _finish(line: str, *patients: "Patient") -> None:
    """Print what was done, and bring each patient's model in line with it."""
    from bci_online.session.patient.relearning import relearn

    print(line)
    for patient in patients:
        with progress_bar() as progress:
            outcome = relearn(patient, progress)
        if outcome:
            print(f"{patient.id}: {outcome}")
