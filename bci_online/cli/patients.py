"""`bci-online patients`: the records, and what can be done to them."""

import argparse
import json
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from bci_online.cli.options import count
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from bci_online.records.store.patients import Patient

_USUAL = ("affected_side", "notes", "source", "profile", "protocol")


def add_patient(parser: argparse.ArgumentParser) -> None:
    either = parser.add_mutually_exclusive_group()
    either.add_argument("id", nargs="?", metavar="ID", help="the patient")
    either.add_argument("--patient", metavar="ID", help="the same, spelled as in 'run'")


def add_visit(parser: argparse.ArgumentParser, meaning: str) -> None:
    def visit(text: str) -> int:
        return -1 if text.casefold() == "last" else count(text)

    parser.add_argument("--visit", type=visit, metavar="N|last", help=meaning)


def open_patient(args: argparse.Namespace) -> "Patient":
    from bci_online.records.store.patients import get_patient
    from bci_online.records.store.visit_store import recover_interrupted

    recover_interrupted()
    return get_patient(_named(args))


def _named(args: argparse.Namespace) -> str:
    if not (args.id or args.patient):
        raise InputError("Name the patient by ID. 'bci-online patients' lists them.")
    return str(args.id or args.patient)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(act=_list)
    parser.add_argument("--json", action="store_true", help="list the patients as JSON")
    actions = parser.add_subparsers(metavar="ACTION")

    def action(
        name: str, act: Callable[[argparse.Namespace], None], summary: str, patient: bool = True
    ) -> Callable[..., object]:
        made = actions.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        made.set_defaults(act=act)
        if patient:
            add_patient(made)
        return made.add_argument

    add = action("list", _list, "list each patient's last visit and trend (the default)", False)
    add("--json", action="store_true", default=argparse.SUPPRESS, help="as JSON")
    action("show", _show, "show a record with its visits and models")
    for name, act, summary in (("add", _add, "add a record"), ("edit", _edit, "change a record")):
        add = action(name, act, summary)
        add("--side", dest="affected_side", choices=("left", "right"), help="the affected side")
        add("--notes", metavar="TEXT")
        add("--source", metavar="SOURCE", help="the usual one, as in 'run'")
        add("--profile", metavar="NAME|FILE", help="the usual headset")
        add("--protocol", metavar="NAME|FILE", help="the usual protocol")
        add("--fugl-meyer", type=int, metavar="POINTS", help="add a score of 0 to 66")
        add("--date", type=date.fromisoformat, metavar="YYYY-MM-DD", help="of that score")
    add = action("update", _update, "train the patient's own model; adopt it if it wins")
    add("--method", choices=("adapted", "ae-fbcsp"), help="try this one only")
    action("rollback", _rollback, "go back to the model before")
    add = action("backup", _backup, "write everything to a new ZIP file", False)
    add("file", type=Path, metavar="FILE.zip")
    add("--patient", metavar="ID", help="this patient only")
    add = action("restore", _restore, "add what a backup has and this computer lacks", False)
    add("file", type=Path, metavar="FILE.zip")
    add = action("delete", _delete, "delete a patient with all recordings, for good")
    add("--yes", action="store_true", help="do not ask")


def run(args: argparse.Namespace) -> None:
    args.act(args)


def _list(args: argparse.Namespace) -> None:
    from bci_online.records.store.overview import OVERVIEW_COLUMNS, overviews

    rows = overviews()
    if args.json:
        listed = [
            {
                "id": row.patient.id,
                "affected_side": row.patient.affected_side,
                "visits": row.visits,
                "last_visit": row.last_visit and row.last_visit.isoformat(timespec="seconds"),
                "last_status": row.last_status or None,
                "accuracies": row.accuracies,
                "origin": row.origin if row.visits else None,
            }
            for row in rows
        ]
        print(json.dumps(listed, indent=1))
    elif not rows:
        print("No patients yet. Add one with 'bci-online patients add ID', or in the application.")
    else:
        _print_table(OVERVIEW_COLUMNS, [row.cells() for row in rows])


