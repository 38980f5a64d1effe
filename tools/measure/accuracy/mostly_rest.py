"""Sessions in which the hand works a fifth of the time, much as in the stroke protocol."""

from dataclasses import replace
from itertools import count

import numpy as np

from calibration_free.arrays import Floats
from calibration_free.recordings.recording import Event, Recording, Session


def thinned(session: Session, half: int) -> Session:
    """Cut out the left hand's trials, and all but one `half` (0 or 1) of the right hand's."""
    numbers, runs = count(), []
    for run in session.runs:
        kept = [
            event
            for event in run.events
            if event.label == "rest" or (event.label == "right_hand" and next(numbers) % 2 == half)
        ]
        runs.append(_spliced(run, kept))
    return replace(session, runs=tuple(runs))


def _spliced(run: Recording, kept: list[Event]) -> Recording:
    parts: list[Floats] = []
    events = []
    for event in kept:
        start = round(event.onset_s * run.sfreq)
        part = run.read(start, min(run.n_samples, start + round(event.duration_s * run.sfreq)))
        events.append(replace(event, onset_s=sum(map(len, parts)) / run.sfreq))
        parts.append(part - part[0] + parts[-1][-1] if parts else part)  # a step would ring
    return Recording.from_array(np.concatenate(parts), run.channels, run.sfreq, events)
