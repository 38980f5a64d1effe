"""Runs folds, here or on a cluster. Every decision comes from the streaming path."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from calibration_free.adaptation import Adapt
from calibration_free.arrays import Floats, Ints
from calibration_free.errors import InputError, TorchNeeded
from calibration_free.evaluation.folds import Fold
from calibration_free.evaluation.scoring import UNDECIDED
from calibration_free.model.file import Model, load_model, save_model
from calibration_free.model.interface import FitOptions, Interval
from calibration_free.offline import decode_session
from calibration_free.recordings.recording import Session
from calibration_free.stream import Step, Trial
from calibration_free.training.checkpoints import Arrays, Checkpoints
from calibration_free.training.fitting import fingerprint, fit, require_fit

COURSE_S = np.arange(-1, 12.01, 0.125)  # moments around the cue at which windows are scored


@dataclass(frozen=True)
class CandidateMethod:
    """A method to fit in each fold, by name, or a ready model. `name` labels its results."""

    name: str
    decoder: str | Model
    settings: Mapping[str, Any] = field(default_factory=dict)
    adapt: Adapt = "align"


@dataclass(frozen=True)
class EvaluationPlan:
    """What all candidates share. `interval` is in seconds after the cue; None is each one's own."""

    classes: tuple[str, ...]
    interval: Interval | None = None
    seed: int = 0
    course: bool = False  # also decide on every window, for accuracy over time
    checkpoints: Path | None = None
    jobs: int = 1
    dask: str | None = None  # a scheduler's address
    keep_models: bool = False  # among the checkpoints, for `fitted` to find

    def options(self, candidate: CandidateMethod) -> FitOptions:
        """Return the options with which a candidate is fitted."""
        return FitOptions(
            self.classes, self.interval, candidate.adapt, self.seed, candidate.settings
        )


@dataclass(frozen=True, eq=False)
class Outcome:
    """One entry a test trial. Cues and decisions are indices of the classes, or UNDECIDED."""

    people: np.ndarray
    days: np.ndarray
    cues: Ints
    decisions: Ints
    course: Ints  # (n_trials, len(COURSE_S)) decisions of single windows


def evaluate(
    candidates: Sequence[CandidateMethod],
    folds: Sequence[Fold],
    plan: EvaluationPlan,
    progress: Callable[[str, float], None] | None = None,
) -> dict[str, Outcome]:
    """Score every candidate on every fold; return the joined outcomes by candidate name.

    A fold that an earlier attempt left in `plan.checkpoints` is not run again.

    Raises:
        InputError: before any fold runs, if a candidate cannot be trained or applied in one.
    """
    from joblib import Parallel, delayed

    tasks = [(candidate, fold) for fold in folds for candidate in candidates]
    for candidate, fold in tasks:
        _require_possible(candidate, fold, plan)
    if plan.checkpoints:  # a folder that cannot be written is found out now
        plan.checkpoints.mkdir(parents=True, exist_ok=True)
    parts: dict[str, list[Arrays]] = {candidate.name: [] for candidate in candidates}
    checkpoints = Checkpoints(progress=progress)
    checkpoints.report("Folds", 0.0)
    with _workers(plan):
        results = Parallel(return_as="generator")(delayed(_run)(*task, plan) for task in tasks)
        for index, part in enumerate(results):
            parts[tasks[index][0].name].append(part)
            checkpoints.report("Folds", (index + 1) / len(tasks))
    return {name: _joined(own) for name, own in parts.items()}


def _joined(parts: Sequence[Arrays]) -> Outcome:
    return Outcome(**{key: np.concatenate([part[key] for part in parts]) for key in parts[0]})


def _require_possible(candidate: CandidateMethod, fold: Fold, plan: EvaluationPlan) -> None:
    if isinstance(candidate.decoder, Model):
        for session in fold.test:
            candidate.decoder.decoder(plan.classes).picks(session.runs[0].channels)
        return
    try:
        require_fit(candidate.decoder, fold.train, plan.options(candidate))
    except TorchNeeded:
        raise
    except InputError as error:
        raise InputError(f"Cannot train {candidate.name} to test {fold.name}. {error}") from None


