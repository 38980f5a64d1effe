"""Simulated sessions whose classes are easy to learn, and settings that train in a moment."""

from functools import cache

import numpy as np

from calibration_free.evaluation.cross_validation import EvaluationPlan, score
from calibration_free.model.file import Model
from calibration_free.model.interface import FitOptions
from calibration_free.recordings.recording import Event, Recording, Session
from calibration_free.training.fitting import fit

CHANNELS = ("C3", "Cz", "C4", "Pz", "Fz")
HANDS = ("left_hand", "right_hand")
INTERVAL = (0.25, 1.75)
QUICK = {
    "csp": {},
    "fbcsp": {},
    "sisae": {"step": 9, "layouts": [3], "joint_epochs": 20, "classifier_epochs": 5, "batch": 8},
    "ae-fbcsp": {"epochs": 15, "batch": 8, "learning_rate": 0.005, "strides": [2, 2, 2]},
    "eegnet": {"f1": 4, "d": 2, "f2": 8, "epochs": 12, "batch": 8, "learning_rate": 0.01},
    "ga-som": {"population": 10, "generations": 3, "maps": 2},
}
_ACTIVE = {"left_hand": "C4", "right_hand": "C3", "feet": "Cz"}


def session(person, day=1, trials=12, classes=HANDS, channels=CHANNELS, sfreq=128):
    """Noise and a 10 Hz rhythm, which drops on one channel for each class."""
    rng = np.random.default_rng((person, day))
    cues = rng.permutation(np.repeat(classes, trials))
    shape = ((2 * len(cues) + 5) * sfreq, len(channels))
    rhythm = 12 * np.sin(rng.normal(2 * np.pi * 10 / sfreq, 0.1, shape).cumsum(axis=0))
    events = [Event(4.0 + 2 * index, str(cue), 2.0) for index, cue in enumerate(cues)]
    for event in events:
        start = round(event.onset_s * sfreq)
        rhythm[start : start + 2 * sfreq, channels.index(_ACTIVE[event.label])] *= 0.15
    data = rhythm + rng.normal(0, 4, shape) + rng.normal(0, 4, (shape[0], 1))
    run = Recording.from_array(data, channels, sfreq, events, f"P{person}_day{day}")
    return Session(f"P{person}", str(day), (run,))


def changed(original, change, channels=None):
    """Return the session with `change` applied to its samples."""
    run = original.runs[0]
    data = change(run.read(0, run.n_samples).copy())
    run = Recording.from_array(data, channels or run.channels, run.sfreq, run.events)
    return Session(original.person, original.day, (run,))


def options(method, classes=HANDS, settings=None, **others):
    return FitOptions(classes, INTERVAL, settings=QUICK[method] | (settings or {}), **others)


@cache
def trained(method):
    return Model(method, (fit(method, [session(1), session(2)], options(method)),))


def accuracy(model, test, adapt="align"):
    """The share of all trials that are right; an undecided one is wrong."""
    found = score(model, [test], EvaluationPlan(model.decoder().classes), adapt)
    return np.mean(found["cues"] == found["decisions"])
