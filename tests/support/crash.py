"""A real `run --patient` for a test to kill. Imported once, then forked where that is possible."""

import os
import sys

import scipy.signal  # noqa: F401  (so that no child pays for it)

import bci_online.cli.headless
import bci_online.session.patient.visits  # noqa: F401
from bci_online.cli import main
from bci_online.records.recording.recorder import Recorder
from bci_online.session.decoder_choice import warm_up
from bci_online.session.decoding import DecodingOptions
from bci_online.session.protocol.definition import load_protocol

warm_up(load_protocol(), DecodingOptions())


def run_visit(home, arguments, samples):
    """Count in `samples` all that the engine has received, whether or not it is on disk."""
    os.environ["BCI_ONLINE_HOME"] = str(home)
    record = Recorder.eeg

    def counting(self, data, times):
        samples.value += len(times)
        record(self, data, times)

    Recorder.eeg = counting
    sys.exit(main(["run", "--headless", "--source", "simulator", "--patient", "P1", *arguments]))