@contextmanager
def _workers(plan: EvaluationPlan) -> Iterator[None]:
    from joblib import parallel_config

    if plan.dask is None:
        with parallel_config(n_jobs=plan.jobs):
            yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('Dask is not installed. Run: pip install "dask[distributed]"') from None
    try:
        client = Client(plan.dask, timeout=10)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {plan.dask}. Give an address such as tcp://HOST:8786."
        ) from None
    with client, parallel_config("dask", n_jobs=-1, client=client):
        yield


def _run(candidate: CandidateMethod, fold: Fold, plan: EvaluationPlan) -> Arrays:
    def work() -> Arrays:
        return score(fitted(candidate, fold.train, plan), fold.test, plan, candidate.adapt)

    if isinstance(candidate.decoder, Model):
        return work()
    options = _options(candidate, fold.train, plan)
    return Checkpoints.of(options).once(fingerprint(f"{plan.course}", fold.test, options), work)


def _options(
    candidate: CandidateMethod, train: Sequence[Session], plan: EvaluationPlan
) -> FitOptions:
    options = plan.options(candidate)
    if not plan.checkpoints:
        return options
    folder = plan.checkpoints / fingerprint(str(candidate.decoder), train, options)
    return replace(options, checkpoints=folder)


def fitted(candidate: CandidateMethod, train: Sequence[Session], plan: EvaluationPlan) -> Model:
    """Return a candidate's model for these sessions: ready, kept from before, or fitted now."""
    if isinstance(candidate.decoder, Model):
        return candidate.decoder
    options = _options(candidate, train, plan)
    kept = Checkpoints.of(options).path("Model") if plan.keep_models else None
    if kept and kept.exists():
        return load_model(kept)
    model = Model(candidate.name, (fit(candidate.decoder, train, options),))
    if kept:
        kept.parent.mkdir(parents=True, exist_ok=True)
        save_model(model, kept)
    return model


def score(
    model: Model, sessions: Sequence[Session], plan: EvaluationPlan, adapt: Adapt = "align"
) -> Arrays:
    """Decode each session afresh, and return the fields of an Outcome."""
    rows = [
        (session.person, session.day, *trial)
        for session in sessions
        for trial in _trials(model, session, plan, adapt)
    ]
    kinds = {"people": str, "days": str, "cues": np.int64, "decisions": np.int64, "course": np.int8}
    found: Arrays = {k: np.array([row[i] for row in rows], kinds[k]) for i, k in enumerate(kinds)}
    return found | {"course": found["course"].reshape(len(rows), len(COURSE_S))}


def _trials(
    model: Model, session: Session, plan: EvaluationPlan, adapt: Adapt
) -> Iterator[tuple[int, int, Ints]]:
    classes = plan.classes
    results = list(
        decode_session(model, session.runs, classes, adapt, plan.interval, windows=plan.course)
    )
    for run in session.runs:
        steps = [step for own, step in results if own is run and isinstance(step, Step)]
        times = np.array([step.time for step in steps])
        choices = np.array([_choice(step.probabilities) for step in steps], dtype=np.int8)
        for own, trial in results:
            if own is run and isinstance(trial, Trial):
                ends = (e.onset_s for e in run.events if e.onset_s > trial.onset + 0.5)
                course = _course(times, choices, trial.onset, next(ends, np.inf))
                yield classes.index(trial.cue), _choice(trial.probabilities), course


def _choice(probabilities: Floats | None) -> int:
    return UNDECIDED if probabilities is None else int(probabilities.argmax())


def _course(times: Floats, choices: Ints, onset: float, next_cue: float) -> Ints:
    """The latest window's decision at each moment of COURSE_S, up to the next cue."""
    moments = onset + COURSE_S
    if not len(times):
        return np.full(len(moments), UNDECIDED)
    latest = np.searchsorted(times, moments, side="right") - 1
    fresh = (latest >= 0) & (moments - times[latest] < 0.125) & (moments <= next_cue)
    return np.where(fresh, choices[latest], UNDECIDED)
