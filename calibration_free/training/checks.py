"""What is refused before any training starts."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from calibration_free.classes import class_of
from calibration_free.errors import InputError
from calibration_free.model.interface import FitOptions, Interval, checked_interval
from calibration_free.recordings.recording import Session

MIN_TRIALS = 5  # of each class


def cued(sessions: Iterable[Session]) -> Counter[str]:
    """Count the cues of each class."""
    labels = (event.label for session in sessions for run in session.runs for event in run.events)
    return Counter(name for label in labels if (name := class_of(label)))


def require_cued(sessions: Sequence[Session], classes: Sequence[str]) -> None:
    """Raise InputError unless there are two or more classes, and the sessions cue each."""
    counts = cued(sessions)
    if not counts:
        raise InputError(
            "No event in the recordings cues a class. See their events with 'bci-online inspect', "
            "and map them with --events, as in T1=left_hand,T2=right_hand."
        )
    if len(set(classes)) < 2:
        raise InputError(
            f"There is only one class, {', '.join(classes)}, and training needs two. "
            "Add recordings of another, or map more events with --events."
        )
    for name in classes:
        if not counts[name]:
            raise InputError(
                f"The recordings have no trial of the class {name}, only of {', '.join(counts)}. "
                "Choose other --classes, or map more events with --events."
            )


def require_trainable(sessions: Sequence[Session], options: FitOptions) -> None:
    """Raise InputError for missing classes, too few trials, mixed montages or a bad interval."""
    require_cued(sessions, options.classes)
    require_trials(cued(sessions), options.classes)
    require_one_montage(sessions)
    if options.interval:
        checked_interval(options.interval)


def require_trials(counts: Counter[str], classes: Sequence[str], kind: str = "") -> None:
    """Raise InputError if a class has under MIN_TRIALS. `kind` words which trials were counted."""
    if few := [f"{counts[name]} of {name}" for name in classes if counts[name] < MIN_TRIALS]:
        raise InputError(
            f"Too few {kind}trials to train on: {', '.join(few)}. "
            f"Add recordings, so that each class has at least {MIN_TRIALS}."
        )


def require_one_montage(sessions: Sequence[Session]) -> None:
    """Raise InputError unless all runs have the same channels, in whatever order."""
    first, *others = (run for session in sessions for run in session.runs)
    for run in others:
        if odd := sorted(set(run.channels) ^ set(first.channels)):
            shown = ", ".join(odd[:8]) + (", ..." if len(odd) > 8 else "")
            raise InputError(
                f"Mixed montages: {run.name} and {first.name} differ in the channels {shown}. "
                "Train on recordings of one montage."
            )


def interval_for(sessions: Sequence[Session], options: FitOptions, own: Interval) -> Interval:
    """Return the interval asked for, else the method's own, cut short of the next cue."""
    if options.interval:
        return float(options.interval[0]), float(options.interval[1])
    gaps = [
        second - first
        for session in sessions
        for run in session.runs
        for first, second in pairwise(e.onset_s for e in run.events if class_of(e.label))
    ]
    room = round(float(np.percentile(gaps, 10)), 2) if gaps else own[1]
    return own[0], min(own[1], max(room, own[0] + 1))
