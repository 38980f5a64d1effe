"""Visits stored from scripts, with no decoder."""

from bci_online.records.recording.recorder import RunHeader
from bci_online.records.store.patients import Patient, find_patient, save_patient
from bci_online.records.store.visit_store import get_visit
from bci_online.session.patient.visits import Visit
from tools.measure.scripted_run import play

MODEL = "own 1 (ae-fbcsp)"


def scripted_visit(*scripts, classes=("left_hand", "rest"), origin="live", extra=None):
    """Store a visit of P1, whose left side is affected, with a run for each script."""
    patient = find_patient("P1") or save_patient(Patient("P1", "left", planned_visits=20))
    header = RunHeader(
        ("C3", "C4"), 128, classes, origin, "", "my-stroke", MODEL, interval=(0.5, 4)
    )
    with Visit("P1") as visit:
        for script in scripts:
            recorder = visit.start_run(header)
            play(recorder, script)
            if extra:
                extra(recorder)
            visit.end_run(recorder, None)
    return patient, get_visit(patient, -1)
