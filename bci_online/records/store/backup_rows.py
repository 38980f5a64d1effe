"""What every row of a backup's database must look like before any of them is restored."""

import json
import math
import re
import sqlite3
from collections.abc import Callable, Collection
from dataclasses import asdict
from datetime import date, datetime
from typing import Any

from bci_online.records.note_kinds import ADVERSE_KINDS, PLAIN
from bci_online.records.recording.recorder import RunHeader
from bci_online.records.store import model_store
from bci_online.records.store.corrections import DELETED, ERASED
from bci_online.records.store.database import KEY_PATTERN
from bci_online.records.store.patients import MAX_PLANNED_VISITS, SIDES, Patient, checked_patient
from bci_online.records.store.scales import FUGL_MEYER, checked_scale, scale_of
from bci_online.records.store.stored_visit import ORIGINS, STATUS_WORDS, RunSummary
from bci_online.records.text import one_line, printable

Row = dict[str, Any]
Rows = dict[str, list[Row]]  # by table
_Check = Callable[[Any], object]  # true for a good value; false, or an error, for a bad one
_FAULTS = (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError)


def _text(value: Any) -> bool:
    return isinstance(value, str)


def _shown(value: Any) -> bool:
    return bool(printable(value) == value)


def _number(value: Any) -> bool:
    return math.isfinite(value)


def _amount(value: Any) -> bool:
    return bool(0 <= value < 1e9)


def _count(value: Any) -> bool:
    return isinstance(value, int) and _amount(value)


def _key(value: Any) -> object:
    return re.fullmatch(KEY_PATTERN, value)


def _time(value: Any) -> bool:
    time = datetime.fromisoformat(value)
    return time.tzinfo is not None and 1900 < time.year < 3000


def _anything(_: Any) -> bool:
    return True  # a column that is worked out again


def _one_of(options: Collection[object]) -> _Check:
    return lambda value: value in options


def _optional(check: _Check) -> _Check:
    return lambda value: value is None or check(value)


def _json(check: _Check) -> _Check:
    return lambda value: _text(value) and check(json.loads(value))


def _list_of(check: _Check) -> _Check:
    return lambda value: isinstance(value, list | tuple) and all(map(check, value))


def _header(value: Any) -> bool:
    header = RunHeader.from_json(value)
    words = (header.source, header.protocol, header.model, header.adapt, header.profile or "")
    interval = (0, 1) if header.interval is None else header.interval
    return bool(
        all(map(_list_of(_text), (header.channels, header.classes, words)))
        and 0 < len(header.classes) == len(set(header.classes)) <= 1000
        and header.origin in ORIGINS
        and 0 < header.sfreq < math.inf
        and len(interval) == 2
        and all(map(_number, interval))
    )


_FLAG = _one_of((0, 1))
# Parents come before the tables that refer to them.
_COLUMNS: dict[str, dict[str, _Check]] = {
    "patients": {
        "id": lambda value: checked_patient(Patient(value)).id == value,
        "folded_id": _anything,
        "affected_side": _one_of((None, *SIDES)),
        "notes": _shown,
        "source": _optional(_text),
        "profile": _optional(_text),
        "channels": _optional(_json(_list_of(_text))),
        "connection": _json(lambda value: isinstance(value, dict)),
        "protocol": _optional(_text),
        "planned_visits": _optional(lambda v: _count(v) and 0 < v <= MAX_PLANNED_VISITS),
        "relearn": _count,
    },
    "visits": {
        "patient": _key,
        "started": _time,
        "started_s": _number,
        "status": _one_of(STATUS_WORDS),
        "origin": _one_of(ORIGINS),
        "classes": _optional(_text),
        "accuracy": _optional(lambda value: 0 <= value <= 1),
        "summary": _anything,
    },
    "runs": {
        "visit": _key,
        "started": _time,
        "file": lambda value: re.fullmatch(r"[0-9_-]{1,80}\.xdf", value),
        "header": _header,
        "status": _one_of(STATUS_WORDS),
        "duration_s": _amount,
        "counts": _optional(_json(_list_of(_list_of(_count)))),
        "rejected": _count,
        "armed": _FLAG,
        "summary": _optional(_json(RunSummary.from_dict)),
        "excluded": _optional(_shown),
        "removed": _one_of((None, DELETED, ERASED)),
        "teaches": _FLAG,
    },
    "scales": {
        "name": _shown,
        "lowest": _number,
        "highest": _number,
        "higher_is_better": _FLAG,
        "whole": _FLAG,
    },
    "scores": {
        "patient": _key,
        "scale": _key,
        "day": date.fromisoformat,
        "points": _number,
        "removed": _optional(_time),
    },
    "models": {
        "patient": _key,
        "created": _time,
        "created_s": _number,
        "name": _shown,
        "kind": _one_of((model_store.UPDATE, model_store.CUES)),
        "state": _one_of(model_store.STATES),
        "origin": _one_of(ORIGINS),
        "classes": _text,
        "last_visit": _key,
        "verdict": _text,
        "parent": _optional(_key),
        "runs": _json(_list_of(_key)),
        "methods": _text,
    },
    "notes": {
        "visit": _key,
        "run": _optional(_key),
        "time_s": _optional(_number),
        "written": _time,
        "kind": _one_of((PLAIN, *ADVERSE_KINDS)),
        "text": _shown,
        "removed": _optional(_time),
    },
    "changes": {"patient": _key, "time": _time, "text": _shown, "other": _optional(_key)},
    "settings": {"patient": _key, "name": _text, "value": _json(_anything)},
}
TABLES = tuple(_COLUMNS)
PARENT_TABLES = {"patient": "patients", "visit": "visits", "run": "runs", "scale": "scales"}


