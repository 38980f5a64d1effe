"""Trains a patient's own model on the earlier visits, and adopts it if it wins on the latest."""

import math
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
    active_models,
    add_model,
    model_history,
)
from bci_online.records.store.patients import Patient
from bci_online.records.store.visit_store import StoredVisit, comparable, task_key, visits_of
from bci_online.session.decoder_choice import cut_short
from bci_online.session.patient.personal import ADAPTED, METHODS, starting_model
from calibration_free.adaptation import Adapt
from calibration_free.errors import InputError
from calibration_free.model.file import Model, load_model
from calibration_free.model.interface import FitOptions
from calibration_free.offline import decode_run
from calibration_free.recordings.recording import Session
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
    """Try each method, store the best one's entry, adopted or not, and return it."""
    *earlier, latest = _usable_visits(patient)
    setup = _setup(latest)
    training = [_session(patient, visit, setup) for visit in earlier]
    held_out = _session(patient, latest, setup)
    exam = _before_stimulation(setup, held_out)
    progress("Testing the current model", 0.0)
    _, current = starting_model(
        patient, setup.classes, setup.channels, setup.origin, setup.adapt, unseen_visit=latest.key
    )
    rival = _test("current", current, held_out, exam)
    results, failures = _candidates(methods, training, held_out, setup, exam, progress)
    if not results:
        raise InputError(" ".join(failures))
    scores = [_score(result, rival, setup) for result in results]
    best, score = max(zip(results, scores, strict=True), key=lambda pair: pair[1].accuracy or 0)
    to_beat = _score(rival, rival, setup)
    ahead = (score.accuracy or 0) > (to_beat.accuracy or 0)
    wins = score.above_chance and ahead and leads_clearly(best.trials, rival.trials)
    verdict = (
        f"On visit {latest.number}, which it had not seen, it scored {percent(score.accuracy)} "
        f"against {percent(to_beat.accuracy)} for '{current.name}' "
        f"({score.decided} trials, chance limit {score.threshold:.0%})."
    )
    if ahead and not wins:
        verdict += " That could be luck."
    number = 1 + sum(entry.kind == UPDATE for entry in model_history(patient))
    name = f"own {number} ({best.method})"
    entry = ModelEntry(name, UPDATE, setup.origin, task_key(setup.classes), latest.key)
    entry = replace(
        entry, verdict=" ".join([verdict, *failures]), state=ACTIVE if wins else DECLINED
    )
    add_model(patient, entry, Model(name, (best.model.decoder(setup.classes),)) if wins else None)
    return entry


def leads_clearly(trials: Sequence[Trial], rivals: Sequence[Trial]) -> bool:
    """Tell whether the lead, on the trials where only one is right, exceeds its standard error."""
    gains = [
        (trial.decision == trial.cue) - (rival.decision == rival.cue)
        for trial, rival in zip(trials, rivals, strict=True)
        if rival.decision
    ]
    return sum(gains) > math.sqrt(sum(map(abs, gains)))


def _usable_visits(patient: Patient) -> list[StoredVisit]:
    visits = comparable(visits_of(patient))
    visits = [v for v in visits if _setup(v).channels == _setup(visits[-1]).channels]
    while visits and min(map(sum, visits[-1].score.counts)) < MIN_TRIALS:
        visits.pop()
    if len(visits) < 2:
        raise InputError(
            "An update needs two visits with the same task and headset: one to learn from, and a "
            f"later one with at least {MIN_TRIALS} trials of each class to test on. "
            "Try again after the next visit."
        )
    if any(e.kind == UPDATE and e.last_visit == visits[-1].key for e in active_models(patient)):
        raise InputError(
            f"The model was already updated after visit {visits[-1].number}. "
            "Try again after the next visit."
        )
    return visits[-MAX_VISITS - 1 :]


def _setup(visit: StoredVisit) -> RunHeader:
    return max(visit.main_runs, key=lambda run: run.score.decided).header


def _session(patient: Patient, visit: StoredVisit, setup: RunHeader) -> Session:
    alike = (setup.channels, _setup(visit).sfreq)
    runs = [run for run in visit.main_runs if (run.header.channels, run.header.sfreq) == alike]
    recordings = tuple(scored_recording(run.path) for run in runs if run.score.decided)
    return Session(patient.key, str(visit.number), recordings)


def _before_stimulation(setup: RunHeader, session: Session) -> RunHeader:
    """End every trial where the earliest trigger came.

    Triggers come when the current model agrees with the cue, so trials that ran up to each one
    would flatter that model.
    """
    delays = [
        start - max(onsets)
        for run in session.runs
        for start, _ in run.excluded
        if (onsets := [event.onset_s for event in run.events if event.onset_s <= start])
    ]
    if not delays or not setup.interval:
        return setup
    return replace(setup, interval=cut_short(setup.interval, min(delays)))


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
