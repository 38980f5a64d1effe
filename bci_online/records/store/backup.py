"""Backups as ZIP files: of everything, or of one patient with nothing of another's."""

import json
import sqlite3
import zipfile
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from bci_online import __version__
from bci_online.home import data_folder
from bci_online.records.storage import staged
from bci_online.records.store.backup_file import (
    DATABASE,
    DOCUMENTS,
    FORMAT_VERSION,
    MANIFEST,
    MEMBER,
    absent_files,
)
from bci_online.records.store.backup_rows import all_rows, first_fault
from bci_online.records.store.database import connect, now
from bci_online.records.store.moves import holding_moves
from bci_online.records.store.patient_record import Patient
from bci_online.records.store.restoring import restore
from bci_online.records.store.schema import FUGL_MEYER_KEY
from bci_online.records.text import counted

__all__ = ["back_up", "restore"]


def back_up(target: Path, patient: Patient | None = None, replace: bool = False) -> str:
    """Write all patients, or one, with their recordings and models. Returns a summary.

    One patient's backup holds only the documents that their record names, and nothing that was
    deleted or removed from it, since that may have been somebody else's.

    Raises:
        InputError: if `target` exists and `replace` is not set, or if it cannot be written.
    """
    home = data_folder()
    manifest = {"format_version": FORMAT_VERSION, "software": __version__}
    with (
        holding_moves(),
        staged(target, replace) as draft,
        closing(sqlite3.connect(":memory:", isolation_level=None)) as copy,
        zipfile.ZipFile(
            draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
        ) as archive,
    ):
        with connect() as db:
            db.backup(copy)
        if patient:
            _keep_only(copy, patient)
        copy.execute("VACUUM")  # no page may keep a trace of what was left out
        keys = [key for (key,) in copy.execute("SELECT key FROM patients")]
        fault = first_fault(rows := all_rows(copy))
        archive.writestr(MANIFEST, json.dumps(manifest | {"created": now().isoformat()}))
        archive.writestr(DATABASE, copy.serialize())
        for path in _files_of(copy, patient) if patient else _all_files(keys):
            if MEMBER.fullmatch(name := path.relative_to(home).as_posix()) and path.is_file():
                archive.write(path, name)
        absent = "" if fault else absent_files(archive, rows)
    summary = f"Backed up {counted(len(keys), 'patient')} to {target}."
    if absent:
        summary += f" It LACKS {absent}, missing from this computer. Keep your earlier backups."
    if fault:  # better to learn that now than on the day that it is needed
        summary += (
            f" It CANNOT be restored as it is, because the database has {fault}. "
            "Save that record again, or restore an earlier backup to mend it; then back up again."
        )
    return summary


def _keep_only(db: sqlite3.Connection, patient: Patient) -> None:
    db.execute("PRAGMA foreign_keys = ON")
    db.execute("DELETE FROM patients WHERE key != ?", (patient.key,))
    for table in ("runs", "notes", "scores"):
        db.execute(f"DELETE FROM {table} WHERE removed IS NOT NULL")
    db.execute("DELETE FROM visits WHERE key NOT IN (SELECT visit FROM runs)")
    unused = "key != ? AND key NOT IN (SELECT scale FROM scores)"
    db.execute(f"DELETE FROM scales WHERE {unused}", (FUGL_MEYER_KEY,))
    db.execute("UPDATE changes SET other = NULL")
    own_runs = {key for (key,) in db.execute("SELECT key FROM runs")}
    for key, runs in db.execute("SELECT key, runs FROM models").fetchall():
        if not own_runs.issuperset(json.loads(runs)):  # it learnt from a run that has left
            db.execute("DELETE FROM models WHERE key = ?", (key,))


def _all_files(patient_keys: list[str]) -> Iterator[Path]:
    home = data_folder()
    for folder in (*(f"patients/{key}" for key in patient_keys), *DOCUMENTS):
        yield from sorted((home / folder).glob("*"))


def _files_of(db: sqlite3.Connection, patient: Patient) -> Iterator[Path]:
    """Yield the files that the one patient in `db` names."""
    folder = patient.folder
    yield from (folder / name for (name,) in db.execute("SELECT DISTINCT file FROM runs"))
    yield from (folder / f"model-{key}.npz" for (key,) in db.execute("SELECT key FROM models"))
    settings = {}
    for name, value in db.execute("SELECT name, value FROM settings"):
        with suppress(ValueError):
            settings[name] = json.loads(value)
    usual = db.execute("SELECT protocol, profile FROM patients").fetchone() or (None, None)
    named = {
        "protocols": [usual[0], settings],
        "profiles": [usual[1]],
        "menus": [settings.get("menus")],  # never by chance: a menu holds a person's own phrases
        "translations": [settings],
    }
    for kind, values in named.items():
        wanted = {text.casefold() for text in _texts(values)}
        for path in sorted(data_folder(kind).glob("*")):
            if wanted & {path.stem.casefold(), str(path.resolve()).casefold()}:
                yield path


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
