"""Which model a patient's run starts from, and how cue learning passes to the next run."""

from collections.abc import Sequence, Set

from bci_online.records.model_names import CARRIED
from bci_online.records.store.database import connect, update
from bci_online.records.store.model_store import (
    CUES,
    ROLLED_BACK,
    UPDATE,
    ModelEntry,
    active_models,
    add_model,
    drop_model,
    model_history,
)
from bci_online.records.store.patients import Patient
from bci_online.records.store.stored_visit import StoredRun, StoredVisit, most_real, task_key
from bci_online.records.store.visit_store import visits_of
from calibration_free.errors import InputError
from calibration_free.model.file import Model, load_model

ADAPTED = "adapted"
METHODS = (ADAPTED, "ae-fbcsp")  # what an update tries


def starting_model(
    patient: Patient,
    classes: Sequence[str] | None,
    channels: Sequence[str],
    origin: str,
    adapt: str,
    unseen_runs: Set[str] = frozenset(),
) -> tuple[ModelEntry | None, Model]:
    """Return the newest own model that suits a run, else None and the pretrained one.

    Args:
        classes: The run's; None for the pretrained model's first task.
        origin, adapt: The run's. Carried cue learning suits only a run that learns from cues.
        unseen_runs: Keys of runs that the model must not have learnt from.
    Raises:
        InputError: if the file of the model that suits cannot be read.
    """
    pretrained = load_model()
    task = task_key(classes or pretrained.decoder().classes)
    for entry in active_models(patient):
        suits = entry.classes == task and (entry.kind == UPDATE or adapt == "cues")
        if suits and trusted_on(entry, origin) and not entry.runs & unseen_runs:
            model = load_own_model(patient, entry)
            if serves(model, channels):
                return entry, model
    return None, pretrained


def trusted_on(entry: ModelEntry, origin: str) -> bool:
    """Tell whether a model may decide on such EEG: one taught by a stand-in never does on live."""
    return most_real((entry.origin, origin)) == entry.origin


def carry_cue_learning(
    patient: Patient, run_key: str, parent: ModelEntry | None, learnt: Model
) -> ModelEntry | None:
    """Keep what a run's cues added to `parent`, for the next run that learns from cues.

    Returns the new entry. There is none if the run scored no trial, if the patient has more real
    EEG, or if the model in use was changed during the run.
    """
    visits = visits_of(patient)
    visit, run = next((v, run) for v in visits for run in v.runs if run.key == run_key)
    header = run.header
    counted = [visit.origin for visit in visits if not visit.excluded]
    if header.origin != most_real([header.origin, *counted]) or not run.score.decided:
        return None
    if starting_model(patient, header.classes, header.channels, header.origin, "cues")[0] != parent:
        rolled_back = {e.key for e in model_history(patient) if e.state == ROLLED_BACK}
        if not (parent and parent.key in rolled_back):  # a rollback has the last word
            _mark_teaching(patient, run_key, relearn=True)
        return None
    entry = keep_cue_learning(patient, visit, [run], parent, learnt)
    _mark_teaching(patient, run_key, relearn=False)
    return entry


def keep_cue_learning(
    patient: Patient,
    visit: StoredVisit,
    runs: Sequence[StoredRun],
    parent: ModelEntry | None,
    learnt: Model,
) -> ModelEntry:
    """Store `learnt`, which is `parent` taught by these runs, and return its entry.

    It takes the place of a `parent` from the same visit: one entry a visit is enough.
    """
    header = runs[0].header
    replaced = parent if parent and (parent.kind, parent.last_visit) == (CUES, visit.key) else None
    entry = ModelEntry(
        f"{learnt.name.partition(CARRIED)[0]}{CARRIED}{visit.number}",
        CUES,
        header.origin,
        task_key(header.classes),
        visit.key,
        parent=replaced.parent if replaced else parent.key if parent else None,
        runs=frozenset(run.key for run in runs).union(parent.runs if parent else ()),
    )
    add_model(patient, entry, Model(entry.name, (learnt.decoder(header.classes),)))
    if replaced and all(other.parent != replaced.key for other in model_history(patient)):
        drop_model(patient, replaced)
    return entry


def load_own_model(patient: Patient, entry: ModelEntry) -> Model:
    """Read an entry's weights. Raises InputError, with the remedy, if that fails."""
    try:
        return load_model(entry.path(patient))
    except InputError as error:
        raise InputError(
            f"The model '{entry.name}' of '{patient.id}' is missing, damaged or from a newer "
            "version. Roll it back in the patient's record, or restore a backup."
        ) from error


def serves(model: Model, channels: Sequence[str]) -> bool:
    """Tell whether an own model can decode EEG with these channels."""
    try:
        model.decoder().picks(channels)
    except InputError:
        return False
    return True


def _mark_teaching(patient: Patient, run_key: str, relearn: bool) -> None:
    with connect(write=True) as db:
        update(db, "runs", run_key, {"teaches": True})
        # Relearning that is under way began without this run, so it must go round again.
        query = "UPDATE patients SET relearn = relearn + (? OR relearn > 0) WHERE key = ?"
        db.execute(query, (relearn, patient.key))
