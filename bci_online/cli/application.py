"""`bci-online` with no command: the application."""

import argparse


def run(args: argparse.Namespace) -> int:
    """Show the operator's window until it is closed, and return the exit code."""
    from bci_online.gui.app import launch

    return launch()
