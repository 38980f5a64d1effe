"""Time the patient list on a generated clinic: python -m tools.measure.patient_list_speed"""

import argparse
import json
import os
import random
import tempfile
from datetime import timedelta
from pathlib import Path
from time import perf_counter, thread_time

from bci_online.gui.display import application
from bci_online.records.recording.recorder import RunHeader
from bci_online.records.store.database import connect, new_key, now, update
from bci_online.records.store.patients import Patient, save_patient
from bci_online.records.store.visit_store import insert_run, insert_visit, summarise_visits


def fill(patients: int, visits: int) -> None:
    """Write the rows of visits with one run each. The list never opens a recording."""
    chance = random.Random(0)
    header = RunHeader(("C3", "Cz", "C4"), 250.0, ("left_hand", "rest"), "simulated")
    records = [save_patient(Patient(f"P{number:04}", "left")) for number in range(patients)]
    with connect(write=True) as db:
        for patient in records:
            for day in range(visits):
                started, visit = now() - timedelta(days=visits - day), new_key()
                insert_visit(db, patient, visit, started, "complete")
                run = insert_run(db, visit, started, Path(f"{day}.xdf"), header)
                first, second = chance.randint(10, 18), chance.randint(10, 18)
                counts = json.dumps([[first, 20 - first], [20 - second, second]])
                update(db, "runs", run, {"status": "complete", "counts": counts})
            summarise_visits(db, patient)


def main() -> None:
    """Print how long the list takes to appear, the first time and again."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--patients", type=int, default=500)
    parser.add_argument("--visits", type=int, default=25)
    args = parser.parse_args()
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        os.environ["BCI_ONLINE_HOME"] = home
        fill(args.patients, args.visits)
        app = application()
        from bci_online.gui.main_window import MainWindow

        window = MainWindow()
        window.show()
        for name in ("first time, with its imports", "again"):
            window.go("source")
            app.processEvents()
            start, used = perf_counter(), thread_time()
            window.go("patients")
            window.grab()
            took, used = perf_counter() - start, thread_time() - used
            print(f"List painted, {name}: {took:.2f} s, of which {used:.2f} s on the CPU")
        window.close()
        window.bridge.close()


if __name__ == "__main__":
    main()
