"""Works out what a restore would add, keep and rename. It writes nothing."""

import itertools
import json
import sqlite3
import zipfile
import zlib
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from bci_online.home import data_folder
from bci_online.records.storage import unused
from bci_online.records.store.backup_file import DOCUMENTS, MEMBER
from bci_online.records.store.backup_rows import (
    PARENT_TABLES,
    TABLES,
    Row,
    Rows,
    all_rows,
    bad_columns,
)
from bci_online.records.store.corrections import ERASED
from bci_online.records.store.patients import MAX_ID_LENGTH, folded
from bci_online.records.store.scales import scale_of
from calibration_free.errors import InputError

# The columns that a correction changes. Where the two sides differ, this computer's stay.
_CORRECTED = {
    "visits": ("patient",),
    "runs": ("visit", "excluded", "removed"),
    "notes": ("removed",),
    "scores": ("removed",),
    "models": ("state",),
}
_POINTED_TO = ("protocols", "profiles")  # a record names one of each
_OUTCOME = ("status", "duration_s", "counts", "rejected", "armed", "summary", "teaches")


class RestorePlan:
    """The difference between a checked backup and the data folder.

    Attributes:
        new: The rows to add, by table, with their names and references already put right.
        completed: (table, key, columns) for what an earlier backup caught half-way, or is damaged.
        files: The member to unpack, by the path that it is to have.
        cut_short: Those paths whose file is only the beginning of the backup's.
        damaged: Those whose file cannot be read. It is kept, under the name given.
        kept: How many rows of each table are here already.
        corrected: How many of those were corrected differently on the two sides.
        renamings: A sentence for each name that was taken, and for each thing that was damaged.
        patients: The keys of the patients whose visits change.
    """

    def __init__(self, archive: zipfile.ZipFile, rows: Rows, db: sqlite3.Connection) -> None:
        self.new: Rows = {table: [] for table in TABLES}
        self.completed: list[tuple[str, str, Row]] = []
        self.files: dict[Path, zipfile.ZipInfo] = {}
        self.cut_short: list[Path] = []
        self.damaged: dict[Path, Path] = {}
        self.kept: Counter[str] = Counter()
        self.corrected = 0
        self.renamings: list[str] = []
        self._archive, self._home = archive, data_folder()
        self._members = {m.filename: m for m in archive.infolist() if MEMBER.fullmatch(m.filename)}
        self._there = {table: {row["key"]: row for row in rows[table]} for table in TABLES}
        self._here = {t: {row["key"]: row for row in ours} for t, ours in all_rows(db).items()}
        self._same: dict[str, str] = {}  # our key for what the backup has under another
        self._documents = {kind: self._plan_documents(kind) for kind in DOCUMENTS}
        self._match_scales()
        self._match_runs()
        for table in TABLES:
            self._plan_rows(table)
        self._plan_recordings()
        self._plan_models()
        visits = {run["visit"] for run in self.new["runs"]}
        visits |= {key for table, key, _ in self.completed if table == "visits"}
        visits |= {self._here["runs"][k]["visit"] for t, k, _ in self.completed if t == "runs"}
        self.patients = {self._here["visits"][key]["patient"] for key in visits}

    def _plan_documents(self, kind: str) -> dict[str, str]:
        """Return the name that each document of the backup has here, by its folded old name."""
        members = [m for name, m in self._members.items() if name.startswith(f"{kind}/")]
        suffix, names = DOCUMENTS[kind], {}
        paths = {path.stem.casefold(): path for path in (self._home / kind).glob(f"*{suffix}")}
        coming = {PurePosixPath(member.filename).stem.casefold() for member in members}
        for member in members:
            wanted = PurePosixPath(member.filename).stem
            content = self._archive.read(member).splitlines()
            numbered = (f"{wanted}-{number}" for number in itertools.count(2))
            for stem in itertools.chain([wanted], numbered):
                path = paths.get(stem.casefold())
                if path is None and (stem == wanted or stem.casefold() not in coming):
                    path = paths[stem.casefold()] = self._home / kind / f"{stem}{suffix}"
                    self.files[path] = member
                    break
                if path and path.is_file() and path.read_bytes().splitlines() == content:
                    break
            names[wanted.casefold()] = stem
            if stem != wanted:
                self.renamings.append(
                    f"Another {kind.removesuffix('s')} here is called '{wanted}', so the backup's "
                    f"is '{stem}'." + " The patients added use that." * (kind in _POINTED_TO)
                )
        return names

    def _match_scales(self) -> None:
        """Two sites may each have added the same scale."""
        for key, row in self._there["scales"].items():
            for ours in map(scale_of, self._here["scales"].values()):
                theirs = replace(scale_of(row), name=ours.name, key=ours.key)
                if theirs == ours and folded(row["name"]) == folded(ours.name):
                    self._same[key] = ours.key

    def _match_runs(self) -> None:
        """A recording that was listed again after the database was lost has a new key."""
        ours = {_identity(run, self._here): run for run in self._here["runs"].values()}
        for key, run in self._there["runs"].items():
            twin = ours.get(_identity(run, self._there))
            if twin and key not in self._here["runs"]:
                self._same[key] = twin["key"]
                if run["visit"] not in self._here["visits"]:
                    self._same.setdefault(run["visit"], twin["visit"])

    def _plan_rows(self, table: str) -> None:
        here = self._here[table]
        for original in self._there[table].values():
            references = original.keys() & {"key", *PARENT_TABLES, "last_visit"}
            row = original | {n: self._same.get(original[n], original[n]) for n in references}
            if ours := here.get(row["key"]):
                self._keep(table, ours, row)
            elif table != "notes" or self._note_is_wanted(original):
                here[row["key"]] = row = self._adjusted(table, row)
                self.new[table].append(row)

    def _keep(self, table: str, ours: Row, theirs: Row) -> None:
        self.kept[table] += not ours.get("removed")
        if mended := {name: theirs[name] for name in bad_columns(table, ours)}:
            ours.update(mended)
            self.completed.append((table, ours["key"], mended))
            self.renamings.append(f"A damaged entry among the {table} was mended from the backup.")
        self.corrected += any(ours[name] != theirs[name] for name in _CORRECTED.get(table, ()))
        if ours.get("status") == "interrupted" and theirs["status"] in ("complete", "failed"):
            outcome = {name: theirs[name] for name in _OUTCOME if name in theirs}
            if ours.get("removed") != ERASED:
                self.completed.append((table, ours["key"], outcome))

    def _note_is_wanted(self, note: Row) -> bool:
        """Not if it was erased with its run or visit, or has been read from the recording here."""
        if note["run"]:
            return note["run"] not in self._same and not self._erased([note["run"]])
        if note["visit"] in self._same or note["visit"] not in self._visits_with_erased_runs:
            return True
        runs = [run for run in self._here["runs"].values() if run["visit"] == note["visit"]]
        return any(run["removed"] != ERASED for run in runs)

    @cached_property
    def _visits_with_erased_runs(self) -> set[str]:
        return {run["visit"] for run in self._here["runs"].values() if run["removed"] == ERASED}

    def _erased(self, run_keys: Collection[str]) -> bool:
        return any(self._here["runs"].get(key, {}).get("removed") == ERASED for key in run_keys)

    def _adjusted(self, table: str, row: Row) -> Row:
        if table == "patients":  # two records made apart may be two people, so never merge them
            name = self._free_name(table, "id", row["id"], "record has the ID")
            usual = {c: self._pointed(f"{c}s", row[c]) for c in ("protocol", "profile")}
            return row | usual | {"id": name, "folded_id": folded(name)}
        if table == "scales":
            return row | {"name": self._free_name(table, "name", row["name"], "scale is called")}
        if table == "visits":
            return row | {"summary": "{}"}
        if table == "models":
            runs = sorted(self._same.get(key, key) for key in json.loads(row["runs"]))
            return row | {"runs": json.dumps(runs)}
        if table == "notes" and row["run"]:  # its run may have been moved since
            return row | {"visit": self._here["runs"][row["run"]]["visit"]}
        if table == "settings":
            kind = "menus" if row["name"] == "menus" else "protocols"
            return row | {"value": json.dumps(self._pointed(kind, json.loads(row["value"])))}
        return row

    def _pointed(self, kind: str, value: Any) -> Any:
        """Return `value` with each name or path of a backup's document as its name here."""
        if isinstance(value, list):
            return [self._pointed(kind, item) for item in value]
        if isinstance(value, dict):
            return {key: self._pointed(kind, item) for key, item in value.items()}
        if not isinstance(value, str):
            return value
        path = PureWindowsPath(value)  # which takes either kind of slash
        name = path.stem if (path.parent.name, path.suffix) == (kind, ".toml") else value
        here = self._documents[kind].get(name.casefold(), value)
        return value if here.casefold() == value.casefold() else here

    def _free_name(self, table: str, column: str, wanted: str, clash: str) -> str:
        taken = {folded(str(row[column])) for row in self._here[table].values()}
        numbered = (f"{wanted[: MAX_ID_LENGTH - 8]} ({number})" for number in itertools.count(2))
        name = next(n for n in itertools.chain([wanted], numbered) if folded(n) not in taken)
        if name != wanted:
            self.renamings.append(f"Another {clash} '{wanted}', so the backup's is now '{name}'.")
        return name

    def _plan_recordings(self) -> None:
        """Each goes to where its run is on this computer, which a move may have changed."""
        new = {run["key"] for run in self.new["runs"]}
        taken = {_member(run, self._here) for k, run in self._here["runs"].items() if k not in new}
        listed = set()
        for key, theirs in self._there["runs"].items():
            listed.add(name := _member(theirs, self._there))
            run, member = self._here["runs"][self._same.get(key, key)], self._members.get(name)
            while key in new and (place := _member(run, self._here)) in taken:
                run["file"] = f"{PurePosixPath(place).stem}_2.xdf"
            taken.add(place := _member(run, self._here))
            if member and run["removed"] != ERASED:
                self._plan_file(self._home / place, member)
        for name, member in self._members.items():  # those that the backup's database had lost
            if name.endswith(".xdf") and name not in listed and name not in taken:
                self._plan_file(self._home / name, member)

    def _plan_models(self) -> None:
        for key, theirs in self._there["models"].items():
            name = f"patients/{theirs['patient']}/model-{key}.npz"
            runs = json.loads(self._here["models"][key]["runs"])
            if name in self._members and not self._erased(runs):
                self._plan_file(self._home / name, self._members[name])

    def _plan_file(self, path: Path, member: zipfile.ZipInfo) -> None:
        if path.exists():
            size = path.stat().st_size
            if size == member.file_size and _checksum(path) == member.CRC:
                return
            if size < member.file_size and self._begins_with(member, path):
                self.cut_short.append(path)
            elif _is_readable(path):
                return
            else:
                self.damaged[path] = kept = unused(path.with_suffix(".damaged"))
                self.renamings.append(f"The damaged {path.name} was kept as {kept.name}.")
        self.files[path] = member

    def _begins_with(self, member: zipfile.ZipInfo, path: Path) -> bool:
        with path.open("rb") as here, self._archive.open(member) as packed:
            return all(packed.read(len(b)) == b for b in iter(lambda: here.read(1 << 20), b""))


def _member(run: Row, tables: dict[str, dict[str, Row]]) -> str:
    return f"patients/{tables['visits'][run['visit']]['patient']}/{run['file']}"


def _identity(run: Row, tables: dict[str, dict[str, Row]]) -> tuple[str, str]:
    return _member(run, tables), run["started"]


def _checksum(path: Path) -> int:
    checksum = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            checksum = zlib.crc32(block, checksum)
    return checksum


def _is_readable(path: Path) -> bool:
    from bci_online.records.recording.run_log import read_log
    from calibration_free.model.file import load_model

    try:
        _ = read_log(path) if path.suffix == ".xdf" else load_model(path)
    except InputError:
        return False
    return True