def all_rows(db: sqlite3.Connection) -> Rows:
    """Return the rows of all TABLES, each in the order of their adding."""
    rows: Rows = {}
    for table in TABLES:
        found = db.execute(f"SELECT * FROM {table} ORDER BY rowid")
        names = [column[0] for column in found.description]
        rows[table] = [dict(zip(names, values, strict=True)) for values in found]
    return rows


def first_fault(rows: Rows) -> str | None:
    """Word the first row that the program could not work with; None if there is none."""
    checked: dict[str, dict[str, Row]] = {}
    for table, columns in _COLUMNS.items():
        checked[table] = {}
        for row in rows[table]:
            if fault := _fault(table, {"key": _key} | columns, row, checked):
                return f"{fault} in its {table}{_whose(row, checked)}"
            checked[table][row["key"]] = row
    return None


def needed_files(rows: Rows) -> list[str]:
    """Return the recordings and models that sound rows need, by their paths in the data folder."""
    owners = {visit["key"]: visit["patient"] for visit in rows["visits"]}
    erased = {run["key"] for run in rows["runs"] if run["removed"] == ERASED}
    names = [f"{owners[r['visit']]}/{r['file']}" for r in rows["runs"] if r["key"] not in erased]
    names += [
        f"{model['patient']}/model-{model['key']}.npz"
        for model in rows["models"]
        if model["state"] != model_store.DECLINED and erased.isdisjoint(json.loads(model["runs"]))
    ]
    return [f"patients/{name}" for name in names]


def bad_columns(table: str, row: Row) -> list[str]:
    """Return the columns of a row whose values are unusable, whatever the other rows hold."""
    return [name for name, check in _COLUMNS[table].items() if not _passes(check, row[name])]


def _fault(
    table: str, columns: dict[str, _Check], row: Row, checked: dict[str, dict[str, Row]]
) -> str | None:
    if row.keys() != columns.keys():
        return "unknown columns"
    for name, check in columns.items():
        if not _passes(check, row[name]):
            return f"a bad '{name}'"
        if name in PARENT_TABLES and row[name] and row[name] not in checked[PARENT_TABLES[name]]:
            return f"a missing {name}"
    if row["key"] in checked[table]:
        return "a row twice"
    whole_row: dict[str, _Check] = {
        "runs": _scores_fit_classes,
        "scales": _usable_scale,
        "scores": lambda row: _in_range(row, checked["scales"][row["scale"]]),
    }
    return None if _passes(whole_row.get(table, _anything), row) else "impossible figures"


def _passes(check: _Check, value: Any) -> bool:
    try:
        return bool(check(value))
    except _FAULTS:
        return False


def _scores_fit_classes(row: Row) -> bool:
    classes = RunHeader.from_json(row["header"]).classes
    tables = [json.loads(row["counts"])] if row["counts"] else []
    if row["summary"]:
        summary = RunSummary.from_dict(json.loads(row["summary"]))
        scores, rates = (summary.unarmed, summary.armed), summary.rates
        tables += [score.counts for score in scores]
        counts = [summary.rewards, *asdict(rates).values(), *(score.rejected for score in scores)]
        amounts = [n for side in summary.dose.sides.values() for n in asdict(side).values()]
        if not (
            all(score.classes == classes for score in scores)
            and all(map(_count, counts))
            and all(map(_amount, [summary.dose.therapy_s, *amounts]))
            and rates.efforts_met <= rates.efforts
            and rates.rests_met <= rates.rests
            and {summary.test_mode, summary.armed_live} <= {False, True}
            and _optional(_text)(summary.ending)
        ):
            return False
    return all(
        {len(table), *map(len, table)} == {len(classes)}
        and all(_count(n) and n <= 100_000 for line in table for n in line)
        for table in tables
    )


def _usable_scale(row: Row) -> bool:
    scale = checked_scale(scale_of(row))
    return scale.key != FUGL_MEYER.key or scale == FUGL_MEYER


def _in_range(score: Row, scale: Row) -> bool:
    scale_of(scale).check(score["points"])
    return True


def _whose(row: Row, checked: dict[str, dict[str, Row]]) -> str:
    visit = checked.get("visits", {}).get(row.get("visit", ""), row)
    patient = checked["patients"].get(visit.get("patient", ""), row)
    return f" (of '{one_line(str(patient['id']))[:64]}')" if "id" in patient else ""
