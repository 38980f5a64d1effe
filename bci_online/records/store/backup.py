"""Backups as ZIP files. Restoring adds what is missing and changes nothing that is there."""

import json
import re
import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from bci_online import __version__
from bci_online.home import data_folder
from bci_online.records.storage import staged, storage_error, unused
from bci_online.records.store.database import (
    KEY_PATTERN,
    DamagedDatabaseError,
    connect,
    database_path,
    insert,
    now,
    update,
)
from bci_online.records.store.patients import MAX_ID_LENGTH, Patient, folded
from bci_online.records.store.reindex import reindex
from bci_online.records.store.visit_store import recover_interrupted
from calibration_free.errors import InputError

FORMAT_VERSION = 2
_MANIFEST, _DATABASE = "backup.json", "patients.sqlite"
_TABLES = (
    "patients",
    "visits",
    "runs",
    "scales",
    "scores",
    "models",
    "notes",
    "changes",
    "settings",
)
_SETTINGS = ("protocols", "profiles", "menus")  # a patient's usual set-up may name one
_KEY = re.compile(KEY_PATTERN)
_RECORDING = re.compile(r"[\d_-]+\.xdf")
_MEMBER = re.compile(
    rf"patients/{_KEY.pattern}/({_RECORDING.pattern}|model-{_KEY.pattern}\.npz)"
    rf"|({'|'.join(_SETTINGS)})/[^/\\:]+\.toml"
)


def back_up(target: Path, patient: Patient | None = None, replace: bool = False) -> str:
    """Write all patients, or one, with their recordings and models. Returns a summary."""
    home = data_folder()
    with staged(target, replace) as draft:
        database, keys = _copy_database(patient)
        folders = [*(home / "patients" / key for key in keys), *(home / s for s in _SETTINGS)]
        manifest = {"format_version": FORMAT_VERSION, "software": __version__}
        with zipfile.ZipFile(
            draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
        ) as archive:
            archive.writestr(_MANIFEST, json.dumps(manifest | {"created": now().isoformat()}))
            archive.writestr(_DATABASE, database)
            for path in (path for folder in folders for path in sorted(folder.glob("*"))):
                if _MEMBER.fullmatch(name := path.relative_to(home).as_posix()):
                    archive.write(path, name)
    return f"Backed up {_count(len(keys), 'patient')} to {target}."


def _copy_database(patient: Patient | None) -> tuple[bytes, list[str]]:
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as other:
        with connect() as db:
            db.backup(other)
        if patient:
            other.execute("PRAGMA foreign_keys = ON")
            other.execute("DELETE FROM patients WHERE key != ?", (patient.key,))
        other.execute("VACUUM")  # no page may keep a trace of the patients left out
        return other.serialize(), [key for (key,) in other.execute("SELECT key FROM patients")]


def restore(source: Path) -> str:
    """Merge a backup into the data folder. Returns a summary."""
    notes: list[str] = []
    with _opened(source) as archive:
        rows = _read_rows(archive)
        if archive.testzip():
            raise zipfile.BadZipFile
        files = sum(_restore_file(archive, m) for m in archive.infolist())
    _set_aside_damaged_database(notes)
    added: Counter[str] = Counter()
    with connect(write=True) as db:
        _complete_visits(db, rows)
        for table in _TABLES:
            known = {row["key"] for row in db.execute(f"SELECT key FROM {table}")}
            for row in rows[table]:
                if row["key"] not in known:
                    insert(db, table, _renamed(db, row, notes) if table == "patients" else row)
                    added[table] += 1
    recover_interrupted()  # visits that were open when the backup was made
    if found := reindex():
        notes.append(f"Also found {_count(found, 'visit')} on this computer that no list had.")
    counts = (_count(added["patients"], "patient"), _count(added["visits"], "visit"))
    summary = f"Restored {', '.join(counts)} and {_count(files, 'file')}."
    return " ".join([summary, "What was already here is unchanged.", *notes])


