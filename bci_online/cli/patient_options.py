"""What the commands that work on a patient's record share."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from bci_online.cli.options import count
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from bci_online.records.store.patients import Patient

Act = Callable[[argparse.Namespace], None]


class Actions:
    """Adds the actions of `bci-online patients` to its parser."""

    def __init__(self, parser: argparse.ArgumentParser) -> None:
        self._actions = parser.add_subparsers(metavar="ACTION")

    def add(
        self, name: str, act: Act, summary: str, patient: bool = True
    ) -> argparse.ArgumentParser:
        """Return the parser of a new action, which takes an ID unless `patient` is false."""
        made = self._actions.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        made.set_defaults(act=act)
        if patient:
            add_patient(made)
        return made


def add_patient(parser: argparse.ArgumentParser) -> None:
    """Take a patient's ID, bare or after --patient."""
    either = parser.add_mutually_exclusive_group()
    either.add_argument("id", nargs="?", metavar="ID", help="the patient")
    either.add_argument("--patient", metavar="ID", help="the same, spelled as in 'run'")


def add_visit(parser: argparse.ArgumentParser, meaning: str) -> None:
    """Take --visit as a number from 1, or -1 for "last". `meaning` is its help."""

    def visit(text: str) -> int:
        return -1 if text.casefold() == "last" else count(text)

    parser.add_argument("--visit", type=visit, metavar="N|last", help=meaning)


def open_patient(args: argparse.Namespace) -> "Patient":
    """Return the record named, after settling interrupted visits, or raise InputError."""
    from bci_online.records.store.patients import get_patient
    from bci_online.records.store.visit_store import recover_interrupted

    recover_interrupted()
    return get_patient(named_patient(args))


def named_patient(args: argparse.Namespace) -> str:
    """Return the ID given. Raises InputError if there is none."""
    if not (args.id or args.patient):
        raise InputError("Name the patient by ID. 'bci-online patients' lists them.")
    return str(args.id or args.patient)


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print rows of text in aligned columns."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows):
        print("  ".join(text.ljust(n) for text, n in zip(row, widths, strict=True)).rstrip())


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Yield a function that shows a stage and the share done, 0 to 1, if there is a terminal."""
    from tqdm import tqdm

    with tqdm(total=1.0, bar_format="{l_bar}{bar}", leave=False, disable=None) as bar:

        def progress(stage: str, share: float) -> None:
            bar.n = share
            bar.set_description(stage)

        yield progress
