"""Makes a patient's carried cue learning what it would have been without a mistake.

After a correction, the newest model that saw only runs that still count is taken as the start.
The later runs are then decoded again from their recordings, in order, learning from their cues.
"""

from collections.abc import Callable, Sequence
from itertools import groupby

from bci_online.records.store.changes import log_change
from bci_online.records.store.database import connect, update
from bci_online.records.store.locks import try_lock
from bci_online.records.store.model_store import (
    ACTIVE,
    CUES,
    PRETRAINED,
    REPLACED,
    ROLLED_BACK,
    UPDATE,
    ModelEntry,
    model_history,
)
from bci_online.records.store.patient_record import Patient
from bci_online.records.store.stored_visit import StoredRun, StoredVisit, most_real, task_key
from bci_online.records.store.visit_store import visits_of
from bci_online.session.patient.personal import (
    keep_cue_learning,
    load_own_model,
    serves,
    trusted_on,
)
from bci_online.session.protocol.intervals import cut_short
from calibration_free.errors import InputError
from calibration_free.model.file import load_model
from calibration_free.model.interface import Interval
from calibration_free.stream import StreamDecoder

Progress = Callable[[str, float], None]
_Lesson = tuple[StoredVisit, StoredRun]  # a run whose cues the model is to have learnt from
_PATIENCE_S = 600.0  # for another process that is doing the same


def relearning_due(patient: Patient) -> int:
    """Return how many corrections `relearn` has yet to follow; 0 if it has nothing to do."""
    with connect() as db:
        row = db.execute("SELECT relearn FROM patients WHERE key = ?", (patient.key,)).fetchone()
    return row["relearn"] if row else 0


def relearn(patient: Patient, progress: Progress = lambda *_: None) -> str:
    """Follow any corrections, and return the lines logged; empty if the models were right.

    It takes about a second for each run that is decoded again. If it is cut short, the next
    call goes on with it. Every run and every update calls it first.
    """
    if not relearning_due(patient):
        return ""
    lock = try_lock(f"relearn-{patient.key}", wait_s=_PATIENCE_S)
    if lock is None:
        raise InputError(f"The model of '{patient.id}' is still being rebuilt. Try again shortly.")
    try:
        lines = []
        while due := relearning_due(patient):
            lessons = _lessons(patient)
            tasks = {task_key(run.header.classes) for _, run in lessons}
            for task in sorted(tasks):
                of_task = [item for item in lessons if task_key(item[1].header.classes) == task]
                lines.append(_relearn_task(patient, task, of_task, progress))
            with connect(write=True) as db:
                query = "UPDATE patients SET relearn = relearn - ? WHERE key = ?"
                db.execute(query, (due, patient.key))
        return " ".join(filter(None, lines))
    finally:
        lock.release()


def _lessons(patient: Patient) -> list[_Lesson]:
    """Return the teaching runs on the patient's most real EEG, less those rolled back."""
    counted = [(visit, run) for visit in visits_of(patient) for run in visit.counted_runs]
    origin = most_real(["simulated", *(run.header.origin for _, run in counted)])
    history = model_history(patient)
    rolled_back = _added_by([entry for entry in history if entry.state == ROLLED_BACK], history)
    unwanted = rolled_back - _added_by([entry for entry in history if entry.active], history)
    return [
        (visit, run)
        for visit, run in counted
        if run.teaches and run.score.decided and run.header.origin == origin
        if run.key not in unwanted
    ]


def _added_by(entries: Sequence[ModelEntry], history: Sequence[ModelEntry]) -> set[str]:
    """Return the runs that the CUES ones of these entries added to their parents."""
    runs_of = {entry.key: entry.runs for entry in history}
    carried = [entry for entry in entries if entry.kind == CUES]
    return {key for e in carried for key in e.runs - runs_of.get(e.parent or "", frozenset())}


