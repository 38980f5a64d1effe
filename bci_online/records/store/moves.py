"""Moves files and changes rows together: both happen or neither, even if the program dies.

The moves are first written to the table `moves`. The transaction that changes the rows also
empties that table. So whatever is still in it afterwards was never finished, and is moved back.
"""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from bci_online.home import data_folder
from bci_online.records.storage import storage_error
from bci_online.records.store.database import connect
from bci_online.records.store.locks import try_lock
from calibration_free.errors import InputError

Move = tuple[Path, Path]  # from and to, both in the data folder


@contextmanager
def moving(moves: Sequence[Move]) -> Iterator[sqlite3.Connection]:
    """Yield a write transaction, at whose end the files are moved, in this order.

    Raises:
        InputError: if a file cannot be moved, or is in the way. Nothing has changed then.
    """
    home, lock = data_folder(), try_lock("moves", wait_s=20.0)
    if lock is None:
        raise InputError("Another restore or move is under way. Try again when it has finished.")
    try:
        _move_back()
        _require_room(moves)
        with connect(write=True) as db:
            names = [[path.relative_to(home).as_posix() for path in move] for move in moves]
            db.executemany("INSERT INTO moves VALUES (?, ?)", names)
        try:
            with connect(write=True) as db:
                yield db
                for source, target in moves:
                    _move(source, target)
                db.execute("DELETE FROM moves")
        except Exception:
            _move_back()
            raise
    finally:
        lock.release()


def undo_unfinished_moves() -> None:
    """Put back the files that a program moved just before it died."""
    if _unfinished() and (lock := try_lock("moves")):
        try:
            _move_back()
        finally:
            lock.release()


def _require_room(moves: Sequence[Move]) -> None:
    """Refuse a target that exists, unless an earlier move takes it away."""
    vacated: set[Path] = set()
    for source, target in moves:
        if target.exists() and target not in vacated:
            raise InputError(f"{target} is in the way. Move it elsewhere, then try again.")
        vacated.add(source)


def _unfinished() -> list[sqlite3.Row]:
    with connect() as db:
        return db.execute("SELECT source, target FROM moves ORDER BY rowid DESC").fetchall()


def _move_back() -> None:
    home, rows = data_folder(), _unfinished()
    for source, target in rows:
        if (home / target).exists() and not (home / source).exists():
            _move(home / target, home / source)
    if rows:
        with connect(write=True) as db:
            db.execute("DELETE FROM moves")


def _move(source: Path, target: Path) -> None:
    try:
        target.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        source.rename(target)
    except OSError as error:
        raise storage_error(error, target) from error
