"""Trains a patient's own model on the earlier visits, and adopts it if it wins on the latest."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from bci_online.records.recording.recorder import RunHeader
from bci_online.records.recording.run_log import scored_recording
from bci_online.records.score import Score, percent
from bci_online.records.store.model_store import (
    ACTIVE,
    DECLINED,
    UPDATE,
    ModelEntry,
    add_model,
    model_history,
)
from bci_online.records.store.patients import Patient
from bci_online.records.store.stored_visit import StoredRun, StoredVisit, of_latest_task, task_key
from bci_online.records.store.visit_store import visits_of
from bci_online.session.patient.adoption import adoption_level, lead_p_value
from bci_online.session.patient.personal import ADAPTED, METHODS, starting_model
from bci_online.session.patient.relearning import relearn
from bci_online.session.protocol.intervals import cut_short
from calibration_free.adaptation import Adapt
from calibration_free.errors import InputError, TorchNeeded
from calibration_free.model.file import Model, load_model
from calibration_free.model.interface import FitOptions, Interval
from calibration_free.model.registry import can_train
from calibration_free.offline import decode_run
from calibration_free.recordings.recording import Recording, Session
from calibration_free.stream import StreamDecoder, Trial
from calibration_free.training.fitting import fit

Progress = Callable[[str, float], None]
MIN_TRIALS = 5  # of each class, in the held-out visit
MAX_VISITS = 10  # older ones say little of a recovering brain, and cost time
MAX_EXAMPLES = 100_000  # trials times epochs, so that an update takes minutes
_CENTRAL = re.compile(r"(FC|FCC|C|CCP|CP)(z|[1-6]h?)")


@dataclass(frozen=True, eq=False)
class _Result:
    method: str
    model: Model  # as it stands after the held-out visit
    trials: list[Trial]


def update_model(
    patient: Patient, methods: Sequence[str] = METHODS, progress: Progress = lambda *_: None
) -> ModelEntry:
    """Try each method, store the best one's entry, adopted or not, and return it.

    It takes minutes. A method that cannot be trained, as without torch, is skipped with a line
    in the entry's verdict. `adoption.py` has the rule that a candidate must meet.

    Raises:
        InputError: if the visits are too few, if these were tried already, or if no method
            could be trained.
    """
    relearn(patient, progress)
    visits = _usable_visits(patient)
    setup, latest = _setup(visits[-1]), visits[-1]
    task = task_key(setup.classes)
    runs = frozenset(run.key for visit in visits for run in _runs(visit, setup))
    updates = [entry for entry in model_history(patient) if entry.kind == UPDATE]
    _refuse_repeat(updates, latest, runs, methods)
    *training, held_out = (_session(patient, visit, setup) for visit in visits)
    exam = replace(setup, interval=_before_stimulation(setup.interval, held_out.runs))

    progress("Testing the current model", 0.0)
    unseen = {run.key for run in latest.runs}
    _, current = starting_model(
        patient, setup.classes, setup.channels, setup.origin, setup.adapt, unseen
    )
    rival = _test("current", current, held_out, exam)
    results, failures = _candidates(methods, training, held_out, setup, exam, progress)
    if not results:
        raise InputError(" ".join(failures))
    level = adoption_level(sum(entry.classes == task for entry in updates), len(results))
    best, wins, verdict = _judge(results, rival, setup, level)

    entry = ModelEntry(
        f"own {len(updates) + 1} ({best.method})",
        UPDATE,
        setup.origin,
        task,
        latest.key,
        " ".join([f"On visit {latest.number}, which it had not seen, {verdict}", *failures]),
        ACTIVE if wins else DECLINED,
        runs=runs,
        methods=",".join(result.method for result in results),
    )
    weights = Model(entry.name, (best.model.decoder(setup.classes),)) if wins else None
    add_model(patient, entry, weights)
    return entry


def _judge(
    results: Sequence[_Result], rival: _Result, setup: RunHeader, level: float
) -> tuple[_Result, bool, str]:
    """Return the best result, whether it is to be adopted, and the figures in words."""
    best = max(results, key=lambda result: _score(result, rival, setup).accuracy or 0)
    score, to_beat = _score(best, rival, setup), _score(rival, rival, setup)
    ahead = (score.accuracy or 0) > (to_beat.accuracy or 0)
    wins = score.above_chance and ahead and lead_p_value(best.trials, rival.trials) <= level
    verdict = (
        f"it scored {percent(score.accuracy)} against {percent(to_beat.accuracy)} for "
        f"'{rival.model.name}' ({score.decided} trials, chance limit {score.chance_limit:.0%})."
    )
    return best, wins, verdict + " That could be luck." * (ahead and not wins)


def _usable_visits(patient: Patient) -> list[StoredVisit]:
    visits = of_latest_task(visits_of(patient))
    visits = [v for v in visits if _setup(v).channels == _setup(visits[-1]).channels]
    while visits and _fewest_trials(visits[-1]) < MIN_TRIALS:
        visits.pop()
    if len(visits) < 2:
        raise InputError(
            "An update needs two visits with the same task and headset: one to learn from, and a "
            f"later one with at least {MIN_TRIALS} trials of each class to test on. "
            "Try again after the next visit."
        )
    return visits[-MAX_VISITS - 1 :]


def _fewest_trials(visit: StoredVisit) -> int:
    """Count the decided trials of the rarest class, armed or not: the test decodes them anew."""
    return min(map(sum, (visit.score_when(True) + visit.score_when(False)).counts))


def _refuse_repeat(
    updates: Sequence[ModelEntry], latest: StoredVisit, runs: frozenset[str], methods: Sequence[str]
) -> None:
    """Trying the same again could only give the same, and would make later tests stricter."""
    trainable = {method for method in methods if method == ADAPTED or can_train(method)}
    for entry in updates:
        if entry.active and entry.last_visit == latest.key:
            problem = "The model was already updated"
        elif (entry.state, entry.runs) == (DECLINED, runs) and trainable:
            if not trainable <= set(entry.methods.split(",")):
                continue
            problem = "An update was already tried, and did not win,"
        else:
            continue
        raise InputError(f"{problem} after visit {latest.number}. Try again after the next visit.")


def _setup(visit: StoredVisit) -> RunHeader:
    return max(visit.task_runs, key=lambda run: run.score.decided).header


def _runs(visit: StoredVisit, setup: RunHeader) -> list[StoredRun]:
    alike = (setup.channels, _setup(visit).sfreq)
    scored = [run for run in visit.task_runs if run.score.decided]
    return [run for run in scored if (run.header.channels, run.header.sfreq) == alike]


def _session(patient: Patient, visit: StoredVisit, setup: RunHeader) -> Session:
    recordings = tuple(scored_recording(run.path) for run in _runs(visit, setup))
    return Session(patient.key, str(visit.number), recordings)


def _before_stimulation(interval: Interval | None, runs: Sequence[Recording]) -> Interval | None:
    """End a trial's scored time, in seconds after its cue, where the earliest trigger came.

    Triggers come when the model in use agrees with the cue, so trials that ran up to each one
    would flatter that model.
    """
    delays = [
        start - max(onsets)
        for run in runs
        for start, _ in run.excluded
        if (onsets := [event.onset_s for event in run.events if event.onset_s <= start])
    ]
    return cut_short(interval, min(delays)) if delays and interval else interval


def _candidates(
    methods: Sequence[str],
    training: Sequence[Session],
    held_out: Session,
    setup: RunHeader,
    exam: RunHeader,
    progress: Progress,
) -> tuple[list[_Result], list[str]]:
    results, failures = [], []
    for index, method in enumerate(methods):

        def report(_: str, share: float, index: int = index) -> None:
            progress(f"Training '{methods[index]}'", (index + share) / len(methods))

        if method != ADAPTED and not can_train(method):
            failures.append(f"'{method}' was not tried. {TorchNeeded('It')}")
            continue
        report("", 0.0)
        try:
            model = _train(method, training, setup, report)
            results.append(_test(method, model, held_out, exam))
        except InputError as error:
            failures.append(f"'{method}' could not be trained: {error}")
    return results, failures


def _train(method: str, sessions: Sequence[Session], setup: RunHeader, progress: Progress) -> Model:
    if method != ADAPTED:
        settings = _ae_fbcsp_settings(sessions, setup)
        options = FitOptions(setup.classes, setup.interval, settings=settings, progress=progress)
        return Model(method, (fit(method, sessions, options),))
    model = load_model()
    for done, session in enumerate(sessions, 1):
        model = _decode(model, session, setup, "cues")[0]
        progress("", done / len(sessions))
    return model


def _ae_fbcsp_settings(sessions: Sequence[Session], setup: RunHeader) -> dict[str, object]:
    trials = sum(len(run.events) for session in sessions for run in session.runs)
    return {
        # Elsewhere and lower down, closed or moving eyes would give the class away.
        "electrodes": [name for name in setup.channels if _CENTRAL.fullmatch(name)],
        "band": [8, 32],
        "epochs": min(250, max(25, MAX_EXAMPLES // trials)),
    }


def _test(method: str, model: Model, held_out: Session, setup: RunHeader) -> _Result:
    """Decode the held-out visit as it would have gone live, with the adaptation that it used."""
    learns = setup.adapt == "cues" and model.decoder(setup.classes).learns_from_cues
    adapt: Adapt = "cues" if learns else "none" if setup.adapt == "none" else "align"
    return _Result(method, *_decode(model, held_out, setup, adapt))


def _decode(
    model: Model, session: Session, setup: RunHeader, adapt: Adapt
) -> tuple[Model, list[Trial]]:
    first = session.runs[0]
    stream = StreamDecoder(
        model, first.channels, first.sfreq, setup.classes, adapt, setup.interval, windows=False
    )
    trials = [t for run in session.runs for t in decode_run(stream, run) if isinstance(t, Trial)]
    return stream.adapted_model(), trials


def _score(result: _Result, rival: _Result, setup: RunHeader) -> Score:
    """Score the trials that the rival decided. Declining one is wrong, or it would pay to."""
    pairs = (
        (trial.cue, trial.decision or next(c for c in setup.classes if c != trial.cue))
        for trial, other in zip(result.trials, rival.trials, strict=True)
        if other.decision
    )
    return Score.of(setup.classes, pairs)
