"""The history of a patient's own models. docs/records.md tells how one is chosen."""

from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from bci_online.records.storage import staged
from bci_online.records.store.database import connect, insert, new_key, now, update
from bci_online.records.store.patients import Patient
from calibration_free.errors import InputError

if TYPE_CHECKING:
    from calibration_free.model.file import Model

UPDATE, CUES = "update", "cues"
ACTIVE, DECLINED, ROLLED_BACK = "adopted", "not adopted", "rolled back"


@dataclass(frozen=True)
class ModelEntry:
    name: str
    kind: str  # UPDATE: tested on a held-out visit. CUES: what a visit's cues added to a model.
    origin: str  # of the EEG that it learnt from
    classes: str  # as visit_store.task_key spells them
    last_visit: str  # the key of the newest visit that it learnt from or was tested on
    verdict: str = ""
    state: str = ACTIVE
    created: datetime = field(default_factory=now)
    key: str = field(default_factory=new_key)

    @property
    def outcome(self) -> str:
        if self.state == ACTIVE:
            return f"Adopted '{self.name}'. {self.verdict}"
        return f"The current model stays: '{self.name}' did not win. {self.verdict}"

    def standing(self, history: "list[ModelEntry]") -> str:
        """Word the state, telling the newest adopted model of a task from those it replaced."""
        if self.state != ACTIVE:
            return self.state
        newest = next(e for e in history if (e.state, e.classes) == (ACTIVE, self.classes))
        return "in use" if newest == self else "earlier"

    def path(self, patient: Patient) -> Path:
        return patient.folder / f"model-{self.key}.npz"


def model_history(patient: Patient) -> list[ModelEntry]:
    """Return every entry, newest first."""
    with connect() as db:
        rows = db.execute(
            "SELECT * FROM models WHERE patient = ? ORDER BY created_s DESC, rowid DESC",
            (patient.key,),
        ).fetchall()
    entries = []
    for row in rows:
        fields = {name: row[name] for name in ModelEntry.__annotations__}
        fields["created"] = datetime.fromisoformat(row["created"])
        entries.append(ModelEntry(**fields))
    return entries


def active_models(patient: Patient) -> list[ModelEntry]:
    return [entry for entry in model_history(patient) if entry.state == ACTIVE]


def add_model(patient: Patient, entry: ModelEntry, model: "Model | None") -> None:
    """Store an entry with its weights. One that was not adopted has none."""
    from calibration_free.model.file import save_model

    times = {"created": entry.created.isoformat(), "created_s": entry.created.timestamp()}
    with connect(write=True) as db:
        insert(db, "models", asdict(entry) | times | {"patient": patient.key})
        if model:
            with staged(entry.path(patient)) as draft:
                save_model(model, draft)


def drop_model(patient: Patient, entry: ModelEntry) -> None:
    with connect(write=True) as db:
        db.execute("DELETE FROM models WHERE key = ?", (entry.key,))
    entry.path(patient).unlink(missing_ok=True)


def roll_back(patient: Patient) -> str:
    """Undo the latest update, or all the cue learning since it. Returns what now holds."""
    active = active_models(patient)
    if not active:
        raise InputError(f"'{patient.id}' uses the pretrained model: there is nothing to undo.")
    lineage = [entry for entry in active if entry.classes == active[0].classes]
    learnt = next((i for i, entry in enumerate(lineage) if entry.kind == UPDATE), len(lineage))
    undone, left = lineage[: max(learnt, 1)], lineage[max(learnt, 1) :]
    with connect(write=True) as db:
        for entry in undone:
            update(db, "models", entry.key, {"state": ROLLED_BACK})
    current = f"'{left[0].name}'" if left else "the pretrained model"
    return f"Rolled back '{undone[0].name}'. The next run starts from {current}."