def _show(args: argparse.Namespace) -> None:
    from bci_online.records.store.model_store import model_history
    from bci_online.records.store.patients import fugl_meyer_scores
    from bci_online.records.store.visit_store import VISIT_COLUMNS, visits_of

    patient = open_patient(args)
    print(f"Patient: {patient.id}\nFolder: {patient.folder}")
    for name in _USUAL:
        if value := getattr(patient, name):
            print(f"{name.replace('_', ' ').capitalize()}: {value}")
    for score in fugl_meyer_scores(patient):
        print(f"Fugl-Meyer on {score.day}: {score.points}")
    if visits := visits_of(patient):
        print()
        _print_table(VISIT_COLUMNS, [visit.cells() for visit in visits])
    if models := model_history(patient):
        print()
        _print_table(
            ("Own model", "State", ""), [(m.name, m.standing(models), m.verdict) for m in models]
        )


def _add(args: argparse.Namespace) -> None:
    from bci_online.records.store.patients import Patient

    print(f"Added '{_save(Patient(_named(args)), args).id}'.")


def _edit(args: argparse.Namespace) -> None:
    print(f"Saved '{_save(open_patient(args), args).id}'.")


def _save(patient: "Patient", args: argparse.Namespace) -> "Patient":
    from bci_online.records.store.patients import add_fugl_meyer, save_patient
    from bci_online.records.store.scales import FUGL_MEYER
    from bci_online.session.protocol.definition import load_protocol
    from bci_online.sources.profiles import load_profile

    changes = {name: value for name in _USUAL if (value := getattr(args, name)) is not None}
    for name, load in (("protocol", load_protocol), ("profile", load_profile)):
        if changes.get(name):
            load(changes[name])
            if Path(changes[name]).is_file():
                changes[name] = str(Path(changes[name]).resolve())
    if args.fugl_meyer is not None:
        FUGL_MEYER.check(args.fugl_meyer)
    patient = save_patient(replace(patient, **changes))
    if args.fugl_meyer is not None:
        add_fugl_meyer(patient, args.date or date.today(), args.fugl_meyer)
    return patient


def _update(args: argparse.Namespace) -> None:
    from tqdm import tqdm

    from bci_online.session.patient.personal import METHODS
    from bci_online.session.patient.personal_update import update_model

    patient = open_patient(args)
    with tqdm(total=1.0, bar_format="{l_bar}{bar}", leave=False, disable=None) as bar:

        def progress(stage: str, share: float) -> None:
            bar.n = share
            bar.set_description(stage)

        entry = update_model(patient, [args.method] if args.method else METHODS, progress)
    print(entry.outcome)


def _rollback(args: argparse.Namespace) -> None:
    from bci_online.records.store.model_store import roll_back

    print(roll_back(open_patient(args)))


def _backup(args: argparse.Namespace) -> None:
    from bci_online.records.store.backup import back_up
    from bci_online.records.store.patients import get_patient

    print(back_up(args.file, None if args.patient is None else get_patient(args.patient)))


def _restore(args: argparse.Namespace) -> None:
    from bci_online.records.store.backup import restore

    print(restore(args.file))


def _delete(args: argparse.Namespace) -> None:
    from bci_online.records.store.patients import delete_patient, deletion_warning, folded

    patient = open_patient(args)
    if not args.yes:
        print(f"{deletion_warning(patient)} Type the ID to confirm: ", end="", flush=True)
        if folded(sys.stdin.readline()) != folded(patient.id):
            print()
            raise InputError("Nothing was deleted. Type the ID when asked, or add --yes.")
    delete_patient(patient)
    print(f"Deleted '{patient.id}'.")


def _print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows):
        print("  ".join(text.ljust(n) for text, n in zip(row, widths, strict=True)).rstrip())
