"""Writing a file whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def atomic_write(path: str | Path) -> Iterator[Path]:
    """Yield a draft path to write to. On leaving, the draft replaces `path` in one step.

    An error or a crash leaves any old file at `path` as it was. A link is written through,
    and a device such as /dev/stdout, which cannot be replaced, is written directly.

    Raises:
        OSError: if the folder is missing, full or read-only. It names `path`, not the draft.
    """
    if Path(path).exists() and not Path(path).is_file():
        yield Path(path)
        return
    target = Path(path).resolve()
    draft = target.with_name(f".{secrets.token_hex(4)}.part")
    try:
        yield draft
        flush_to_disk(draft)
        draft.replace(target)
    except OSError as error:
        if error.filename == str(draft):
            error.filename = str(path)
        raise
    finally:
        draft.unlink(missing_ok=True)


def flush_to_disk(path: Path) -> None:
    """Wait until a closed file is on the disk, so that a power cut cannot leave it empty."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())
