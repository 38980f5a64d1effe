"""Describes the command line's arguments as plain data."""

import argparse
from importlib import import_module

from bci_online.cli import COMMANDS


def arguments():
    """Return {"run --speed": {nargs, required, default, choices}} for every command."""
    found = {}
    for name in COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        import_module(f"bci_online.cli.{name}").add_arguments(parser)
        found |= _of(name, parser)
    return found


def _of(command, parser):
    found, position = {}, 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                found |= _of(f"{command} {name}", inner)
        elif action.dest != "help":
            position += not action.option_strings
            empty = action.default in (None, "", [], (), {})
            for flag in action.option_strings or [f"argument {position}"]:
                found[f"{command} {flag}"] = {
                    "nargs": action.nargs,
                    "required": action.required,
                    "default": None if empty else str(action.default),
                    "choices": list(action.choices or ()),
                }
    return found
