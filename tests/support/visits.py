"""Visits stored through the real recorder and decoder, with generated EEG and no waiting."""

import shutil
import subprocess

import numpy as np
import pytest

from bci_online.records.recording.recorder import Recorder, RunHeader
from bci_online.records.store.patients import get_patient
from bci_online.records.store.visit_store import get_visit
from bci_online.session.patient.visits import Visit
from bci_online.sources.base import SourceInfo
from bci_online.sources.simulation.subject import SimulatedSubject
from calibration_free.stream import StreamDecoder, Trial

HANDS = ("left_hand", "right_hand")
MOTOR = ("C3", "Cz", "C4")
SFREQ = 128
CLOCK = 5000.0  # the stamp of the first sample
TRIAL_S, CUE_AT_S = 8, 3


def record_run(
    visit,
    trials=12,
    origin="live",
    adapt="align",
    classes=HANDS,
    channels=MOTOR,
    crossed=False,
    seed=0,
    model=None,
    extra=None,
):
    """A `crossed` person's hemispheres are swapped, which only an own model can follow."""
    chosen = visit.model(model, classes, SourceInfo("test", channels, SFREQ, origin), adapt)
    if not chosen.decoder(classes).learns_from_cues:
        adapt = "align"
    stream = StreamDecoder(chosen, channels, SFREQ, classes, adapt, (0.5, 4.0), windows=False)
    ran = {"protocol": "graz", "model": chosen.name, "adapt": adapt, "interval": (0.5, 4.0)}
    recorder = visit.start_run(RunHeader(channels, SFREQ, classes, origin, **ran))
    person = SimulatedSubject(channels[::-1] if crossed else channels, SFREQ, 1)
    person.samples(1 + seed * 1000)
    cues = np.random.default_rng(seed).permutation([classes[i % 2] for i in range(trials)])
    for index, cue in enumerate(cues.tolist()):
        start = CLOCK + index * TRIAL_S
        person.imagine(None)
        before = person.samples(CUE_AT_S * SFREQ)
        person.imagine(cue)
        data = np.vstack([before, person.samples((TRIAL_S - CUE_AT_S) * SFREQ)])
        times = start + np.arange(len(data)) / SFREQ
        recorder.eeg(data, times)
        recorder.cue(start + CUE_AT_S, cue)
        stream.cue(start + CUE_AT_S, cue)
        for result in stream.push(data, times):
            if isinstance(result, Trial):
                recorder.trial(result)
    if extra:
        extra(recorder)
    visit.end_run(recorder, stream)


def store_visit(patient_id="P1", **run):
    """Store a visit of one run, and return it."""
    with Visit(patient_id) as visit:
        record_run(visit, **run)
    return get_visit(get_patient(patient_id), -1)


def log_run(
    visit,
    trials=4,
    right=None,
    origin="live",
    armed_from=None,
    test_mode=False,
    ending="finished",
    extra=None,
):
    """Record flat EEG and decisions of which the first `right` are, with no decoder: it is quick.

    A right trial is rewarded, and from trial `armed_from` on it has a trigger of 1 s.
    """
    header = RunHeader(MOTOR, SFREQ, HANDS, origin, protocol="graz", interval=(0.5, 4.0))
    recorder = visit.start_run(header) if visit else Recorder(header)
    samples = trials * TRIAL_S * SFREQ
    recorder.eeg(np.zeros((samples, len(MOTOR))), CLOCK + np.arange(samples) / SFREQ)
    for index in range(trials):
        onset, cue = CLOCK + index * TRIAL_S + CUE_AT_S, HANDS[index % 2]
        hit = right is None or index < right
        if index == armed_from:
            recorder.event(onset - 1, "outputs", armed=True, test_mode=test_mode)
        recorder.cue(onset, cue)
        decision = cue if hit else HANDS[1 - index % 2]
        recorder.trial(Trial(onset, cue, decision, np.array([0.5, 0.5])))
        if hit:
            recorder.event(onset + 2, "reward", cue=cue)
        if hit and armed_from is not None and index >= armed_from:
            recorder.event(onset + 2, "trigger", cue=cue, test_mode=test_mode)
            recorder.stimulation(onset + 2, True)
            recorder.stimulation(onset + 3, False)
    if extra:
        extra(recorder)
    if ending:
        recorder.event(CLOCK + trials * TRIAL_S, "end", ending=ending)
    visit.end_run(recorder, None) if visit else recorder.close()


def log_visit(patient_id="P1", **run):
    """Store a visit of one `log_run`, and return it."""
    with Visit(patient_id) as visit:
        log_run(visit, **run)
    return get_visit(get_patient(patient_id), -1)


def pdf_text(path):
    if not shutil.which("pdftotext"):
        pytest.skip("needs pdftotext, from Poppler")
    done = subprocess.run(["pdftotext", "-layout", path, "-"], capture_output=True, check=True)
    return " ".join(done.stdout.decode().split())
