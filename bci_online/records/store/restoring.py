"""Restores a backup: all that this computer lacks, or nothing. What is here stays as it is."""

import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from bci_online.home import data_folder
from bci_online.records.storage import draft_folder, storage_error, unused
from bci_online.records.store.backup_file import (
    absent_files,
    opened,
    read_rows,
    require_space,
    unpack,
)
from bci_online.records.store.changes import log_change
from bci_online.records.store.database import (
    DamagedDatabaseError,
    connect,
    database_path,
    insert,
    update,
)
from bci_online.records.store.moves import Move, moving
from bci_online.records.store.patient_record import Patient
from bci_online.records.store.reindex import reindex
from bci_online.records.store.restore_plan import RestorePlan
from bci_online.records.store.visit_store import BAD_ROW, recover_interrupted, summarise_visits
from bci_online.records.text import counted

_ITEMS = {"runs": "run", "notes": "note", "scores": "score", "scales": "scale", "models": "model"}


def restore(source: Path) -> str:
    """Merge a backup into the data folder, and return what was added, kept and renamed.

    Every size and row is checked first, and every file unpacked aside. Rows and files then
    arrive in one step, which the next start undoes if the program dies in it.

    Raises:
        InputError: if the backup is newer, damaged or past a limit of `backup_file.py`, or the
            disk has no room for it. Nothing has changed then.
    """
    home = data_folder()
    try:
        with opened(source) as archive, draft_folder(home) as scratch:
            rows = read_rows(archive, scratch)
            with _sound_database() as notes:
                with connect() as db:
                    plan = RestorePlan(archive, rows, db)
                require_space(home, sum(member.file_size for member in plan.files.values()))
                if absent := absent_files(archive, rows):
                    notes.append(
                        f"The backup LACKS {absent} that it lists. The scores and notes are here; "
                        "restore another backup too, to add the files."
                    )
                _carry_out(plan, archive, scratch)
    except OSError as error:
        raise storage_error(error, home) from error
    with suppress(*BAD_ROW):  # the restore is complete, whatever becomes of these
        recover_interrupted()  # visits that were open when the backup was made
        if found := reindex():
            notes.append(f"Also found {counted(found, 'visit')} on this computer that no list had.")
    return " ".join([*_summary(plan), *notes])


def _carry_out(plan: RestorePlan, archive: zipfile.ZipFile, scratch: Path) -> None:
    beginnings = {path: unused(path.with_suffix(".beginning")) for path in plan.cut_short}
    moves: list[Move] = [*beginnings.items(), *plan.damaged.items()]
    for number, (path, member) in enumerate(plan.files.items()):
        unpack(archive, member.filename, scratch / str(number))
        data_folder(*path.relative_to(data_folder()).parent.parts)
        moves.append((scratch / str(number), path))
    with moving(moves) as db:
        for table, rows in plan.new.items():
            for row in rows:
                insert(db, table, row)
        for table, key, columns in plan.completed:
            update(db, table, key, columns)
        for key in plan.patients:
            summarise_visits(db, Patient("", key=key))
        if plan.corrected:  # else the log would tell of corrections that do not hold here
            added = {patient["key"] for patient in plan.new["patients"]}
            for key in {change["patient"] for change in plan.new["changes"]} - added:
                line = "Restored a backup with its log. Where it differed, this record was kept."
                log_change(db, Patient("", key=key), line)
    for path in beginnings.values():
        with suppress(OSError):
            path.unlink()


@contextmanager
def _sound_database() -> Iterator[list[str]]:
    """Set a damaged database aside, and put it back on an error. Yields a line if there was one."""
    if _is_sound():
        yield []
        return
    kept = database_path().rename(unused(database_path().with_stem("patients-damaged")))
    try:
        yield [f"The damaged database was kept as {kept.name}."]
    except BaseException:
        kept.replace(database_path())
        raise


def _is_sound() -> bool:
    try:
        with connect() as db:
            return bool(db.execute("PRAGMA quick_check").fetchone()[0] == "ok")
    except DamagedDatabaseError:
        return False


def _summary(plan: RestorePlan) -> Iterator[str]:
    added = {table: sum(not row.get("removed") for row in rows) for table, rows in plan.new.items()}
    patients, visits = counted(added["patients"], "patient"), counted(added["visits"], "visit")
    yield f"Restored {patients}, {visits} and {counted(len(plan.files), 'file')}."
    if items := _listed(added, _ITEMS):
        yield f"Added with them: {items}."
    yield "What was already here is unchanged."
    if kept := _listed(plan.kept, {"patients": "patient", "visits": "visit"}):
        yield f"Kept, and not added again: {kept}."
    if plan.corrected:
        yield (
            f"{counted(plan.corrected, 'item')} had been excluded, moved, removed or rolled back "
            "on one side only, and this computer's version was kept."
        )
    yield from plan.renamings


def _listed(numbers: Mapping[str, int], nouns: Mapping[str, str]) -> str:
    return ", ".join(counted(numbers[table], nouns[table]) for table in nouns if numbers[table])
