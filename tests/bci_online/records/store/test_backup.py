import json
import sqlite3
import zipfile
from contextlib import closing
from dataclasses import replace
from datetime import date
from functools import partial
from types import SimpleNamespace

import pytest

from bci_online.home import data_folder
from bci_online.records.store import corrections
from bci_online.records.store.backup import back_up, restore
from bci_online.records.store.backup_rows import TABLES
from bci_online.records.store.changes import changes_of
from bci_online.records.store.corrections import VisitPart
from bci_online.records.store.database import connect, database_path
from bci_online.records.store.model_store import model_history
from bci_online.records.store.notes import add_note, notes_of, remove_note
from bci_online.records.store.overview import overviews
from bci_online.records.store.patients import (
    Patient,
    add_fugl_meyer,
    fugl_meyer_scores,
    get_patient,
    save_patient,
)
from bci_online.records.store.scales import Scale, add_scale, add_score, remove_score, scores_of
from bci_online.records.store.settings import get_setting, set_setting
from bci_online.records.store.visit_store import get_visit, visits_of
from bci_online.session.patient.visits import Visit
from bci_online.session.protocol.definition import load_protocol
from calibration_free import InputError
from tests.support.stalling import refusing_rename, run_until_rename
from tests.support.visits import log_visit, record_run, store_visit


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


def rewritten(backup, statement):
    """Return a copy of the backup in whose database one statement has been run."""
    target = backup.with_name("rewritten.zip")
    with zipfile.ZipFile(backup) as old, zipfile.ZipFile(target, "w") as new:
        with closing(sqlite3.connect(":memory:", isolation_level=None)) as db:
            db.deserialize(old.read("patients.sqlite"))
            db.execute(statement)
            new.writestr("patients.sqlite", db.serialize())
        for name in set(old.namelist()) - {"patients.sqlite"}:
            new.writestr(name, old.read(name))
    return target


def nothing_is_here():
    listed = overviews()
    files = [path for path in data_folder().rglob("*") if path.is_file()]
    return not listed and {path.suffix for path in files} <= {".sqlite", ".lock"}


def test_a_bad_value_in_any_column_restores_nothing(backup, move):
    patient = get_patient("P1")
    add_note(get_visit(patient, 1), "tired")
    set_setting(patient, "language", "de")
    remove_score(patient, fugl_meyer_scores(patient)[0])
    back_up(backup, replace=True)
    with connect() as db:
        columns = [(t, c[1]) for t in TABLES for c in db.execute(f"PRAGMA table_info({t})")]
    worked_out = {("patients", "folded_id"), ("visits", "summary")}
    faults = [f"UPDATE {t} SET {c} = x'ff'" for t, c in columns if (t, c) not in worked_out]
    faults += [
        "UPDATE patients SET connection = '{'",
        "UPDATE visits SET started = 'x'",
        "UPDATE visits SET origin = 'x'",
        "UPDATE runs SET counts = '[[1]]'",
        "UPDATE runs SET file = '../1.xdf'",
        "UPDATE scores SET points = 70",
        "UPDATE scales SET highest = 100",
        "DELETE FROM visits",
        "DROP TABLE notes",
        "ALTER TABLE runs ADD COLUMN more TEXT",
    ]
    move()
    for fault in faults:
        with pytest.raises(InputError, match="nothing was restored"):
            restore(rewritten(backup, fault))
    assert nothing_is_here()


@pytest.mark.parametrize("name", ["menus/x.toml", f"patients/{'0' * 16}/1.xdf"])
def test_a_file_that_unpacks_past_its_limit_is_refused_unread(backup, move, name):
    with zipfile.ZipFile(backup, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("backup.json", json.dumps({"format_version": 2}))
        archive.writestr(name, bytes(30_000_000))
    move()
    with pytest.raises(InputError, match=r"30\.0 MB, past the limit"):
        restore(backup)
    assert nothing_is_here()


def test_a_disk_without_room_is_found_first(backup, move, monkeypatch):
    move()
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=1_000_000))
    with pytest.raises(InputError, match="Free some space"):
        restore(backup)
    assert nothing_is_here()


@pytest.mark.parametrize("killed", [False, True])
def test_a_restore_that_fails_or_is_killed_at_its_last_file_leaves_nothing(backup, move, killed):
    move()
    if killed:
        run_until_rename(3, "patients", "restore", backup)
        assert list(data_folder().rglob("*.xdf"))
    else:
        with refusing_rename(3), pytest.raises(InputError, match="Cannot write"):
            restore(backup)
    assert nothing_is_here()
    assert restore(backup).startswith("Restored 1 patient, 1 visit and 3 files.")


def test_a_bad_row_here_is_named_by_a_new_backup_and_mended_by_an_old_one(backup):
    before = everything()
    with connect(write=True) as db:
        db.execute("UPDATE runs SET header = 'x'")
    assert "a bad 'header' in its runs (of 'P1')" in back_up(backup.with_name("new.zip"))
    assert "mended" in restore(backup)
    assert everything() == before


