import json
import zipfile
from dataclasses import replace
from datetime import date

import pytest

from bci_online.home import data_folder
from bci_online.records.store.backup import back_up, restore
from bci_online.records.store.database import database_path
from bci_online.records.store.model_store import model_history
from bci_online.records.store.overview import overviews
from bci_online.records.store.patients import (
    Patient,
    add_fugl_meyer,
    fugl_meyer_scores,
    get_patient,
    save_patient,
)
from bci_online.records.store.visit_store import visits_of
from bci_online.session.patient.visits import Visit
from calibration_free import InputError
from tests.support.visits import record_run, store_visit


@pytest.fixture
def backup(tmp_path):
    store_visit("P1", trials=4, adapt="cues")
    add_fugl_meyer(get_patient("P1"), date(2025, 1, 1), 20)
    (data_folder("protocols") / "mine.toml").write_text("trials = 3")
    back_up(tmp_path / "backup.zip")
    return tmp_path / "backup.zip"


@pytest.fixture
def move(tmp_path, monkeypatch):
    """Return a function that goes to another computer."""
    return lambda: monkeypatch.setenv("BCI_ONLINE_HOME", str(tmp_path / "other"))


def everything():
    patient = get_patient("P1")
    files = {path.name: path.read_bytes() for path in patient.folder.iterdir()}
    cells = [visit.cells() for visit in visits_of(patient)]
    return patient, cells, fugl_meyer_scores(patient), model_history(patient), files


def test_another_computer_gets_everything_once(backup, move):
    before = everything()
    move()
    assert restore(backup).startswith("Restored 1 patient, 1 visit and 3 files.")
    assert restore(backup).startswith("Restored 0 patients, 0 visits and 0 files.")
    assert everything() == before
    assert (data_folder("protocols") / "mine.toml").read_text() == "trials = 3"


def test_restoring_loses_nothing_newer(backup):
    store_visit("P1", trials=2)
    save_patient(replace(get_patient("P1"), notes="newer"))
    save_patient(Patient("P2"))
    before = everything()
    restore(backup)
    assert everything() == before
    assert len(overviews()) == 2


def test_a_stranger_with_the_same_id_is_not_merged(backup, move):
    move()
    save_patient(Patient("p1"))
    assert "now 'P1 (2)'" in restore(backup)
    assert [(row.patient.id, row.visits) for row in overviews()] == [("p1", 0), ("P1 (2)", 1)]


def test_a_damaged_database_and_a_cut_recording_are_repaired(backup, home):
    before, path = everything(), visits_of(get_patient("P1"))[0].runs[0].path
    path.write_bytes(path.read_bytes()[:5000])
    database_path().write_bytes(b"ruined" * 1000)
    assert "kept as patients-damaged.sqlite" in restore(backup)
    assert everything() == before
    assert (home / "patients-damaged.sqlite").read_bytes() == b"ruined" * 1000


def test_visits_since_the_backup_outlive_a_lost_database(backup):
    later, stranger = store_visit("P1", trials=6), store_visit("P2", trials=2)
    database_path().unlink()
    assert "Also found 2 visits" in restore(backup)
    assert visits_of(get_patient("P1"))[1].cells() == later.cells()
    found = get_patient(f"recovered-{stranger.runs[0].path.parent.name}")
    assert visits_of(found)[0].cells() == stranger.cells()


def test_a_later_backup_completes_a_visit_that_an_earlier_one_caught_open(tmp_path, move):
    with Visit("P1") as visit:
        record_run(visit, trials=2)
        back_up(tmp_path / "early.zip")
        record_run(visit, trials=4)
    back_up(tmp_path / "late.zip")
    before, listed = everything(), overviews()
    move()
    restore(tmp_path / "early.zip")
    assert overviews()[0].last_status == "interrupted"
    restore(tmp_path / "late.zip")
    assert (everything(), overviews()) == (before, listed)


def test_one_patients_backup_holds_nothing_of_the_others(tmp_path):
    store_visit("P1", trials=2)
    other = store_visit("OTHER-PERSON", trials=2)
    back_up(tmp_path / "one.zip", get_patient("P1"))
    with zipfile.ZipFile(tmp_path / "one.zip") as archive:
        assert b"other-person" not in archive.read("patients.sqlite").lower()
        assert other.runs[0].path.parent.name not in "".join(archive.namelist())


def test_a_backup_replaces_no_file(backup):
    with pytest.raises(InputError, match="already exists"):
        back_up(backup)


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 255]) + content[middle + 1 :]


@pytest.mark.parametrize("spoil", [lambda c: c[: len(c) // 2], lambda c: b"", flipped])
def test_a_damaged_backup_restores_nothing(backup, move, spoil):
    backup.write_bytes(spoil(backup.read_bytes()))
    move()
    with pytest.raises(InputError, match="damaged or is not a bci-online backup"):
        restore(backup)
    assert not overviews()
    assert not list(data_folder().rglob("*.xdf"))


def test_members_that_are_not_ours_are_ignored(backup, move, tmp_path):
    with zipfile.ZipFile(backup, "a") as archive:
        for name in ("../stray.toml", "protocols/../../stray.toml", "stray.txt"):
            archive.writestr(name, "x")
    move()
    restore(backup)
    assert not list(tmp_path.rglob("stray*"))


def test_a_newer_backup_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "new.zip", "w") as archive:
        archive.writestr("backup.json", json.dumps({"format_version": 3}))
    with pytest.raises(InputError, match="newer bci-online"):
        restore(tmp_path / "new.zip")
