"""Lays the cues of idle trials over recordings."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count, cycle

import numpy as np

from calibration_free.classes import mirrored_class
from calibration_free.recordings.recording import Event, Recording, Session
from tools.measure.triggers.replay import IDLE
from tools.testdata.local_data import HANDS

_AFTER_EFFORT_S, _JOIN_S = 0.75, 0.25


def rests_as_hands(session: Session, half: int) -> Session:
    """Cue one `half` (0 or 1) of the cued rests, every second one, as either hand in turn."""
    numbers = count()

    def recued(event: Event) -> Event:
        if event.label != "rest" or (number := next(numbers)) % 2 != half:
            return event
        return replace(event, label=IDLE + HANDS[number // 2 % 2])

    runs = (replace(run, events=tuple(map(recued, run.events))) for run in session.runs)
    return replace(session, runs=tuple(runs))


def other_hand_cued(session: Session) -> Session:
    """Cue each effort as the hand that the person did not use."""
    runs = []
    for run in session.runs:
        events = (replace(event, label=mirrored_class(event.label)) for event in run.events)
        runs.append(replace(run, events=tuple(events)))
    return replace(session, runs=tuple(runs))


def cued_every(
    session: Session, period_s: float, task_s: float, first_s: float, hands: Sequence[str] = HANDS
) -> Session:
    """Cue the hands in turn over a session with no task, as a source's markers would."""
    runs = []
    for run in session.runs:
        onsets = np.arange(first_s, run.duration_s - task_s, period_s).tolist()
        cues = zip(onsets, cycle(hands))
        events = (Event(onset, IDLE + hand, task_s) for onset, hand in cues)
        runs.append(replace(run, events=tuple(events)))
    return replace(session, runs=tuple(runs))


def joined_rests(session: Session) -> Session:
    """Join a session's cued rests, in order, into one run with no task.

    The start of each is left out, since the last effort lingers in it. Each fades into the next
    at a constant power: a step would count as an artifact, and a dip as an effort.
    """
    runs = session.runs
    sfreq, n_joined = runs[0].sfreq, round(_JOIN_S * runs[0].sfreq)
    angles = np.linspace(0, np.pi / 2, n_joined)[:, None]
    parts, tail = [], np.zeros((n_joined, len(runs[0].channels)))
    for run in runs:
        for event in (event for event in run.events if event.label == "rest"):
            start, stop = event.onset_s + _AFTER_EFFORT_S, event.onset_s + event.duration_s
            rest = run.read(round(start * sfreq), min(round(stop * sfreq), run.n_samples))
            rest = rest - rest.mean(axis=0)
            parts.append(np.cos(angles) * tail + np.sin(angles) * rest[:n_joined])
            parts.append(rest[n_joined:-n_joined])
            tail = rest[-n_joined:]
    joined = Recording.from_array(np.concatenate(parts[1:]), runs[0].channels, sfreq)
    return replace(session, runs=(joined,))


def excerpts(session: Session, seconds: float, every_s: float) -> list[Session]:
    """Cut the runs into overlapping sessions, each of which starts with nothing known."""
    cut = []
    for run in session.runs:
        for start_s in np.arange(0, run.duration_s - seconds, every_s):
            samples = run.read(round(start_s * run.sfreq), round((start_s + seconds) * run.sfreq))
            excerpt = Recording.from_array(samples, run.channels, run.sfreq)
            cut.append(replace(session, day=f"{session.day}+{start_s:g}", runs=(excerpt,)))
    return cut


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
