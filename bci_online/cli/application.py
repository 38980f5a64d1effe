"""`bci-online` with no command: the application."""

import argparse


def run(args: argparse.Namespace) -> int:
    from bci_online.gui.app import launch

    return launch()
