"""Opens the SQLite file of patients and visits, and brings an older one up to date."""

import hashlib
import sqlite3
import uuid
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from bci_online.home import data_folder
from bci_online.records.storage import create_private, storage_error
from bci_online.records.store.schema import MIGRATIONS
from calibration_free.errors import InputError

KEY_PATTERN = "[0-9a-f]{16}"
APPLICATION_ID = int.from_bytes(b"BCIo")


class DamagedDatabaseError(InputError):
    """The file is not a database of ours, or SQLite finds it corrupt."""


def database_path() -> Path:
    """Return where the data folder's database is, whether or not it exists yet."""
    return data_folder() / "patients.sqlite"


def new_key() -> str:
    """Return a random key for a new row: 16 hexadecimal digits."""
    return uuid.uuid4().hex[:16]


def derived_key(*parts: object) -> str:
    """Return the key that these parts give on every computer, so that a merge makes no twin."""
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]


def now() -> datetime:
    """Return the local time, with its offset from UTC."""
    return datetime.now().astimezone()


@contextmanager
def connect(path: Path | None = None, write: bool = False) -> Iterator[sqlite3.Connection]:
    """Open the database for one transaction, which happens whole or not at all.

    A missing file is created. An older one is migrated first, in a transaction of its own.

    Args:
        path: Another file than the data folder's.
        write: Wait for the write lock first. Never nest two such transactions.
    Raises:
        InputError: if the file is newer, in use, damaged or on a full disk.
    """
    path = path or database_path()
    try:
        with suppress(FileExistsError):
            create_private(path).close()  # SQLite gives its journal the same permissions
    except OSError as error:
        raise storage_error(error, path) from error
    try:
        with closing(sqlite3.connect(path, timeout=20, isolation_level=None)) as db:
            db.row_factory = sqlite3.Row
            db.execute("PRAGMA secure_delete = ON")  # a deleted patient leaves no text behind
            _migrate(db, path)
            db.execute("PRAGMA foreign_keys = ON")
            db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            yield db
            db.commit()
    except sqlite3.DatabaseError as error:
        raise _explain(error, path) from error


def insert(db: sqlite3.Connection, table: str, row: Mapping[str, Any]) -> None:
    """Add a row. The table's and the columns' names come from our code, never from input."""
    marks = ", ".join("?" * len(row))
    db.execute(f"INSERT INTO {table} ({', '.join(row)}) VALUES ({marks})", tuple(row.values()))


def update(db: sqlite3.Connection, table: str, key: str, row: Mapping[str, Any]) -> None:
    """Set the columns named in `row`, in the row with this key if there is one."""
    columns = ", ".join(f"{name} = ?" for name in row)
    db.execute(f"UPDATE {table} SET {columns} WHERE key = ?", (*row.values(), key))


def _version(db: sqlite3.Connection, path: Path) -> int:
    version, owner, tables = db.execute(
        "SELECT user_version, application_id, (SELECT count(*) FROM sqlite_master) "
        "FROM pragma_user_version, pragma_application_id"
    ).fetchone()
    if tables and owner != APPLICATION_ID:
        raise sqlite3.DatabaseError("it belongs to another program")
    if version > len(MIGRATIONS):
        raise InputError(
            f"{path.name} was written by a newer bci-online (schema {version}). "
            "Update bci-online to open it."
        )
    return int(version)


def _migrate(db: sqlite3.Connection, path: Path) -> None:
    if _version(db, path) == len(MIGRATIONS):
        return
    db.execute("BEGIN IMMEDIATE")
    for step in MIGRATIONS[_version(db, path) :]:  # read again: another process may have been first
        for statement in step:
            if callable(statement):
                statement(db)
            else:
                db.execute(statement)
    db.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    db.commit()


def _explain(error: sqlite3.DatabaseError, path: Path) -> InputError:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code == sqlite3.SQLITE_FULL:
        return InputError(f"The disk that holds {path} is full. Free some space, then try again.")
    if code == sqlite3.SQLITE_CONSTRAINT:
        return InputError("The record was changed or deleted meanwhile. Open it again.")
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return InputError(f"Another program is using {path}. Close it, then try again.")
    if code in (sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY):
        return InputError(
            f"Cannot use {path}: {error}. Check that the disk is not full and that you may "
            "write there."
        )
    return DamagedDatabaseError(
        f"The patient database {path} is damaged ({error}). Restore a backup; the recordings "
        "beside it are unharmed."
    )
