"""`bci-online export`: visits as EEG-BIDS, EDF+ or CSV."""

import argparse
from pathlib import Path

from bci_online.cli.patient_options import add_patient, add_visit, open_patient
from calibration_free.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare whose visits are exported, in which format and to where."""
    add_patient(parser)
    parser.add_argument("--all", action="store_true", help="every patient, in one data set")
    add_visit(parser, "export this visit only")
    parser.add_argument(
        "--format",
        type=str.casefold,
        choices=("bids", "edf", "csv", "tables"),
        required=True,
        help="tables is CSV without the EEG",
    )
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="a new or empty folder")


def run(args: argparse.Namespace) -> None:
    """Write the export and print its summary. Raises InputError, and then writes nothing."""
    from bci_online.records.export.formats import export
    from bci_online.records.storage import unused
    from bci_online.records.store.patients import all_patients
    from bci_online.records.store.visit_store import (
        file_stem,
        get_visit,
        recover_interrupted,
        require_visits,
        visits_of,
    )

    if args.all:
        if args.id or args.patient or args.visit:
            raise InputError("--all takes every visit of every patient. Give no ID or --visit.")
        recover_interrupted()
        selection, stem = [(patient, visits_of(patient)) for patient in all_patients()], "patients"
    else:
        patient = open_patient(args)
        visit = get_visit(patient, args.visit) if args.visit else None
        selection = [(patient, [visit] if visit else require_visits(patient))]
        stem = file_stem(patient, visit)
    print(export(selection, args.format, args.out or unused(Path(f"{stem}_{args.format}"))))
