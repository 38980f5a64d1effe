"""A data folder as version 1 left it: the stored backup of that version, unzipped."""

import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from bci_online.records.store import corrections
from bci_online.records.store.corrections import VisitPart
from bci_online.records.store.database import database_path
from bci_online.records.store.model_store import active_models
from bci_online.records.store.notes import notes_of
from bci_online.records.store.overview import overviews
from bci_online.records.store.patients import fugl_meyer_scores, get_patient
from bci_online.records.store.visit_store import visits_of

ROOT = Path(__file__).parents[4]
# With so small a cache, changed pages reach the file before the commit.
DIE_AFTER_THE_SCORES_HAVE_MOVED = """
import os
from bci_online.records.store import database
first, second = database.MIGRATIONS
done = second[: second.index("DROP TABLE fugl_meyer") + 1]
spill = "CREATE TABLE spill AS SELECT zeroblob(200000)"
database.MIGRATIONS = (first, ("PRAGMA cache_size = 1", *done, spill, lambda db: os._exit(9)))
with database.connect():
    pass
"""


@pytest.fixture(autouse=True)
def version_1(home):
    with zipfile.ZipFile(ROOT / "tests" / "stored" / "v1" / "backup.zip") as archive:
        archive.extractall(home)


def dump():
    with closing(sqlite3.connect(database_path())) as db:
        return db.execute("PRAGMA user_version").fetchone(), list(db.iterdump())


def test_it_opens_whole_with_its_dose_read_from_its_recordings():
    (listed,) = overviews()
    assert (listed.visits, listed.accuracies, listed.marks) == (1, (1.0,), "simulated EEG")
    (visit,) = visits_of(listed.patient)
    assert (visit.dose.left.efforts, visit.dose.right.efforts) == (5, 5)
    assert visit.dose.therapy_s == pytest.approx(visit.runs[0].duration_s, abs=0.001)
    assert [note.text for note in notes_of(listed.patient)] == ["Tired today"]
    assert [score.points for score in fugl_meyer_scores(listed.patient)] == [31]
    assert overviews() == [listed]


def test_its_model_is_known_to_rest_on_its_run():
    patient = get_patient("SIM-1")
    (visit,), (model,) = visits_of(patient), active_models(patient)
    assert (model.runs, visit.runs[0].teaches) == ({visit.runs[0].key}, True)
    corrections.exclude(patient, VisitPart(visit), "loose cap")
    assert not active_models(patient)


def test_a_missing_recording_costs_no_score(home):
    for path in home.rglob("*.xdf"):
        path.unlink()
    (visit,) = visits_of(get_patient("SIM-1"))
    assert (visit.score.decided, visit.marks) == (10, "simulated EEG, dose unknown")


def test_a_migration_that_is_killed_half_way_loses_nothing():
    before, content = dump(), database_path().read_bytes()
    killed = subprocess.run([sys.executable, "-c", DIE_AFTER_THE_SCORES_HAVE_MOVED], cwd=ROOT)
    assert killed.returncode == 9
    assert database_path().read_bytes() != content
    assert dump() == before
    assert [score.points for score in fugl_meyer_scores(get_patient("SIM-1"))] == [31]
    assert dump()[0] == (2,)
