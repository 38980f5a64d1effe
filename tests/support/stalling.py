"""Work that is cut short. This module is light, so that a process starts quickly with it."""

import itertools
import os
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

from bci_online.records.storage import staged

KILLED = 9


def stall(target, progress):
    """Begin writing `target`, say so, and never finish."""
    with staged(target) as draft:
        draft.write_text("P1's notes")
        progress("writing", 0.5)
        time.sleep(300)


def refusing_rename(number, die=False):
    """Return a context in which the rename of this number fails, or ends the process at once."""
    rename, count = Path.rename, itertools.count(1)

    def refusing(source, target):
        if next(count) != number:
            return rename(source, target)
        if die:
            os._exit(KILLED)
        raise PermissionError

    return mock.patch.object(Path, "rename", refusing)


def run_until_rename(number, *arguments):
    """Run a command in a process that dies at the rename of this number."""
    command = [sys.executable, "-m", __name__, str(number), *map(str, arguments)]
    assert subprocess.run(command, cwd=Path(__file__).parents[2]).returncode == KILLED


if __name__ == "__main__":
    from bci_online.cli import main

    with refusing_rename(int(sys.argv[1]), die=True):
        main(sys.argv[2:])
