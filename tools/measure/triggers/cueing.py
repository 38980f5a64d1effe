"""Lays the cues of idle trials over recordings."""

from dataclasses import replace
from itertools import count

import numpy as np

from calibration_free.recordings.recording import Event, Recording, Session
from tools.measure.triggers.replay import IDLE
from tools.testdata.local_data import HANDS


def rests_as_hands(session: Session, half: int) -> Session:
    """Cue one `half` (0 or 1) of the cued rests, every second one, as either hand in turn."""
    numbers = count()

    def recued(event: Event) -> Event:
        if event.label != "rest" or (number := next(numbers)) % 2 != half:
            return event
        return replace(event, label=IDLE + HANDS[number // 2 % 2])

    runs = (replace(run, events=tuple(map(recued, run.events))) for run in session.runs)
    return replace(session, runs=tuple(runs))


def cued_every(session: Session, period_s: float, task_s: float, first_s: float) -> Session:
    """Cue the hands in turn over a session with no task, as a source's markers would."""
    runs = []
    for run in session.runs:
        onsets = np.arange(first_s, run.duration_s - task_s, period_s).tolist()
        events = (Event(onset, IDLE + HANDS[i % 2], task_s) for i, onset in enumerate(onsets))
        runs.append(replace(run, events=tuple(events)))
    return replace(session, runs=tuple(runs))


def fading(session: Session, half_life_s: float) -> Session:
    """Let the amplitude of each run halve in so long, which looks like a growing effort."""
    runs = []
    for run in session.runs:
        gain = 0.5 ** (run.times(0, run.n_samples) / half_life_s)
        samples = run.read(0, run.n_samples) * gain[:, None]
        runs.append(Recording.from_array(samples, run.channels, run.sfreq, run.events))
    return replace(session, runs=tuple(runs))


def white_noise(seed: int, seconds: float, channels: tuple[str, ...]) -> Session:
    """Generate 10 µV of noise at 128 Hz. It is not EEG."""
    samples = np.random.default_rng(seed).normal(0, 10, (round(128 * seconds), len(channels)))
    return Session(f"N{seed}", "1", (Recording.from_array(samples, channels, 128.0),))
