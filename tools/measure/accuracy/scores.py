"""What a decoder did in each trial, and the figures that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calibration_free.adaptation import Adapt
from calibration_free.arrays import Bools, Floats, Ints
from calibration_free.evaluation import scoring
from calibration_free.metrics import chance_threshold
from calibration_free.model.file import Model
from calibration_free.offline import decode_run
from calibration_free.recordings.recording import Session
from calibration_free.stream import Step, StreamDecoder

WINDOW_ENDS = np.arange(1.0, 4.1, 0.5)  # seconds after the cue
_INSIDE = WINDOW_ENDS >= 2.5  # a 2 s window then lies within the trial's interval
_SURE = 0.65


@dataclass(frozen=True, eq=False)
class SubjectOutcome:
    """One session of a two-class task. Probabilities are the second class's; NaN is no decision."""

    person: str
    day: str
    labels: Ints  # (n_trials,)
    trials: Floats  # (n_trials,)
    windows: Floats | None = None  # (n_trials, len(WINDOW_ENDS))


def decode(
    model: Model,
    session: Session,
    classes: Sequence[str],
    adapt: Adapt = "align",
    timed: bool = False,
) -> tuple[SubjectOutcome, Model]:
    """Run a session through the streaming path; also return the model as the cues left it.

    Unless `timed`, windows are left undecided, which is faster.
    """
    setup = session.runs[0]
    stream = StreamDecoder(model, setup.channels, setup.sfreq, classes, adapt, windows=timed)
    labels, trials, windows = [], [], []
    for run in session.runs:
        times, steps = [-np.inf], [np.nan]
        for result in decode_run(stream, run):
            p = np.nan if result.probabilities is None else result.probabilities[1]
            if isinstance(result, Step):
                times.append(result.time)
                steps.append(p)
            else:
                latest = np.searchsorted(times, result.onset + WINDOW_ENDS, side="right") - 1
                labels.append(classes.index(result.cue))
                trials.append(p)
                windows.append([steps[index] for index in latest])
    arrays = np.array(labels), np.array(trials), np.array(windows)
    return SubjectOutcome(session.person, session.day, *arrays), stream.adapted_model()


def _decisions(p: Floats) -> Ints:
    return np.where(np.isnan(p), scoring.UNDECIDED, p > 0.5)


def _right(labels: Ints, p: Floats) -> Bools:
    return _decisions(p) == labels


def _balanced(labels: Ints, p: Floats) -> float:
    return scoring.accuracy(labels, _decisions(p), undecided="wrong")


def by_person(outcomes: Sequence[SubjectOutcome]) -> dict[str, float]:
    """Each person's balanced accuracy, averaged over sessions. An undecided trial is wrong."""
    people = sorted({outcome.person for outcome in outcomes})
    return {
        person: float(
            np.mean([_balanced(o.labels, o.trials) for o in outcomes if o.person == person])
        )
        for person in people
    }


def accuracy(outcomes: Sequence[SubjectOutcome]) -> float:
    """The mean of `by_person`, in which every person counts alike."""
    return float(np.mean(list(by_person(outcomes).values())))


def recall(outcomes: Sequence[SubjectOutcome], label: int) -> float:
    """The share of one class's trials that were decided rightly, averaged over sessions."""
    return float(np.mean([_right(o.labels, o.trials)[o.labels == label].mean() for o in outcomes]))


def chance_limit(outcomes: Sequence[SubjectOutcome]) -> float:
    """The accuracy that guessing exceeds one time in twenty."""
    return chance_threshold(np.bincount(np.concatenate([o.labels for o in outcomes])).tolist())


def calibration_error(labels: Ints, p: Floats) -> float:
    """The mean gap between confidence and accuracy, over ten bins of confidence."""
    labels, p = labels[np.isfinite(p)], p[np.isfinite(p)]
    confidence = np.maximum(p, 1 - p)
    bins = np.minimum((confidence - 0.5) * 20, 9).astype(int)
    return float(np.abs(np.bincount(bins, _right(labels, p) - confidence)).sum() / len(p))


def feel(outcomes: Sequence[SubjectOutcome]) -> dict[str, str]:
    """What a live user notices."""
    labels = np.concatenate([o.labels for o in outcomes])
    trials = np.concatenate([o.trials for o in outcomes])
    windows = np.concatenate([o.windows for o in outcomes if o.windows is not None])
    first = np.concatenate([np.arange(len(o.labels)) < 10 for o in outcomes])
    inside = np.repeat(labels, _INSIDE.sum()), windows[:, _INSIDE].ravel()
    shown = np.isfinite(inside[1])
    sure = np.abs(windows - 0.5) >= _SURE - 0.5
    reached, when = sure.any(axis=1), sure.argmax(axis=1)
    early = _balanced(labels[reached], windows[reached, when[reached]])
    people = np.array(list(by_person(outcomes).values()))
    return {
        "Trials": f"{accuracy(outcomes):.1%}",
        "Single windows": f"{_balanced(inside[0][shown], inside[1][shown]):.1%}",
        "Windows withheld": f"{1 - shown.mean():.1%}",
        "First 10 trials": f"{_balanced(labels[first], trials[first]):.1%}",
        "Later trials": f"{_balanced(labels[~first], trials[~first]):.1%}",
        "Time to a decision": f"{np.median(WINDOW_ENDS[when[reached]]):.1f} s",
        "Trials that reach one": f"{reached.mean():.0%}",
        "Right at that moment": f"{early:.1%}",
        "People above 70%": f"{(people > 0.7).sum()} of {len(people)}",
        "Calibration error, trials": f"{calibration_error(labels, trials):.3f}",
        "Calibration error, windows": f"{calibration_error(*inside):.3f}",
    }
