"""Keeps two copies of the program apart. The system frees a lock when its process dies."""

from pathlib import Path
from typing import TYPE_CHECKING

from bci_online.home import data_folder
from bci_online.records.storage import storage_error, sweep_drafts
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from filelock import BaseFileLock

_claims: dict[Path, "BaseFileLock"] = {}


def try_lock(name: str, wait_s: float = 0.0) -> "BaseFileLock | None":
    """Take a lock, or return None if anybody holds it, this process included."""
    from filelock import FileLock, Timeout

    path = data_folder("locks") / f"{name}.lock"
    lock = FileLock(path, mode=0o600, thread_local=False)
    try:
        lock.acquire(timeout=wait_s)
    except Timeout:
        return None
    except OSError as error:
        raise storage_error(error, path) from error
    return lock


def claim_application() -> None:
    """Make this process the only one that runs visits on the data folder, until it exits.

    It also removes the drafts that a crash left. Raises InputError if another process was first.
    """
    home = data_folder()
    if home in _claims:
        return
    lock = try_lock("application")
    if lock is None:
        raise InputError(
            f"Another copy of bci-online is already running with the data in {home}. "
            "Use that copy, or close it first."
        )
    _claims[home] = lock
    sweep_drafts(but_in=home)  # a restore's draft must wait until its moves have been undone
