"""Runs the measures, and words the table."""

import os
import platform
from collections.abc import Callable, Sequence
from dataclasses import astuple

from bci_online import __version__
from bci_online.benchmark.rig import isolated
from bci_online.benchmark.rows import MEASURES, Row
from calibration_free.errors import InputError
from calibration_free.model.file import DEFAULT_MODEL
from calibration_free.model.registry import require_installed

HEADINGS = ("Work", "bci-online", "Peer", "Target", "Met")


def measure(
    names: Sequence[str], scale: float, progress: Callable[[str], None]
) -> tuple[list[Row], list[str]]:
    """Return the rows, and a line for each measure that could not be made."""
    rows: list[Row] = []
    failures = []
    if "sisae" in names:  # it trains one: say so now, not after minutes of measuring
        require_installed("sisae")
    with isolated():
        for name in names:
            progress(f"Measuring {name}...")
            try:
                for row in MEASURES[name](scale):
                    rows.append(row)  # one by one, to keep those before a failure
            except InputError as error:
                failures.append(f"Could not measure {name}: {error}")
    return rows, failures


def describe_machine() -> str:
    """Return the line that says what the figures were measured on."""
    return (
        f"bci-online {__version__}, model {DEFAULT_MODEL}, simulated EEG; {platform.system()} "
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}."
    )


def markdown(rows: Sequence[Row]) -> str:
    """Return the rows as a Markdown table with aligned columns."""
    cells = [HEADINGS, *((*astuple(row)[:4], "yes" if row.met else "no") for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, tuple("-" * width for width in widths))
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in cells)
