"""The tables of docs/control.md, on people left out of training.

python -m tools.measure.control DATA [commands] [chooser] [try-it] [tune]

`commands` is left, right and one switch; `chooser` is one of eight on 2b; `try-it` is the game's
verdict, and the board that follows it. `tune` is the search behind `commands.Tuning`, on
odd-numbered people only. By default all but `tune` are printed.
"""

import argparse
import sys
from pathlib import Path

from tools.measure.control import choosing, commands, try_it

_PARTS = {
    "commands": commands.print_tables,
    "chooser": choosing.print_chooser,
    "try-it": try_it.print_tables,
    "tune": commands.print_search,
}


def main(arguments: list[str]) -> None:
    """Print the parts that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the maintainers' data folder")
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(_PARTS))
    args = parser.parse_args(arguments)
    if unknown := set(args.parts) - set(_PARTS):
        parser.error(f"there is no part {min(unknown)}")
    for part in args.parts or ("commands", "chooser", "try-it"):
        _PARTS[part](args.data)


if __name__ == "__main__":
    main(sys.argv[1:])
