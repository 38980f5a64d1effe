"""`bci-online report`: a PDF of one visit or of the whole course."""

import argparse
from pathlib import Path

from bci_online.cli.patient_options import add_patient, add_visit, open_patient


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the patient, the visit and the file to write."""
    add_patient(parser)
    add_visit(parser, "report on this visit, not on the course")
    parser.add_argument("--out", type=Path, metavar="FILE.pdf", help="default: a new file here")
    parser.add_argument("--overwrite", action="store_true", help="replace an existing PDF")


def run(args: argparse.Namespace) -> None:
    """Write the PDF and print its path. Only a PDF is ever replaced, and only on request."""
    patient = open_patient(args)

    from bci_online.records.report.reports import course_report, visit_report
    from bci_online.records.storage import unused
    from bci_online.records.store.visit_store import file_stem, get_visit

    visit = get_visit(patient, args.visit) if args.visit else None
    target = args.out or Path()
    if target.is_dir():
        target = unused(target / f"{file_stem(patient, visit)}.pdf")
    replace = args.overwrite and target.suffix.casefold() == ".pdf"  # never a recording
    if visit:
        visit_report(patient, visit, target, replace)
    else:
        course_report(patient, target, replace)
    print(target)
