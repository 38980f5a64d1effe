"""The database's tables, as the steps that build them. docs/records.md says what each holds."""

import json
import sqlite3
from collections.abc import Callable

Statement = str | Callable[[sqlite3.Connection], None]
FUGL_MEYER_KEY = "0000000000000001"

# Keys are random, so that records from two computers can be merged.
_VERSION_1: tuple[Statement, ...] = (
    """CREATE TABLE patients (
        key TEXT PRIMARY KEY, id TEXT NOT NULL, folded_id TEXT NOT NULL UNIQUE,
        affected_side TEXT, notes TEXT NOT NULL, source TEXT, profile TEXT, channels TEXT,
        connection TEXT NOT NULL, protocol TEXT)""",
    """CREATE TABLE visits (
        key TEXT PRIMARY KEY, patient TEXT NOT NULL REFERENCES patients ON DELETE CASCADE,
        started TEXT NOT NULL, started_s REAL NOT NULL, status TEXT NOT NULL,
        origin TEXT NOT NULL, classes TEXT, accuracy REAL)""",
    """CREATE TABLE runs (
        key TEXT PRIMARY KEY, visit TEXT NOT NULL REFERENCES visits ON DELETE CASCADE,
        started TEXT NOT NULL, file TEXT NOT NULL, header TEXT NOT NULL, status TEXT NOT NULL,
        duration_s REAL NOT NULL, counts TEXT, rejected INTEGER NOT NULL,
        armed INTEGER NOT NULL)""",
    """CREATE TABLE fugl_meyer (
        key TEXT PRIMARY KEY, patient TEXT NOT NULL REFERENCES patients ON DELETE CASCADE,
        day TEXT NOT NULL, points INTEGER NOT NULL)""",
    """CREATE TABLE models (
        key TEXT PRIMARY KEY, patient TEXT NOT NULL REFERENCES patients ON DELETE CASCADE,
        created TEXT NOT NULL, created_s REAL NOT NULL, name TEXT NOT NULL, kind TEXT NOT NULL,
        state TEXT NOT NULL, origin TEXT NOT NULL, classes TEXT NOT NULL,
        last_visit TEXT NOT NULL, verdict TEXT NOT NULL)""",
    "CREATE INDEX visits_of_patient ON visits (patient, started_s)",
    "CREATE INDEX open_visits ON visits (status) WHERE status = 'running'",
    "CREATE INDEX runs_of_visit ON runs (visit)",
)


def _trace_models(db: sqlite3.Connection) -> None:
    """Work out what version 1 did not store: each model's parent, and the runs behind it."""
    lineages: dict[tuple[str, str], list[tuple[sqlite3.Row, set[str]]]] = {}
    for model in db.execute("SELECT * FROM models ORDER BY created_s, rowid").fetchall():
        lineage = lineages.setdefault((model["patient"], model["classes"]), [])
        runs = _runs_behind(db, model)
        parent = None
        if model["kind"] == "cues":
            db.executemany("UPDATE runs SET teaches = 1 WHERE key = ?", [(key,) for key in runs])
            for earlier, inherited in reversed(lineage):
                in_use_then = earlier["state"] in ("adopted", model["state"])
                if in_use_then and earlier["origin"] in ("live", model["origin"]):
                    parent, runs = earlier["key"], runs | inherited
                    break
        lineage.append((model, runs))
        db.execute(
            "UPDATE models SET parent = ?, runs = ? WHERE key = ?",
            (parent, json.dumps(sorted(runs)), model["key"]),
        )


def _runs_behind(db: sqlite3.Connection, model: sqlite3.Row) -> set[str]:
    """Return the cue-learning runs of a model's last visit, or for an update all up to it."""
    rows = db.execute(
        "SELECT runs.key, visit, header FROM runs JOIN visits ON visits.key = visit "
        "WHERE patient = ? AND started_s <= (SELECT started_s FROM visits WHERE key = ?)",
        (model["patient"], model["last_visit"]),
    )
    runs = set()
    for key, visit, text in rows:
        try:
            header = json.loads(text)
            kind_of_run = ",".join(sorted(header["classes"])), header["origin"]
        except (ValueError, LookupError, TypeError):
            continue  # one bad row must not lock the database
        taught = visit == model["last_visit"] and header.get("adapt") == "cues"
        alike = kind_of_run == (model["classes"], model["origin"])
        if alike and (taught or model["kind"] == "update"):
            runs.add(key)
    return runs


# What is taken back keeps its row and gains a mark. So it can be brought back, and restoring an
# older backup does not bring it back unasked. A NULL `summary` is worked out when it is next read.
_VERSION_2: tuple[Statement, ...] = (
    "ALTER TABLE patients ADD COLUMN planned_visits INTEGER",
    "ALTER TABLE patients ADD COLUMN relearn INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE visits ADD COLUMN summary TEXT",
    "ALTER TABLE runs ADD COLUMN summary TEXT",
    "ALTER TABLE runs ADD COLUMN excluded TEXT",
    "ALTER TABLE runs ADD COLUMN removed TEXT",
    "ALTER TABLE runs ADD COLUMN teaches INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE models ADD COLUMN parent TEXT",
    "ALTER TABLE models ADD COLUMN runs TEXT NOT NULL DEFAULT '[]'",
    "ALTER TABLE models ADD COLUMN methods TEXT NOT NULL DEFAULT ''",
    _trace_models,
    """CREATE TABLE notes (
        key TEXT PRIMARY KEY, visit TEXT NOT NULL REFERENCES visits ON DELETE CASCADE,
        run TEXT REFERENCES runs ON DELETE CASCADE, time_s REAL, written TEXT NOT NULL,
        kind TEXT NOT NULL, text TEXT NOT NULL, removed TEXT)""",
    """CREATE TABLE scales (
        key TEXT PRIMARY KEY, name TEXT NOT NULL, lowest REAL NOT NULL, highest REAL NOT NULL,
        higher_is_better INTEGER NOT NULL, whole INTEGER NOT NULL)""",
    f"INSERT INTO scales VALUES ('{FUGL_MEYER_KEY}', 'Fugl-Meyer, upper extremity', 0, 66, 1, 1)",
    """CREATE TABLE scores (
        key TEXT PRIMARY KEY, patient TEXT NOT NULL REFERENCES patients ON DELETE CASCADE,
        scale TEXT NOT NULL REFERENCES scales, day TEXT NOT NULL, points NUMERIC NOT NULL,
        removed TEXT)""",
    f"""INSERT INTO scores SELECT key, patient, '{FUGL_MEYER_KEY}', day, points, NULL
        FROM fugl_meyer ORDER BY rowid""",
    "DROP TABLE fugl_meyer",
    """CREATE TABLE changes (
        key TEXT PRIMARY KEY, patient TEXT NOT NULL REFERENCES patients ON DELETE CASCADE,
        time TEXT NOT NULL, text TEXT NOT NULL, other TEXT)""",
    """CREATE TABLE settings (
        key TEXT PRIMARY KEY, patient TEXT NOT NULL REFERENCES patients ON DELETE CASCADE,
        name TEXT NOT NULL, value TEXT NOT NULL)""",
    "CREATE TABLE moves (source TEXT NOT NULL, target TEXT NOT NULL)",
    "CREATE INDEX notes_of_visit ON notes (visit)",
    "CREATE INDEX notes_of_run ON notes (run)",
    "CREATE INDEX models_of_patient ON models (patient)",
)

# Step n takes the schema from version n to n + 1. Add steps; never change a released one.
MIGRATIONS = (_VERSION_1, _VERSION_2)
