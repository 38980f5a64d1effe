"""The history of a patient's own models. docs/records.md tells how one is chosen."""

import json
import sqlite3
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from bci_online.records.storage import staged
from bci_online.records.store.changes import log_change
from bci_online.records.store.database import connect, insert, new_key, now, update
from bci_online.records.store.patient_record import Patient
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from calibration_free.model.file import Model

UPDATE, CUES = "update", "cues"
ACTIVE, DECLINED, ROLLED_BACK = "adopted", "not adopted", "rolled back"
REPLACED = "replaced"  # by cue learning that was done again after a correction
STATES = (ACTIVE, DECLINED, ROLLED_BACK, REPLACED)
WITHDRAWN = "withdrawn"
PRETRAINED = "the pretrained model"


@dataclass(frozen=True)
class ModelEntry:
    """One step in the history of a patient's own model.

    Attributes:
        kind: UPDATE: trained, and tested on a held-out visit. CUES: what a visit's cues added.
        origin: Of the EEG that it learnt from.
        classes: Its task, as `task_key` spells it.
        last_visit: The key of the newest visit that it learnt from or was tested on.
        verdict: How an update's test went, in words.
        state: One of STATES.
        parent: The key of the entry that a CUES entry went on from; None for the pretrained model.
        runs: The keys of all runs that it or its ancestors learnt from or were tested on.
        methods: Those that an update tried, with commas between.
        withdrawn: One of `runs` is now excluded, deleted or another patient's, so it is never
            used. This is not stored: it ends when the run counts again.
    """

    name: str
    kind: str
    origin: str
    classes: str
    last_visit: str
    verdict: str = ""
    state: str = ACTIVE
    parent: str | None = None
    runs: frozenset[str] = frozenset()
    methods: str = ""
    withdrawn: bool = False
    created: datetime = field(default_factory=now)
    key: str = field(default_factory=new_key)

    @property
    def active(self) -> bool:
        """Whether a run may start from it. The newest such entry of a task is the one in use."""
        return self.state == ACTIVE and not self.withdrawn

    @property
    def outcome(self) -> str:
        """The line that an update ends with."""
        if self.state == ACTIVE:
            return f"Adopted '{self.name}'. {self.verdict}"
        return f"The current model stays: '{self.name}' did not win. {self.verdict}"

    def standing(self, history: "Sequence[ModelEntry]") -> str:
        """Word the state, telling the model in use for a task from the earlier ones."""
        if self.withdrawn and self.state != DECLINED:
            return WITHDRAWN
        if not self.active:
            return self.state
        newest = next(e for e in history if e.active and e.classes == self.classes)
        return "in use" if newest == self else "earlier"

    def ancestors(self, history: "Sequence[ModelEntry]") -> "list[ModelEntry]":
        """Return its parent, that one's parent and so on, out of a `model_history`."""
        found, wanted = [], self.parent
        for entry in history:  # a parent is always older
            if entry.key == wanted:
                found.append(entry)
                wanted = entry.parent
        return found

    def path(self, patient: Patient) -> Path:
        """Return the file of its weights. An entry that was not adopted has none."""
        return patient.folder / f"model-{self.key}.npz"


def model_history(patient: Patient) -> list[ModelEntry]:
    """Return every entry, newest first."""
    with connect() as db:
        return load_models(db, patient)


def load_models(db: sqlite3.Connection, patient: Patient) -> list[ModelEntry]:
    """Do as `model_history`, within a transaction."""
    counted = db.execute(
        "SELECT runs.key FROM visits JOIN runs ON runs.visit = visits.key "
        "WHERE patient = ? AND excluded IS NULL AND removed IS NULL",
        (patient.key,),
    )
    counted_keys = {key for (key,) in counted}
    rows = db.execute(
        "SELECT * FROM models WHERE patient = ? ORDER BY created_s DESC, rowid DESC", (patient.key,)
    )
    entries = []
    for row in rows:
        fields = {name: row[name] for name in ModelEntry.__annotations__ if name != "withdrawn"}
        fields["created"] = datetime.fromisoformat(row["created"])
        fields["runs"] = frozenset(json.loads(row["runs"]))
        entries.append(ModelEntry(**fields, withdrawn=not fields["runs"] <= counted_keys))
    return entries


def active_models(patient: Patient) -> list[ModelEntry]:
    """Return the entries that a run may start from, newest first."""
    return [entry for entry in model_history(patient) if entry.active]


