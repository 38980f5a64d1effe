"""Joins a patient to the runs of one visit, for the command line and the GUI alike."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from bci_online.records.recording.recorder import Recorder, RunHeader
from bci_online.records.store.course import total_rewards
from bci_online.records.store.database import new_key
from bci_online.records.store.locks import claim_application
from bci_online.records.store.model_store import ModelEntry
from bci_online.records.store.notes import Note, add_note, recent_adverse_events
from bci_online.records.store.patients import (
    Patient,
    as_stored,
    find_patient,
    lock_patient,
    save_patient,
)
from bci_online.records.store.stored_visit import task_key
from bci_online.records.store.visit_store import (
    add_run,
    close_visit,
    recover_interrupted,
    settle_runs,
    visits_of,
)
from bci_online.records.trigger_rates import TriggerRates
from bci_online.session.patient.difficulty import follow_success, load_difficulty
from bci_online.session.patient.personal import carry_cue_learning, starting_model
from bci_online.session.patient.relearning import relearn
from bci_online.session.protocol.definition import load_protocol, protocol_names
from bci_online.sources.base import SourceInfo
from calibration_free.errors import InputError
from calibration_free.model.file import Model, load_model

if TYPE_CHECKING:
    from calibration_free.stream import StreamDecoder

BREAK_NOTE = "The patient asked for a break."
_SETUP = ("source", "profile", "channels", "connection")  # they only make sense together


class _Taught(NamedTuple):
    """Where a run's decoder stands once its cues have taught it."""

    entry: str  # the key of the entry that holds what it has learnt
    name: str  # of the model that it started from


class Visit:
    """An open visit, stored once it has a run. It creates the patient's record if that is new.

    It holds the patient's lock until `close`, which leaving a `with` block calls too.

    Raises:
        InputError: if another copy of the program uses the data folder, or the ID is unusable.
    """

    def __init__(self, patient_id: str) -> None:
        claim_application()
        recover_interrupted()
        self.patient = find_patient(patient_id) or save_patient(Patient(patient_id))
        self.difficulty = load_difficulty(self.patient)
        self.key = new_key()
        self._lock = lock_patient(self.patient)
        self._day = date.today()
        self._stored = False
        self._personal = False
        self._restarts = 0
        self.latest_run = ""  # its key
        self._parent: ModelEntry | None = None
        self._run_keys: list[str] = []  # of the runs that the decoder in use has seen
        self._taught: dict[str, _Taught] = {}  # by task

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
        """Tell whether this is that patient's visit, and was not left open overnight."""
        return (patient_id, date.today()) == (self.patient.id, self._day)

    def reread(self) -> None:
        """Take up any edit of the patient's record."""
        self.patient = as_stored(self.patient) or self.patient
        self.difficulty = load_difficulty(self.patient)

    def follow_success(self, false_rate: float, rates: TriggerRates, origin: str) -> None:
        """Let the difficulty follow a run that has ended, if the therapist has allowed that.

        Simulated and replayed EEG count only for a patient who has no headset of their own.
        """
        if origin == "live" or _kind(self.patient.source or "simulator") == "simulator":
            self.difficulty = follow_success(self.patient, false_rate, rates)

    def note_break(self) -> None:
        """Note a break that was asked for between runs. Before the first run, do nothing."""
        for stored in visits_of(self.patient):
            if stored.key == self.key:
                add_note(stored, f"{datetime.now():%H:%M}, between runs: {BREAK_NOTE}")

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
        """Return the model asked for, as it is; else the patient's own; else the pretrained one.

        If a correction has left relearning undone, that is done first, and can take a while.
        """
        self._personal = not requested
        if not set(self._run_keys) <= self._counted_runs():
            self._restart()
        if requested:
            return load_model(requested)
        relearn(self.patient)
        self._parent, model = starting_model(
            self.patient, classes, info.channels, info.origin, adapt
        )
        taught = self._taught.get(task_key(classes or model.decoder().classes))
        if taught and self._parent and self._parent.key == taught.entry:
            # Still the model of the run before, so the engine keeps its alignment too.
            return replace(model, name=taught.name)
        if taught:
            self._restart()
        return model

    def start_run(self, header: RunHeader) -> Recorder:
        """Begin a recording in the patient's folder, and list it as in progress.

        Raises:
            InputError: if the visit has ended, or the disk is full.
        """
        if not self._lock.is_locked:
            raise InputError("This visit has ended. Start a new one from the patient list.")
        recorder = Recorder(header, self.patient.folder)
        try:
            key = add_run(self.patient, self.key, recorder.started, recorder.path, header)
        except InputError:
            recorder.close()
            recorder.path.unlink()  # it holds no EEG yet
            raise
        self._stored = True
        self._run_keys.append(key)
        self.latest_run = key
        return recorder

    def end_run(self, recorder: Recorder, stream: "StreamDecoder | None") -> None:
        """Close the recording, store its score, and keep what its cues taught `stream`.

        The ending is read from the recording's `end` event. Give no stream if the run failed.
        """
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
            learnt, header = stream.adapted_model(), recorder.header
            if entry := carry_cue_learning(self.patient, self.latest_run, self._parent, learnt):
                self._taught[task_key(header.classes)] = _Taught(entry.key, header.model)

    def close(self) -> None:
        """End the visit and release the patient. Calling it again does nothing."""
        if not self._lock.is_locked:
            return
        try:
            if self._stored:
                settle_runs(self.patient, self.key, "interrupted")  # any that never ended
                close_visit(self.patient, self.key)
        finally:
            self._lock.release()

    def _counted_runs(self) -> set[str]:
        visits = visits_of(self.patient) if self._run_keys else ()
        return {run.key for visit in visits for run in visit.counted_runs}

    def _restart(self) -> None:
        """Have the next run start a new decoder: the one in use has seen what was taken back."""
        self._restarts += 1
        self._run_keys, self._taught = [], {}


def _can_be_usual(protocol: str | None) -> bool:
    """The name of a protocol from a file elsewhere would not load again; `free` has no end."""
    return protocol in protocol_names() and not load_protocol(protocol).self_paced


def _kind(source: str) -> str:
    return source.partition(":")[0].strip().casefold()
