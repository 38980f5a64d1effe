"""BrainFlow's connection options, which `run` and `doctor` share."""

import argparse
from dataclasses import fields

from bci_online.cli.options import count
from bci_online.sources.base import BoardSettings


def add_board(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each field of `BoardSettings`."""
    group = parser.add_argument_group("connecting to a BrainFlow board")
    for setting in fields(BoardSettings):
        group.add_argument(
            f"--{setting.name.replace('_', '-')}",
            type=count if setting.type is int else str,
            default=setting.default,
            metavar=setting.name.rpartition("_")[2].upper(),
            help=setting.metadata["help"],
        )


def board_settings(args: argparse.Namespace) -> BoardSettings:
    """Gather the flags that `add_board` added."""
    return BoardSettings(**{f.name: getattr(args, f.name) for f in fields(BoardSettings)})
