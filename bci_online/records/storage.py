"""Files for their owner only, that are whole or absent and never replace another."""

import errno
import itertools
import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path

from bci_online.home import data_folder
from calibration_free.errors import InputError
from calibration_free.files import flush_to_disk

_DRAFT_PREFIX = ".partial-"


def create_private(path: Path) -> FileIO:
    """Open a new file for unbuffered writing. Raises FileExistsError if it is there."""
    return FileIO(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600))


def storage_error(error: OSError, path: Path) -> InputError:
    """Word a failure to write `path` as one line with its remedy, for the caller to raise."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return InputError(f"The disk that holds {path} is full. Free some space, then try again.")
    if isinstance(error, PermissionError):  # as Windows answers for a PDF open in its viewer
        return InputError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Close any program that has it open, and check that you may write there."
        )
    return InputError(
        f"Cannot write {path}: {error.strerror or error}. "
        "Check that the drive is connected and not full, and that you may write there."
    )


def unused(path: Path) -> Path:
    """Return `path`, or `name_2.ext` and so on if it is taken."""
    numbered = (path.with_stem(f"{path.stem}_{n}") for n in itertools.count(2))
    return next(p for p in itertools.chain([path], numbered) if not p.exists())


@contextmanager
def staged(target: Path, replace: bool = False) -> Iterator[Path]:
    """Yield a path at which to build a file or folder; move it to `target` once it is whole.

    Unlike `atomic_write`, it makes the result private, and takes a folder (`target` must then
    be missing or empty). An error leaves nothing behind; after a crash, `sweep_drafts` tidies up.

    Raises:
        InputError: if `target` exists and `replace` is not set, or if it cannot be written.
    """
    target = target.resolve()
    _require_free(target, replace)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        beside = target if target.is_dir() else target.parent
        with draft_folder(beside) as folder:
            draft = folder / f"draft{target.suffix}"
            yield draft
            for path in (draft, *draft.rglob("*")):
                _seal(path)
            if draft.is_dir() and target.is_dir():  # an empty one, perhaps the current directory
                for path in list(draft.iterdir()):
                    path.replace(target / path.name)
            else:
                _require_free(target, replace)  # again: making the draft can take minutes
                draft.replace(target)
    except OSError as error:
        raise storage_error(error, target) from error


@contextmanager
def draft_folder(parent: Path) -> Iterator[Path]:
    """Yield a new private folder in `parent`, which is removed on leaving. Raises OSError.

    Its place is noted in the data folder, so that `sweep_drafts` finds it if this process dies.
    """
    import psutil

    draft = tempfile.TemporaryDirectory(prefix=_DRAFT_PREFIX, dir=parent)
    note = data_folder("drafts") / f"{Path(draft.name).name.lstrip('.')}.json"
    owner = {"pid": os.getpid(), "born": psutil.Process().create_time()}
    try:
        with draft as folder:
            with suppress(OSError), create_private(note) as file:  # a full disk: export anyway
                file.write(json.dumps(owner | {"folder": str(Path(folder).resolve())}).encode())
            yield Path(folder)
    finally:
        note.unlink(missing_ok=True)


def sweep_drafts(but_in: Path | None = None) -> None:
    """Remove the `draft_folder`s of processes that have ended, but for those in one folder."""
    for note in data_folder("drafts").glob("*.json"):
        with suppress(OSError, ValueError, LookupError, TypeError):
            noted = json.loads(note.read_bytes())
            folder = Path(noted["folder"])
            if _lives(noted["pid"], noted["born"]) or not folder.name.startswith(_DRAFT_PREFIX):
                continue
            if but_in and folder.parent == but_in.resolve():
                continue
            if folder.exists():
                shutil.rmtree(folder)
            if folder.parent.exists():  # else wait for its memory stick to come back
                note.unlink()


def _lives(pid: int, born: float) -> bool:
    import psutil

    try:
        process = psutil.Process(pid)
        # The system's idea of a start time can shift a little when the clock is set.
        return abs(process.create_time() - born) < 60 and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _require_free(target: Path, replace: bool) -> None:
    if any(target.iterdir()) if target.is_dir() else target.exists() and not replace:
        raise InputError(f"{target} already exists. Choose another name, or move it away.")


def _seal(path: Path) -> None:
    if path.is_file():
        flush_to_disk(path)
    try:
        path.chmod(0o700 if path.is_dir() else 0o600)
    except OSError as error:
        if error.errno not in (errno.EPERM, errno.ENOTSUP):  # a FAT memory stick has no owners
            raise
