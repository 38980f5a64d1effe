"""Moves files and changes rows together: both happen or neither, even if the program dies.

The moves are first written to the table `moves`. The transaction that changes the rows also
empties that table. So whatever is still in it afterwards was never finished, and is moved back.
"""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from bci_online.home import data_folder
from bci_online.records.storage import storage_error, sweep_drafts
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
    with holding_moves():
        _require_room(moves)
        with connect(write=True) as db:
            names = [[path.relative_to(data_folder()).as_posix() for path in m] for m in moves]
            db.executemany("INSERT INTO moves VALUES (?, ?)", names)
        try:
            with connect(write=True) as db:
                yield db
                for source, target in moves:
                    _move(source, target)
                db.execute("DELETE FROM moves")
        except BaseException:
            _move_back()
            raise


@contextmanager
def holding_moves(wait_s: float = 5.0) -> Iterator[None]:
    """Undo any unfinished moves, and keep others from moving files. Raises InputError if one is."""
    lock = try_lock("moves", wait_s)
    if lock is None:
        raise InputError("A backup or restore is under way. Try again when it has finished.")
    try:
        _move_back()
        yield
    finally:
        lock.release()


def tidy_up() -> None:
    """Put back the files that a program moved just before it died, then remove its drafts."""
    with suppress(InputError):  # the next call tries again
        if _unfinished():
            with holding_moves(wait_s=0.0):
                pass
        sweep_drafts()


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
    made_room = {row["source"]: row["target"] for row in rows}
    for source, target in rows:
        if target in made_room and not (home / made_room[target]).exists():
            continue  # what is there is the old file, which never made room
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