@contextmanager
def _opened(source: Path) -> Iterator[zipfile.ZipFile]:
    if not source.is_file():
        raise InputError(f"There is no file {source}. Choose a backup made by bci-online.")
    damage = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, RuntimeError)
    try:
        with zipfile.ZipFile(source) as archive:
            if json.loads(archive.read(_MANIFEST))["format_version"] > FORMAT_VERSION:
                raise InputError(f"A newer bci-online made {source}. Update bci-online first.")
            yield archive
    except (*damage, ValueError) as error:
        if type(error) is InputError:
            raise
        raise InputError(
            f"{source} is damaged or is not a bci-online backup, so nothing was restored. "
            "Try another backup."
        ) from error


def _read_rows(archive: zipfile.ZipFile) -> dict[str, list[dict[str, object]]]:
    home = data_folder()
    try:
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=home) as folder:
            with connect(Path(archive.extract(_DATABASE, folder))) as db:  # migrates an old one
                rows = {
                    t: db.execute(f"SELECT * FROM {t} ORDER BY rowid").fetchall() for t in _TABLES
                }
            with connect(Path(folder) / "empty.sqlite") as db:
                for table in _TABLES:
                    columns = [c[0] for c in db.execute(f"SELECT * FROM {table}").description]
                    if rows[table] and list(rows[table][0].keys()) != columns:
                        raise ValueError("unknown columns")
    except OSError as error:
        raise storage_error(error, home) from error
    # These become paths.
    keys = all(_KEY.fullmatch(row["key"]) for table in rows.values() for row in table)
    if not keys or not all(_RECORDING.fullmatch(run["file"]) for run in rows["runs"]):
        raise ValueError("impossible names")
    return {name: [dict(row) for row in table] for name, table in rows.items()}


def _restore_file(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bool:
    if not _MEMBER.fullmatch(member.filename):
        return False
    *folders, name = member.filename.split("/")
    target = data_folder(*folders) / name
    if target.exists() and not _is_cut_short(target, archive, member):
        return False
    with (
        staged(target, replace=True) as draft,
        archive.open(member) as packed,
        draft.open("wb") as file,
    ):
        shutil.copyfileobj(packed, file)
    return True


def _is_cut_short(path: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bool:
    """Tell whether the file here is only the beginning of the backup's, which loses nothing."""
    if path.suffix == ".toml" or path.stat().st_size >= member.file_size:
        return False
    with path.open("rb") as here, archive.open(member) as packed:
        return all(packed.read(len(b)) == b for b in iter(lambda: here.read(1 << 20), b""))


def _complete_visits(db: sqlite3.Connection, rows: dict[str, list[dict[str, object]]]) -> None:
    """An earlier backup may have caught a visit half-way. Take the rest from this one."""
    known = {row["key"] for row in db.execute("SELECT key FROM runs")}
    longer = {run["visit"] for run in rows["runs"] if run["key"] not in known}
    for table in ("visits", "runs"):
        cut = {
            row["key"]
            for row in db.execute(f"SELECT key FROM {table} WHERE status = 'interrupted'")
        }
        for row in rows[table]:
            if row["key"] in cut and (row["status"] == "complete" or row["key"] in longer):
                update(db, table, str(row["key"]), row)


def _renamed(db: sqlite3.Connection, row: dict[str, object], notes: list[str]) -> dict[str, object]:
    """Two records made apart may be two people, so an ID that is taken is never merged."""
    name = wanted = str(row["id"])
    number = 1
    while db.execute("SELECT 1 FROM patients WHERE folded_id = ?", (folded(name),)).fetchone():
        number += 1
        name = f"{wanted[: MAX_ID_LENGTH - 8]} ({number})"
    if name != wanted:
        notes.append(f"Another record has the ID '{wanted}', so the backup's is now '{name}'.")
    return row | {"id": name, "folded_id": folded(name)}


def _set_aside_damaged_database(notes: list[str]) -> None:
    try:
        with connect() as db:
            if db.execute("PRAGMA quick_check").fetchone()[0] == "ok":
                return
    except DamagedDatabaseError:
        pass
    kept = database_path().rename(unused(database_path().with_stem("patients-damaged")))
    notes.append(f"The damaged database was kept as {kept.name}.")


def _count(n: int, noun: str) -> str:
    return f"{n} {noun}{'s' * (n != 1)}"
