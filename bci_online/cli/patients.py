"""`bci-online patients`: the records, and what can be done to them."""

import argparse
import json
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from bci_online.cli import patient_corrections, patient_course
from bci_online.cli.patient_options import (
    Actions,
    named_patient,
    open_patient,
    print_table,
    progress_bar,
)
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from bci_online.records.store.model_store import ModelEntry
    from bci_online.records.store.patients import Patient
    from bci_online.records.store.stored_visit import StoredRun, StoredVisit

_USUAL = ("affected_side", "notes", "source", "profile", "protocol")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add every action. With none, the patients are listed."""
    parser.set_defaults(act=_list)
    parser.add_argument("--json", action="store_true", help="list the patients as JSON")
    actions = Actions(parser)
    summary = "list each patient's last visit and trend (the default)"
    add = actions.add("list", _list, summary, patient=False).add_argument
    add("--json", action="store_true", default=argparse.SUPPRESS, help="as JSON")
    actions.add("show", _show, "show a record with its visits, models and changes")
    for name, act, summary in (("add", _add, "add a record"), ("edit", _edit, "change a record")):
        add = actions.add(name, act, summary).add_argument
        add("--side", dest="affected_side", choices=("left", "right"), help="the affected side")
        add("--notes", metavar="TEXT", help="about the patient; for a visit's, see 'note'")
        add("--planned-visits", metavar="N", help="the length of the course; '' for no plan")
        add("--source", metavar="SOURCE", help="the usual one, as in 'run'")
        add("--profile", metavar="NAME|FILE", help="the usual headset")
        add("--protocol", metavar="NAME|FILE", help="the usual protocol")
        add("--fugl-meyer", type=int, metavar="POINTS", help="add a score of 0 to 66")
        add("--score", nargs=2, metavar=("SCALE", "POINTS"), help="add one on another scale")
        add("--date", type=date.fromisoformat, metavar="YYYY-MM-DD", help="of that score")
    patient_course.add_actions(actions)
    patient_corrections.add_actions(actions)
    summary = "train the patient's own model; adopt it if it wins"
    add = actions.add("update", _update, summary).add_argument
    add("--method", choices=("adapted", "ae-fbcsp"), help="try this one only")
    add = actions.add("rollback", _rollback, "go back to the model before").add_argument
    add("--model", metavar="NAME", help="go back to the one before this, as 'show' names it")
    add = actions.add("use-model", _use_model, "put an earlier model back in use").add_argument
    add("--model", metavar="NAME", required=True, help="as 'show' names it")
    summary = "write everything to a new ZIP file"
    add = actions.add("backup", _backup, summary, patient=False).add_argument
    add("file", type=Path, metavar="FILE.zip")
    add("--patient", metavar="ID", help="this patient only")
    summary = "add what a backup has and this computer lacks"
    add = actions.add("restore", _restore, summary, patient=False).add_argument
    add("file", type=Path, metavar="FILE.zip")


def run(args: argparse.Namespace) -> None:
    """Carry out the action that was named."""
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
                "armed": row.armed,
                "planned_visits": row.patient.planned_visits,
            }
            for row in rows
        ]
        print(json.dumps(listed, indent=1))
    elif not rows:
        print("No patients yet. Add one with 'bci-online patients add ID', or in the application.")
    else:
        print_table(OVERVIEW_COLUMNS, [row.cells() for row in rows])


def _show(args: argparse.Namespace) -> None:
    from bci_online.records.store.changes import changes_of
    from bci_online.records.store.model_store import model_history
    from bci_online.records.store.scales import FUGL_MEYER, scores_of
    from bci_online.records.store.stored_visit import VISIT_COLUMNS
    from bci_online.records.store.visit_store import visits_of

    patient = open_patient(args)
    print(f"Patient: {patient.id}\nFolder: {patient.folder}")
    for name in (*_USUAL, "planned_visits"):
        if value := getattr(patient, name):
            print(f"{name.replace('_', ' ').capitalize()}: {value}")
    for score in scores_of(patient):
        scale = "Fugl-Meyer" if score.scale == FUGL_MEYER else score.scale.name
        print(f"{scale} on {score.day}: {score.points}")
    if visits := visits_of(patient):
        print()
        print_table(VISIT_COLUMNS, [visit.cells() for visit in visits])
    if runs := [_run_cells(v, run) for v in visits if len(v.runs) > 1 for run in v.runs]:
        print()
        print_table(("Run", *VISIT_COLUMNS[1:]), runs)
    if models := model_history(patient):
        print()
        print_table(
            ("Own model", "State", ""), [(m.name, m.standing(models), m.verdict) for m in models]
        )
    if changes := changes_of(patient):
        print()
        print_table(("Changed", ""), [change.cells() for change in changes])


def _run_cells(visit: "StoredVisit", run: "StoredRun") -> tuple[str, ...]:
    name = f"visit {visit.number}, run {visit.runs.index(run) + 1}"
    return (name, f"{run.started:%Y-%m-%d %H:%M}", *run.score.cells(), run.header.model, run.marks)


def _add(args: argparse.Namespace) -> None:
    from bci_online.records.store.patients import Patient

    print(f"Added '{_save(Patient(named_patient(args)), args).id}'.")


def _edit(args: argparse.Namespace) -> None:
    print(f"Saved '{_save(open_patient(args), args).id}'.")


def _save(patient: "Patient", args: argparse.Namespace) -> "Patient":
    from bci_online.records.store.patients import parse_planned_visits, save_patient
    from bci_online.records.store.scales import FUGL_MEYER, add_score, check_score, get_scale
    from bci_online.session.protocol.definition import load_protocol
    from bci_online.sources.profiles import load_profile

    changes = {name: value for name in _USUAL if (value := getattr(args, name)) is not None}
    for name, load in (("protocol", load_protocol), ("profile", load_profile)):
        if changes.get(name):
            load(changes[name])
            if Path(changes[name]).is_file():
                changes[name] = str(Path(changes[name]).resolve())
    if args.planned_visits is not None:
        changes["planned_visits"] = parse_planned_visits(args.planned_visits)
    scores = [] if args.fugl_meyer is None else [(FUGL_MEYER, args.fugl_meyer)]
    if args.score:
        scale = get_scale(args.score[0])
        scores.append((scale, scale.parse(args.score[1])))
    if args.date and not scores:
        raise InputError("--date is the day of a score. Add --fugl-meyer or --score.")
    day = args.date or date.today()
    for scale, points in scores:  # first, so that a bad score leaves no half-made record
        check_score(scale, day, points)
    patient = save_patient(replace(patient, **changes))
    for scale, points in scores:
        add_score(patient, scale, day, points)
    return patient


def _update(args: argparse.Namespace) -> None:
    from bci_online.session.patient.personal import METHODS
    from bci_online.session.patient.personal_update import update_model

    patient = open_patient(args)
    with progress_bar() as progress:
        entry = update_model(patient, [args.method] if args.method else METHODS, progress)
    print(entry.outcome)


def _rollback(args: argparse.Namespace) -> None:
    from bci_online.records.store.model_store import model_history, roll_back, switch_from

    patient = open_patient(args)
    if args.model is None:
        print(roll_back(patient))
    else:
        history = model_history(patient)
        print(switch_from(history, _named_model(history, args.model)).make(patient))


def _use_model(args: argparse.Namespace) -> None:
    from bci_online.records.store.model_store import model_history, switch_to

    history = model_history(patient := open_patient(args))
    print(switch_to(history, _named_model(history, args.model)).make(patient))


def _named_model(history: "list[ModelEntry]", name: str) -> "ModelEntry":
    """After a correction, two can have one name. The one that can be used is meant."""
    named = [entry for entry in history if entry.name == name]
    if not named:
        raise InputError(f"There is no own model '{name}'. 'bci-online patients show' lists them.")
    return min(named, key=lambda entry: (entry.withdrawn, not entry.active))


def _backup(args: argparse.Namespace) -> None:
    from bci_online.records.store.backup import back_up
    from bci_online.records.store.patients import get_patient

    print(back_up(args.file, None if args.patient is None else get_patient(args.patient)))


def _restore(args: argparse.Namespace) -> None:
    from bci_online.records.store.backup import restore

    print(restore(args.file))