def add_model(patient: Patient, entry: ModelEntry, model: "Model | None") -> None:
    """Store an entry with its weights. One that was not adopted has none."""
    from calibration_free.model.file import save_model

    row = asdict(entry) | {"patient": patient.key, "runs": json.dumps(sorted(entry.runs))}
    del row["withdrawn"]
    times = {"created": entry.created.isoformat(), "created_s": entry.created.timestamp()}
    with connect(write=True) as db:
        insert(db, "models", row | times)
        if model:
            with staged(entry.path(patient)) as draft:
                save_model(model, draft)


def drop_model(patient: Patient, entry: ModelEntry) -> None:
    """Remove an entry and its weights for good."""
    with connect(write=True) as db:
        db.execute("DELETE FROM models WHERE key = ?", (entry.key,))
    entry.path(patient).unlink(missing_ok=True)


@dataclass(frozen=True)
class ModelSwitch:
    """A change of the model in use for one task, to be put as a question and then made.

    Attributes:
        to: The entry that will be in use; None for the pretrained model.
        undone: The adopted entries that are newer than it, newest first.
        revived: It and its ancestors.
    """

    to: ModelEntry | None
    undone: tuple[ModelEntry, ...]
    revived: tuple[ModelEntry, ...] = ()

    @property
    def question(self) -> str:
        """Name what goes and what will be used."""
        goes = f"This rolls back {self._undone}. " if self._undone else ""
        return f"{goes}The next run will start from {self._used}."

    def make(self, patient: Patient) -> str:
        """Make the change, and return the line that is logged. No weights are removed."""
        done = f"Rolled back {self._undone}." if self._undone else ""
        if self.to and not self.to.active:
            done = f"Put '{self.to.name}' back in use. {done}"
        with connect(write=True) as db:
            for entries, state in ((self.undone, ROLLED_BACK), (self.revived, ACTIVE)):
                for entry in entries:
                    update(db, "models", entry.key, {"state": state})
            line = f"{done.strip()} The next run starts from {self._used}."
            return log_change(db, patient, line)

    @property
    def _used(self) -> str:
        return f"'{self.to.name}'" if self.to else PRETRAINED

    @property
    def _undone(self) -> str:
        names = [f"'{entry.name}'" for entry in self.undone if entry.active]
        if len(names) > 3:
            return f"{names[0]}, {names[-1]} and the {len(names) - 2} models between them"
        return " and ".join(names)


def switch_to(history: Sequence[ModelEntry], entry: ModelEntry) -> ModelSwitch:
    """Plan putting an entry back in use. Raises InputError if it is in use or never can be."""
    if entry.state == DECLINED:
        raise InputError(f"'{entry.name}' was never adopted, so it was not kept. Choose another.")
    if entry.withdrawn:
        raise InputError(
            f"'{entry.name}' learnt from a run that is now excluded, moved or deleted. "
            "Undo that first, or choose another model."
        )
    if entry.standing(history) == "in use":
        raise InputError(f"'{entry.name}' is in use already.")
    return _switch(history, entry.classes, entry)


def switch_from(history: Sequence[ModelEntry], entry: ModelEntry) -> ModelSwitch:
    """Plan rolling back an entry and all that is newer for its task, or raise InputError."""
    if not entry.active:
        raise InputError(f"'{entry.name}' is {entry.standing(history)}: there is nothing to undo.")
    older = history[history.index(entry) + 1 :]
    before = next((e for e in older if e.active and e.classes == entry.classes), None)
    return _switch(history, entry.classes, before)


def roll_back(patient: Patient) -> str:
    """Undo the latest update, or all the cue learning since it. Returns what now holds."""
    history = model_history(patient)
    active = [entry for entry in history if entry.active]
    if not active:
        raise InputError(f"'{patient.id}' uses the pretrained model: there is nothing to undo.")
    lineage = [entry for entry in active if entry.classes == active[0].classes]
    learnt = next((i for i, entry in enumerate(lineage) if entry.kind == UPDATE), len(lineage))
    return switch_from(history, lineage[max(learnt, 1) - 1]).make(patient)


def _switch(history: Sequence[ModelEntry], task: str, to: ModelEntry | None) -> ModelSwitch:
    newer = history[: history.index(to)] if to else history
    undone = tuple(entry for entry in newer if (entry.classes, entry.state) == (task, ACTIVE))
    return ModelSwitch(to, undone, (to, *to.ancestors(history)) if to else ())