def _relearn_task(patient: Patient, task: str, lessons: list[_Lesson], progress: Progress) -> str:
    origin = lessons[0][1].header.origin
    history = [e for e in model_history(patient) if e.classes == task and trusted_on(e, origin)]
    base = next((entry for entry in history if entry.active and entry.kind == UPDATE), None)
    if base:  # an update starts afresh, so only what came after it was carried
        lessons = [(visit, run) for visit, run in lessons if run.started > base.created]
    start, learnt = _furthest_start(history, base, [run.key for _, run in lessons])
    in_use = next((entry for entry in history if entry.active), None)
    if start == in_use and learnt == len(lessons):
        return ""
    _go_back_to(start, history)
    entry, unread = _teach(patient, start, lessons[learnt:], progress)
    name = f"'{entry.name}'" if entry else PRETRAINED
    line = f"Cue learning was redone from the runs that count. The next run starts from {name}."
    if unread:
        line += f" {unread} of those runs could not be decoded again and taught it nothing."
    with connect(write=True) as db:
        return log_change(db, patient, line)


def _furthest_start(
    history: Sequence[ModelEntry], base: ModelEntry | None, lessons: Sequence[str]
) -> tuple[ModelEntry | None, int]:
    """Return the entry that is `base` taught by the most of the first lessons, and how many."""
    start, learnt = base, 0
    for entry in history:
        if entry.kind != CUES or entry.withdrawn or entry.state not in (ACTIVE, REPLACED):
            continue
        its_base = next((e for e in entry.ancestors(history) if e.kind == UPDATE), None)
        its_lessons = entry.runs - (base.runs if base else frozenset())
        in_order = its_lessons == set(lessons[: len(its_lessons)])
        if its_base == base and in_order and len(its_lessons) > learnt:
            start, learnt = entry, len(its_lessons)
    return start, learnt


def _go_back_to(start: ModelEntry | None, history: Sequence[ModelEntry]) -> None:
    """Make `start` the model in use. Withdrawn entries stay as they are, in case of an undo."""
    newer = history[: history.index(start)] if start else history
    with connect(write=True) as db:
        for entry in newer:
            if entry.active:
                update(db, "models", entry.key, {"state": REPLACED})
        for entry in (start, *start.ancestors(history)) if start else ():
            update(db, "models", entry.key, {"state": ACTIVE})


def _teach(
    patient: Patient, entry: ModelEntry | None, lessons: Sequence[_Lesson], progress: Progress
) -> tuple[ModelEntry | None, int]:
    """Go on from `entry`. Return the last new entry, and how many runs could not be decoded."""

    def session(lesson: _Lesson) -> object:
        visit, run = lesson
        return visit.key, run.header.channels, run.header.sfreq, run.header.classes

    done = unread = 0
    for _, group in groupby(lessons, session):  # one decoder for each, as it was live
        visits, runs = zip(*group, strict=True)
        progress(f"Learning again from visit {visits[0].number}", done / len(lessons))
        header, taught = runs[0].header, []
        try:
            model = load_own_model(patient, entry) if entry else load_model()
            parent = entry if serves(model, header.channels) else None
            model = model if parent else load_model()
            stream = StreamDecoder(
                model, header.channels, header.sfreq, header.classes, "cues", windows=False
            )
            taught = [run for run in runs if _replay(stream, run)]
        except InputError:
            pass  # the line that is logged counts these runs
        if taught:
            entry = keep_cue_learning(patient, visits[0], taught, parent, stream.adapted_model())
        done, unread = done + len(runs), unread + len(runs) - len(taught)
    return entry, unread


def _replay(stream: StreamDecoder, run: StoredRun) -> bool:
    """Feed a run to `stream` with its scored trials as they were. False if it cannot be read."""
    from bci_online.records.recording.run_log import read_log, scored_recording

    try:
        trials, recording = read_log(run.path).trials, scored_recording(run.path)
        unsaid = any(trial.armed and not trial.interval for trial in trials)
        armed_interval = _older_armed_interval(run) if unsaid else None
    except InputError:
        return False
    for trial in trials:
        if trial.decision:
            usual = armed_interval if trial.armed else run.header.interval
            stream.cue(trial.onset_s, trial.cue, trial.interval or usual)
    for span in recording.excluded:
        stream.exclude(*span)
    for data, times in recording.chunks():
        stream.push(data, times)
    stream.finish()
    return True


def _older_armed_interval(run: StoredRun) -> Interval | None:
    """A recording that does not say it scored an armed trial up to the end of its first hold."""
    from bci_online.records.recording.events import open_run

    with open_run(run.path) as file:
        protocol = next((event.fields for event in file.events() if event.kind == "protocol"), {})
    if not run.header.interval or "hold_s" not in protocol:
        return run.header.interval
    return cut_short(run.header.interval, protocol["cue_s"] + protocol["hold_s"])
