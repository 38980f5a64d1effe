import os
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.records.store import database, patients
from bci_online.records.store.overview import overviews
from bci_online.records.store.patients import Patient, get_patient, save_patient
from bci_online.records.store.scales import remove_score
from bci_online.records.text import cell, file_name, label
from calibration_free import InputError
from tests.support.visits import store_visit


@pytest.mark.parametrize(
    "name", ["O'Neil\"; DROP TABLE patients;--", "../../x", "CON", "患者 7", "%_"]
)
def test_any_id_is_only_text(name, home):
    saved = save_patient(
        Patient(name, "left", notes=name, channels=("C3", "-"), connection={"a": 1})
    )
    assert get_patient(name) == saved
    assert saved.folder.parent == home / "patients"


def test_one_person_cannot_get_two_records_by_case_or_spacing():
    saved = save_patient(Patient("Müller 1"))
    assert get_patient(" mu\u0308LLER  1 ") == saved
    with pytest.raises(InputError, match="already a patient 'Müller 1'"):
        save_patient(Patient("MÜLLER 1"))


@pytest.mark.parametrize("name", ["", "  ", "a\nb", "\x1b[2J", "x" * 65, "\udc80"])
def test_an_unusable_id_is_refused(name):
    assert patients.find_patient(name) is None
    with pytest.raises(InputError, match="A patient ID is one line"):
        save_patient(Patient(name))


def test_a_new_id_keeps_the_visits():
    store_visit("P1", trials=2)
    save_patient(replace(get_patient("P1"), id="Q1"))
    assert [(row.patient.id, row.visits) for row in overviews()] == [("Q1", 1)]


def test_fugl_meyer_scores_come_back_by_date():
    patient = save_patient(Patient("P1"))
    for day, points in ((date(2025, 3, 1), 30), (date(2025, 1, 1), 0)):
        patients.add_fugl_meyer(patient, day, points)
    with pytest.raises(InputError, match="0 to 66"):
        patients.add_fugl_meyer(patient, date(2025, 4, 1), 67)
    first, second = patients.fugl_meyer_scores(patient)
    assert (first.points, second.points) == (0, 30)
    remove_score(patient, first)
    assert patients.fugl_meyer_scores(patient) == [second]


def test_deletion_leaves_no_trace_and_spares_the_others(home):
    gone, kept = store_visit("SECRET-ID", trials=2), store_visit("P2", trials=2)
    patients.delete_patient(get_patient("SECRET-ID"))
    assert not gone.runs[0].path.parent.exists()
    assert kept.runs[0].path.exists()
    assert [row.patient.id for row in overviews()] == ["P2"]
    assert b"secret-id" not in database.database_path().read_bytes().lower()


@pytest.mark.skipif(os.name == "nt", reason="Windows keeps the user's folder private by itself")
def test_everything_is_for_the_owner_only(home):
    before = os.umask(0)
    try:
        store_visit(trials=4, adapt="cues")
    finally:
        os.umask(before)
    paths = [home, *home.rglob("*")]
    assert {".xdf", ".npz", ".sqlite"} <= {path.suffix for path in paths}
    assert not [path for path in paths if path.stat().st_mode & 0o077]


def test_an_older_schema_is_migrated_whole_or_not_at_all(monkeypatch):
    saved, first = save_patient(Patient("P1")), database.MIGRATIONS
    step = ("ALTER TABLE patients ADD COLUMN ward TEXT",)
    monkeypatch.setattr(database, "MIGRATIONS", (*first, (*step, "NOT SQL")))
    with pytest.raises(InputError):
        get_patient("P1")
    monkeypatch.setattr(database, "MIGRATIONS", (*first, step))
    assert get_patient("P1") == saved
    monkeypatch.setattr(database, "MIGRATIONS", first)
    with pytest.raises(InputError, match="newer bci-online"):
        get_patient("P1")


def test_a_damaged_or_foreign_database_is_named_and_left_alone():
    path = database.database_path()
    with closing(sqlite3.connect(path)) as db:
        db.execute("CREATE TABLE other (x)")
    for content in (path.read_bytes(), b"not a database" * 100):
        path.write_bytes(content)
        with pytest.raises(InputError, match="Restore a backup"):
            overviews()
        assert path.read_bytes() == content


def test_a_full_database_disk_is_named_and_changes_nothing():
    saved = save_patient(Patient("P1", notes="before"))
    with pytest.raises(InputError, match="is full"), database.connect(write=True) as db:
        db.execute("PRAGMA max_page_count = 1")
        database.update(db, "patients", saved.key, {"notes": "x" * 100_000})
    assert get_patient("P1") == saved


def test_the_list_is_in_natural_order():
    for name in ("P10", "p2", "P1"):
        save_patient(Patient(name))
    assert [row.patient.id for row in overviews()] == ["P1", "p2", "P10"]


@given(st.text(), st.text())
def test_names_for_files_are_safe_and_distinct(one, other):
    assert not set(file_name(one)) & set('<>:"/\\|?*. \x00\n')
    assert len(file_name(one).encode()) < 200
    assert label(one).isascii()
    assert label(one).isalnum() or not one
    assert (file_name(one) == file_name(other)) == (label(one) == label(other)) == (one == other)


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1", "\uff1d1"])
def test_a_spreadsheet_gets_no_formula(text):
    assert cell(text) == f"'{text}"
