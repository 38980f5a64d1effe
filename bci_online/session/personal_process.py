"""A model update in a process of its own, so that training cannot hold up a live run."""

import multiprocessing
import os
from contextlib import suppress
from typing import TYPE_CHECKING

from bci_online.records.model_store import ModelEntry
from bci_online.records.patients import Patient
from calibration_free.errors import InputError, describe

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

    from bci_online.session.personal_update import Progress


def update_in_background(patient: Patient, progress: "Progress") -> ModelEntry:
    """Wait for the update. Quitting the application ends it and leaves the model as it was."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_work, args=(patient, sender), daemon=True)
    process.start()
    sender.close()
    try:
        while isinstance(message := receiver.recv(), tuple):
            progress(*message)
    except EOFError:
        message = "The update stopped early, perhaps for lack of memory. Try it again."
    finally:
        receiver.close()
        process.join()
    if isinstance(message, str):
        raise InputError(message)
    return message


def _work(patient: Patient, sender: "Connection") -> None:
    import psutil

    with suppress(psutil.Error):
        psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10))
    os.environ["OMP_NUM_THREADS"] = str(max(1, (os.cpu_count() or 2) // 2))
    try:
        from bci_online.session.personal_update import update_model

        sender.send(update_model(patient, progress=lambda *news: sender.send(news)))
    except Exception as error:
        with suppress(OSError):  # the application has gone
            sender.send(describe(error))
