"""The layout of a backup's ZIP file, its limits, and reading one without trusting it."""

import json
import re
import shutil
import sqlite3
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from bci_online.home import data_folder
from bci_online.records.storage import create_private
from bci_online.records.store.backup_rows import Rows, all_rows, first_fault, needed_files
from bci_online.records.store.database import KEY_PATTERN, DamagedDatabaseError, connect
from bci_online.records.text import counted
from calibration_free.errors import InputError
from calibration_free.files import flush_to_disk

FORMAT_VERSION = 2
MANIFEST, DATABASE = "backup.json", "patients.sqlite"
DOCUMENTS = {"protocols": ".toml", "profiles": ".toml", "menus": ".toml", "translations": ".po"}
MEMBER = re.compile(
    rf"patients/{KEY_PATTERN}/([0-9_-]{{1,80}}\.xdf|model-{KEY_PATTERN}\.npz)"
    + "".join(
        rf'|{folder}/[^/\\:*?"<>|\x00-\x1f]{{1,200}}\{suffix}'
        for folder, suffix in DOCUMENTS.items()
    )
)

MB = 1_000_000
MAX_BYTES = {".json": MB, ".toml": MB, ".po": 5 * MB, ".npz": 200 * MB, ".sqlite": 500 * MB}
MAX_RECORDING_BYTES = 20_000 * MB
MAX_FILES = 200_000
MAX_PACKING = 500  # flat EEG on 256 channels packs about 150 times
RESERVE_BYTES = 50 * MB  # left free, so that a visit can still be recorded


@contextmanager
def opened(source: Path) -> Iterator[zipfile.ZipFile]:
    """Open a backup whose version and sizes are acceptable. Nothing is unpacked yet.

    Raises:
        InputError: if it is not; also for damage that shows only inside the `with` block.
    """
    if not source.is_file():
        raise InputError(f"There is no file {source}. Choose a backup made by bci-online.")
    try:
        with _open_zip(source) as archive:
            _check_sizes(archive, source.stat().st_size)
            _check_version(archive, source)
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(
            f"{source} is damaged or is not a bci-online backup, so nothing was restored. "
            "Try another backup."
        ) from error


def read_rows(archive: zipfile.ZipFile, scratch: Path) -> Rows:
    """Return every row of the backup's database, at today's version, or raise InputError."""
    path = scratch / DATABASE
    require_space(scratch, 3 * archive.getinfo(DATABASE).file_size)  # with a migration's journal
    unpack(archive, DATABASE, path)
    try:
        with closing(sqlite3.connect(path)) as db:  # before a migration could set one off
            if db.execute(
                "SELECT 1 FROM sqlite_master WHERE type IN ('view', 'trigger')"
            ).fetchone():
                raise zipfile.BadZipFile
        with connect(path) as db:
            rows = all_rows(db)
    except (DamagedDatabaseError, sqlite3.Error, LookupError, TypeError) as error:
        raise zipfile.BadZipFile from error
    if fault := first_fault(rows):
        raise InputError(
            f"The backup is damaged, so nothing was restored: {fault}. Try another backup."
        )
    return rows


def absent_files(archive: zipfile.ZipFile, rows: Rows) -> str:
    """Word the files that a backup's rows need and that are neither in it nor on this computer.

    Empty if there is none.
    """
    members, home = set(archive.namelist()), data_folder()
    absent = [n for n in needed_files(rows) if n not in members and not (home / n).exists()]
    recordings = sum(name.endswith(".xdf") for name in absent)
    numbers = {"recording": recordings, "model": len(absent) - recordings}
    return " and ".join(counted(number, noun) for noun, number in numbers.items() if number)


def unpack(archive: zipfile.ZipFile, name: str, target: Path) -> None:
    """Write a member to a new private file. Raises BadZipFile if its checksum is wrong."""
    create_private(target).close()
    with archive.open(name) as packed, target.open("wb") as file:
        shutil.copyfileobj(packed, file, 1 << 20)
    flush_to_disk(target)


def require_space(folder: Path, size: int) -> None:
    """Raise InputError unless the disk of `folder` has `size` bytes free, and a reserve."""
    free = shutil.disk_usage(folder).free
    if size + RESERVE_BYTES > free:
        raise InputError(
            f"Restoring needs {(size + RESERVE_BYTES) / MB:,.0f} MB, and the disk has "
            f"{free / MB:,.0f} MB free, so nothing was restored. Free some space, then try again."
        )


def _open_zip(source: Path) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(source)
    except (ValueError, NotImplementedError) as error:
        raise zipfile.BadZipFile from error


def _check_sizes(archive: zipfile.ZipFile, packed_size: int) -> None:
    """The sizes can be trusted: `zipfile` never unpacks more than a member declares."""
    members, names = archive.infolist(), set(archive.namelist())
    if len(members) > MAX_FILES:
        raise _too_large(f"It holds more than {MAX_FILES:,} files")
    if len(names) < len(members) or MANIFEST not in names:
        raise zipfile.BadZipFile
    ours = [
        m for m in members if m.filename in (MANIFEST, DATABASE) or MEMBER.fullmatch(m.filename)
    ]
    for member in ours:  # no other is ever unpacked
        packed_as_ours = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        encrypted_or_patched = member.flag_bits & 0x61
        if encrypted_or_patched or not packed_as_ours or member.header_offset < 0:
            raise zipfile.BadZipFile
        limit = MAX_BYTES.get(Path(member.filename).suffix, MAX_RECORDING_BYTES)
        _require_within(f"Its {member.filename}", member.file_size, limit)
    _require_within("It", sum(m.file_size for m in ours), 10 * MB + MAX_PACKING * packed_size)


def _require_within(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise _too_large(
            f"{what} unpacks to {size / MB:,.1f} MB, past the limit of {limit / MB:,.0f} MB"
        )


def _too_large(problem: str) -> InputError:
    return InputError(f"The backup was not restored. {problem}. Try another backup.")


def _check_version(archive: zipfile.ZipFile, source: Path) -> None:
    try:
        newer = json.loads(archive.read(MANIFEST))["format_version"] > FORMAT_VERSION
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise zipfile.BadZipFile from error
    if newer:
        raise InputError(f"A newer bci-online made {source}. Update bci-online first.")
    if DATABASE not in archive.namelist():
        raise zipfile.BadZipFile
