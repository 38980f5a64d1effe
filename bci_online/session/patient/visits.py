"""Joins a patient to the runs of one visit, for the command line and the GUI alike."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from bci_online.records.recording.recorder import Recorder, RunHeader
from bci_online.records.store.course import total_rewards
from bci_online.records.store.database import new_key
from bci_online.records.store.locks import claim_application
from bci_online.records.store.model_store import CUES, ModelEntry
from bci_online.records.store.notes import Note, recent_adverse_events
from bci_online.records.store.patients import (
    Patient,
    as_stored,
    find_patient,
    lock_patient,
    save_patient,
)
from bci_online.records.store.visit_store import (
    add_run,
    close_visit,
    recover_interrupted,
    settle_runs,
    task_key,
)
from bci_online.session.patient.personal import carry_cue_learning, starting_model
from bci_online.session.protocol.definition import load_protocol, protocol_names
from bci_online.sources.base import SourceInfo
from calibration_free.errors import InputError
from calibration_free.model.file import Model, load_model

if TYPE_CHECKING:
    from calibration_free.stream import StreamDecoder

_SETUP = ("source", "profile", "channels", "connection")  # they only make sense together


class Visit:
    """An open visit, stored once it has a run. It creates the patient's record if that is new."""

    def __init__(self, patient_id: str) -> None:
        claim_application()
        recover_interrupted()
        self.patient = find_patient(patient_id) or save_patient(Patient(patient_id))
        self.key = new_key()
        self._lock = lock_patient(self.patient)
        self._day = date.today()
        self._stored = False
        self._personal = False
        self._restarts = 0
        self._parent: ModelEntry | None = None
        self._names: dict[str, str] = {}  # of the model that each task's latest run started from

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def decoder_key(self) -> tuple[str, int]:
        """Equal for two runs only if the second may go on with the first one's decoder.

        Read it after `model`. A rollback, an update or a correction changes it.
        """
        return self.key, self._restarts

    @property
    def adverse_events(self) -> list[Note]:
        """Those to show before the first run: the last visit's, and any noted since."""
        return recent_adverse_events(self.patient, self.key)

    @property
    def earlier_rewards(self) -> int:
        """The patient's rewarded trials in all earlier visits. It reads the database."""
        return total_rewards(self.patient, self.key)

    def is_todays(self, patient_id: str) -> bool:
        """A visit left open overnight must not swallow the next one."""
        return (patient_id, date.today()) == (self.patient.id, self._day)

    def reread(self) -> None:
        self.patient = as_stored(self.patient) or self.patient

    def remember(self, **usual: Any) -> None:
        """Fill in the fields of Patient that the record lacks. A headset replaces the simulator."""
        stored = as_stored(self.patient)
        if stored is None:
            return
        usual = {key: value for key, value in usual.items() if value}
        if not _can_be_usual(usual.get("protocol")):
            usual.pop("protocol", None)
        if Path(usual.get("profile", "")).is_file():
            usual["profile"] = str(Path(usual["profile"]).resolve())
        new = {k: v for k, v in usual.items() if k not in _SETUP and not getattr(stored, k)}
        source = usual.get("source", "file:")
        # A file is never the usual source: the next visit would replay the last one.
        if _kind(source) != "file" and _kind(stored.source or "simulator") == "simulator":
            blank = Patient("", profile=None if stored.source else stored.profile)
            new |= {key: usual.get(key, getattr(blank, key)) for key in _SETUP}
        self.patient = save_patient(replace(stored, **new)) if new else stored

    def model(
        self, requested: str | None, classes: Sequence[str] | None, info: SourceInfo, adapt: str
    ) -> Model:
        """Return the model asked for, as it is; else the patient's own; else the pretrained one."""
        self._personal = not requested
        if requested:
            return load_model(requested)
        self._parent, model = starting_model(
            self.patient, classes, info.channels, info.origin, adapt
        )
        if self._parent and self._parent.kind == CUES and self._parent.last_visit == self.key:
            # Still the model of the run before, so the engine keeps its alignment too.
            return replace(model, name=self._names[self._parent.classes])
        return model

    def start_run(self, header: RunHeader) -> Recorder:
        if not self._lock.is_locked:
            raise InputError("This visit has ended. Start a new one from the patient list.")
        recorder = Recorder(header, self.patient.folder)
        try:
            add_run(self.patient, self.key, recorder.started, recorder.path, header)
        except InputError:
            recorder.close()
            recorder.path.unlink()  # it holds no EEG yet
            raise
        self._stored = True
        return recorder

    def end_run(self, recorder: Recorder, stream: "StreamDecoder | None") -> None:
        """Close the recording, store its score, and keep what its cues taught the decoder."""
        try:
            recorder.close()
        except InputError:
            try:
                settle_runs(self.patient, self.key, "interrupted")
            except InputError:
                self._stored = False  # the disk is still full: the next start settles the visit
            raise
        settle_runs(self.patient, self.key, "complete")
        if stream and self._personal and recorder.header.adapt == "cues":
            learnt = stream.adapted_model()
            self._names[task_key(recorder.header.classes)] = recorder.header.model
            carry_cue_learning(self.patient, self.key, recorder.header, self._parent, learnt)

    def close(self) -> None:
        if not self._lock.is_locked:
            return
        try:
            if self._stored:
                settle_runs(self.patient, self.key, "interrupted")  # any that never ended
                close_visit(self.patient, self.key)
        finally:
            self._lock.release()


def _can_be_usual(protocol: str | None) -> bool:
    """The name of a protocol from a file elsewhere would not load again; `free` has no end."""
    return protocol in protocol_names() and not load_protocol(protocol).self_paced


def _kind(source: str) -> str:
    return source.partition(":")[0].strip().casefold()