def test_what_was_taken_back_stays_so_and_added_scores_are_counted(backup, move):
    patient, other = get_patient("P1"), save_patient(Patient("P2"))
    remove_score(patient, fugl_meyer_scores(patient)[0])
    add_fugl_meyer(patient, date(2025, 1, 1), 37)
    corrections.move(patient, VisitPart(get_visit(patient, 1)), other)
    assert "2 items had been" in restore(backup)
    assert [score.points for score in fugl_meyer_scores(patient)] == [37]
    assert not visits_of(patient) + list(patient.folder.glob("*.xdf"))
    corrections.delete(other, VisitPart(get_visit(other, 1)))
    corrections.erase(other, *corrections.deleted_parts(other))
    restore(backup)
    assert not list(data_folder().rglob("*.xdf"))
    move()
    assert "1 run, 1 score, 1 model" in restore(backup)


def test_a_protocol_or_scale_whose_name_is_taken_is_kept_under_another(tmp_path, move):
    def set_up(patient_id, seconds):
        (data_folder("protocols") / "my-stroke.toml").write_text(f"max_on_s = {seconds}")
        patient = save_patient(Patient(patient_id, protocol="My-Stroke"))
        set_setting(patient, "protocols", ["my-stroke"])
        for scale in (Scale("Grip", 0, seconds), Scale("ARAT", 0, 57)):
            add_score(patient, add_scale(scale), date(2025, 1, 1), 1)

    set_up("P1", 1)
    back_up(tmp_path / "one.zip", get_patient("P1"))
    move()
    set_up("P2", 8)
    summary = restore(tmp_path / "one.zip")
    assert "the backup's is 'my-stroke-2'" in summary
    assert "now 'Grip (2)'" in summary
    assert [load_protocol(get_patient(p).protocol).max_on_s for p in ("P1", "P2")] == [1, 8]
    assert get_setting(get_patient("P1"), "protocols") == ["my-stroke-2"]
    assert [score.scale.name for score in scores_of(get_patient("P1"))] == ["Grip (2)", "ARAT"]
    assert restore(tmp_path / "one.zip").startswith("Restored 0 patients, 0 visits and 0 files.")


def test_one_patients_backup_holds_nothing_that_was_theirs_by_mistake(tmp_path, move):
    for kind, name in (("protocols", "mine"), ("protocols", "secret"), ("menus", "secret")):
        (data_folder(kind) / f"{name}.toml").write_text("")
    other = save_patient(Patient("SECRET"))
    add_score(other, add_scale(Scale("Secret scale", 0, 5)), date(2025, 1, 1), 1)
    own = log_visit()
    patient = save_patient(replace(get_patient("P1"), protocol="mine"))
    for correct in (partial(corrections.move, to=other), corrections.delete):
        wrong = store_visit(trials=2, adapt="cues")
        add_note(wrong, "a secret")
        correct(patient, VisitPart(wrong))
    add_note(own, "another secret")
    remove_note(patient, *notes_of(patient))
    back_up(tmp_path / "one.zip", patient)
    with zipfile.ZipFile(tmp_path / "one.zip") as archive:
        database = archive.read("patients.sqlite").lower()
        assert b"secret" not in database
        assert other.key.encode() not in database
        recording = f"patients/{patient.key}/{own.runs[0].path.name}"
        assert archive.namelist()[2:] == [recording, "protocols/mine.toml"]
    move()
    restore(tmp_path / "one.zip")
    assert "to another patient" in changes_of(get_patient("P1"))[0].cells()[1]


def test_a_recording_that_was_listed_again_is_not_restored_twice(backup, tmp_path):
    add_note(log_visit(), "later")
    back_up(tmp_path / "later.zip")
    database_path().unlink()
    restore(backup)
    restore(tmp_path / "later.zip")
    assert [len(visit.runs) for visit in visits_of(get_patient("P1"))] == [1, 1]
    assert [note.text for note in notes_of(get_patient("P1"))] == ["later"]


def test_an_unreadable_recording_is_replaced_and_kept(backup):
    path = get_visit(get_patient("P1"), 1).runs[0].path
    content = path.read_bytes()
    path.write_bytes(b"ruined")
    assert "was kept as" in restore(backup)
    assert (path.read_bytes(), path.with_suffix(".damaged").read_bytes()) == (content, b"ruined")


def test_files_that_a_backup_lacks_are_named_when_it_is_made_and_restored(backup, move, tmp_path):
    for path in get_patient("P1").folder.iterdir():
        path.unlink()
    assert "LACKS 1 recording and 1 model" in back_up(tmp_path / "lacking.zip")
    move()
    assert "LACKS 1 recording and 1 model" in restore(tmp_path / "lacking.zip")
    assert "LACKS" not in restore(backup) + restore(tmp_path / "lacking.zip")
    assert get_visit(get_patient("P1"), 1).runs[0].path.exists()
