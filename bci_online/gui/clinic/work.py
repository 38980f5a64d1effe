"""Heavy jobs, each in a process of its own, so that none can hold up a live run."""

import atexit
import multiprocessing
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import TYPE_CHECKING

from bci_online.records.store.moves import tidy_up
from bci_online.records.store.patients import Patient
from bci_online.records.store.stored_visit import StoredVisit
from bci_online.records.store.visit_store import require_visits
from calibration_free.errors import InputError, describe

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

Progress = Callable[[str, float], None]
Job = Callable[[Progress], str]  # returns the line to show
_running: set[BaseProcess] = set()


def report(patient: Patient, visit: StoredVisit | None, target: Path, progress: Progress) -> str:
    """Write the PDF of a visit, or with None of the course, in place of any file at `target`."""
    from bci_online.records.report.reports import course_report, visit_report

    if visit:
        visit_report(patient, visit, target, replace=True)
    else:
        course_report(patient, target, True, progress)
    return f"Saved the report as {target}."


def export(
    patient: Patient, visit: StoredVisit | None, form: str, target: Path, progress: Progress
) -> str:
    """Export a visit, or with None all, into the new folder `target`, in one of FORMATS."""
    from bci_online.records.export import formats

    visits = [visit] if visit else require_visits(patient)
    return formats.export([(patient, visits)], form, target, progress)


def update(patient: Patient, progress: Progress) -> str:
    """Try to update the patient's model, and word the outcome."""
    from bci_online.session.patient.personal_update import update_model

    return f"{patient.id}: {update_model(patient, progress=progress).outcome}"


def relearn(patients: Sequence[Patient], line: str, progress: Progress) -> str:
    """Bring these patients' models in line with the correction that `line` tells of."""
    from bci_online.session.patient import relearning

    outcomes = [(patient.id, relearning.relearn(patient, progress)) for patient in patients]
    return " ".join([line, *(f"{name}: {outcome}" for name, outcome in outcomes if outcome)])


def in_process(job: Job, progress: Progress) -> str:
    """Wait for a job. Quitting the application ends it, and removes its draft.

    `job` must be one that `pickle` takes. Its error comes back as an InputError.
    """
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_serve, args=(job, sender), daemon=True)
    process.start()
    _running.add(process)
    sender.close()
    try:
        while isinstance(message := receiver.recv(), tuple):
            progress(*message)
    except EOFError:
        message = InputError("The job stopped early, perhaps for lack of memory. Try it again.")
    finally:
        receiver.close()
        process.join()
        _running.discard(process)
        tidy_up()  # in case it was killed
    if isinstance(message, InputError):
        raise message
    return str(message)


@atexit.register
def end_jobs() -> None:
    """End every job's process, and remove the drafts that they leave. Quitting calls this."""
    if processes := list(_running):
        for process in processes:
            process.terminate()
        for process in processes:
            process.join(5)
        tidy_up()


def _serve(job: Job, sender: "Connection") -> None:
    import psutil

    with suppress(psutil.Error):
        psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10))
    os.environ.setdefault("OMP_NUM_THREADS", str(max(1, (os.cpu_count() or 2) // 2)))
    try:
        sender.send(job(lambda *news: sender.send(news)))
    except Exception as error:
        with suppress(OSError):  # the application has gone
            sender.send(InputError(describe(error)))
