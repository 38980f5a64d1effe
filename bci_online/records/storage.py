"""Files for their owner only, that are whole or absent and never replace another."""

import errno
import itertools
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from io import FileIO
from pathlib import Path

from calibration_free.errors import InputError
from calibration_free.files import flush_to_disk


def create_private(path: Path) -> FileIO:
    """Open a new file for unbuffered writing. Raises FileExistsError if it is there."""
    return FileIO(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600))


def storage_error(error: OSError, path: Path) -> InputError:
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
    """Yield a path at which to build a file or folder; move it to `target` once it is whole."""
    target = target.resolve()
    _require_free(target, replace)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        beside = target if target.is_dir() else target.parent
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=beside) as folder:
            draft = Path(folder) / f"draft{target.suffix}"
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
