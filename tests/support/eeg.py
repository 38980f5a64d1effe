"""Generated EEG and small helpers for tests of the streaming path."""

import numpy as np

from bci_online.sources.simulation.subject import SimulatedSubject
from calibration_free.stream import Step, Trial

CAP = tuple("Fp1 Fp2 FC3 FCz FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CPz CP4 Pz".split())  # noqa: SIM905
HANDS = ("left_hand", "right_hand")


def simulated(labels, channels=CAP, sfreq=250.0, seed=0, imagine=True):
    """Return samples and (onset, label) cues: 2 s of rest, then 4.2 s of imagery, for each."""
    person, parts, cues = SimulatedSubject(channels, sfreq, seed), [], []
    for label in labels:
        person.imagine(None)
        parts.append(person.samples(round(2 * sfreq)))
        cues.append((sum(map(len, parts)) / sfreq, label))
        person.imagine(label if imagine else None)
        parts.append(person.samples(round(4.2 * sfreq)))
    return np.concatenate(parts), cues


def feed(stream, samples, cues=(), sizes=None):
    """Push a whole run, in chunks of the given sizes in turn; return its steps and trials."""
    for cue in cues:
        stream.cue(*cue)
    edges = np.cumsum(np.resize(sizes or [len(samples)], len(samples)))
    results = [
        r for part in np.split(samples, edges[edges < len(samples)]) for r in stream.push(part)
    ]
    results += stream.finish()
    return [r for r in results if isinstance(r, Step)], [r for r in results if isinstance(r, Trial)]


def first_class(results):
    """The first class's probability in each step or trial, NaN where there is none."""
    return np.array([np.nan if r.probabilities is None else r.probabilities[0] for r in results])


def share_right(trials):
    return np.mean([trial.decision == trial.cue for trial in trials])
