"""A backup and its database as version 2 wrote them, from simulated EEG. Never write them again."""

import zipfile
from pathlib import Path

import pytest

from bci_online.records.store.backup import restore
from bci_online.records.store.changes import changes_of
from bci_online.records.store.model_store import active_models
from bci_online.records.store.notes import notes_of
from bci_online.records.store.patients import get_patient
from bci_online.records.store.scales import scores_of
from bci_online.records.store.settings import get_setting
from bci_online.records.store.taken_back import taken_back, worded
from bci_online.records.store.visit_store import visits_of
from calibration_free import load_model

BACKUP = Path(__file__).parent / "v2" / "backup.zip"


@pytest.mark.parametrize("as_a", ["backup", "data folder"])
def test_the_record_opens_whole(as_a, home):
    if as_a == "backup":
        restore(BACKUP)
    else:
        with zipfile.ZipFile(BACKUP) as archive:
            archive.extractall(home)
    patient = get_patient("SIM-2")
    assert (patient.planned_visits, get_setting(patient, "example")) == (12, {"a": [1, "ü"]})
    (visit,) = visits_of(patient)
    first, second = visit.runs
    assert (first.ending, first.test_mode, second.excluded) == ("finished", True, "loose cap")
    assert (first.rewards, first.rates.efforts_met, first.dose.left.test_triggers) == (1, 1, 1)
    assert (first.score_when(True).done, first.score_when(False).done) == (1, 1)
    assert {(n.kind, n.text) for n in notes_of(patient)} == {
        ("note", "Tired today"),
        ("pain", "Épaule"),
    }
    assert [s.worded for s in scores_of(patient)] == ["37 of 66", "12.5 (1 to 60, lower is better)"]
    assert [worded(item)[0] for item in taken_back(patient)] == ["Run", "Score"]
    assert [c.text.split()[0] for c in changes_of(patient)] == ["Excluded", "Deleted", "Removed"]
    (model,) = active_models(patient)
    assert (model.runs, load_model(model.path(patient)).name) == ({first.key}, model.name)
