"""Which model a patient's run starts from, and how cue learning passes to the next run."""

from collections.abc import Sequence

from bci_online.records.recording.recorder import RunHeader
from bci_online.records.store.model_store import (
    CUES,
    UPDATE,
    ModelEntry,
    active_models,
    add_model,
    drop_model,
)
from bci_online.records.store.patients import Patient
from bci_online.records.store.visit_store import most_real, task_key, visits_of
from calibration_free.errors import InputError
from calibration_free.model.file import Model, load_model

ADAPTED = "adapted"
METHODS = (ADAPTED, "ae-fbcsp")  # what an update tries
_CARRIED = " + cues to visit "


def starting_model(
    patient: Patient,
    classes: Sequence[str] | None,
    channels: Sequence[str],
    origin: str,
    adapt: str,
    unseen_visit: str | None = None,
) -> tuple[ModelEntry | None, Model]:
    """Return the newest own model that suits a run, else the pretrained one.

    With `unseen_visit`, return the one that held before that visit taught it anything.
    """
    pretrained = load_model()
    task = task_key(classes or pretrained.decoder().classes)
    for entry in active_models(patient):
        suits = entry.classes == task and (entry.kind == UPDATE or adapt == "cues")
        # What was learnt from a stand-in never decides on more real EEG.
        trusted = most_real((entry.origin, origin)) == entry.origin
        if suits and trusted and entry.last_visit != unseen_visit:
            model = _load(patient, entry)
            if _serves(model, channels):
                return entry, model
    return None, pretrained


def carry_cue_learning(
    patient: Patient, visit_key: str, run: RunHeader, parent: ModelEntry | None, learnt: Model
) -> None:
    """Keep what a run's cues added to `parent`, for the next run that learns from cues."""
    visits = visits_of(patient)
    visit = next(visit for visit in visits if visit.key == visit_key)
    if run.origin != most_real(v.origin for v in visits) or not visit.runs[-1].score.decided:
        return
    if starting_model(patient, run.classes, run.channels, run.origin, "cues")[0] != parent:
        return  # an update or a rollback during the run has the last word
    name = f"{learnt.name.partition(_CARRIED)[0]}{_CARRIED}{visit.number}"
    entry = ModelEntry(name, CUES, run.origin, task_key(run.classes), visit_key)
    add_model(patient, entry, Model(name, (learnt.decoder(run.classes),)))
    if parent and parent.kind == CUES and parent.last_visit == visit_key:
        drop_model(patient, parent)  # one a visit is enough


def _load(patient: Patient, entry: ModelEntry) -> Model:
    try:
        return load_model(entry.path(patient))
    except InputError as error:
        raise InputError(
            f"The model '{entry.name}' of '{patient.id}' is missing, damaged or from a newer "
            "version. Roll it back in the patient's record, or restore a backup."
        ) from error


def _serves(model: Model, channels: Sequence[str]) -> bool:
    try:
        model.decoder().picks(channels)
    except InputError:
        return False
    return True
