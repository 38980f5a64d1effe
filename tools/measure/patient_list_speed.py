"""Time the patient list on a generated clinic: python -m tools.measure.patient_list_speed"""

import argparse
import os
import random
import tempfile
from datetime import timedelta
from time import perf_counter, thread_time

from bci_online.gui.display import application
from bci_online.records.store.database import connect, insert, new_key, now
from bci_online.records.store.patients import Patient, save_patient


def fill(patients: int, visits: int) -> None:
    """Write the rows that the list reads. It never opens a recording."""
    chance = random.Random(0)
    keys = [save_patient(Patient(f"P{number:04}", "left")).key for number in range(patients)]
    same = {"status": "complete", "origin": "simulated", "classes": "left_hand,rest"}
    with connect(write=True) as db:
        for day in range(visits):
            started = now() - timedelta(days=visits - day)
            when = {"started": started.isoformat(), "started_s": started.timestamp()}
            for key in keys:
                row = {"key": new_key(), "patient": key, "accuracy": chance.uniform(0.5, 0.9)}
                insert(db, "visits", row | when | same)


def main() -> None:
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
