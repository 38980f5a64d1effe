"""Writes a run to a script, with simulated EEG and no engine or decoder.

Its decisions and triggers are made up. It serves benchmarks and tests of what reads recordings.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bci_online.records.recording.recorder import Recorder
from bci_online.sources.simulation.subject import SimulatedSubject
from calibration_free.classes import RESTING
from calibration_free.stream import Trial

CLOCK = 5000.0  # the stamp of the first sample
TRIAL_S, CUE_AT_S, TASK_S = 10, 3, 4
TRIGGER_AT_S, TRIGGER_S = 2.0, 1.5
_STEPS = np.arange(16) / 16


@dataclass(frozen=True)
class Script:
    """What happens in a run, whose trials go through the header's classes in turn.

    Attributes:
        accuracy: the chance that a trial is decided as cued.
        effort_rate, rest_rate: the chances that an effort and a rest meet the trigger rule.
        outputs: `live`, `test`, or None for unarmed.
        detector: whether the effort detector is on; None logs as the first release did.
    """

    trials: int = 12
    accuracy: float = 0.8
    effort_rate: float = 0.7
    rest_rate: float = 0.1
    outputs: str | None = "live"
    detector: bool | None = True
    ending: str = "finished"
    seed: int = 0


def play(recorder: Recorder, script: Script, each_tenth: Callable[[], None] | None = None) -> None:
    """Record a whole run, and leave the recorder open. `each_tenth` follows each 0.1 s of EEG."""
    header, random = recorder.header, np.random.default_rng(script.seed)
    subject = SimulatedSubject(header.channels, header.sfreq, 1)
    recorder.event(CLOCK, "protocol", title="Scripted run", task_s=TASK_S)
    if script.detector is not None:
        recorder.event(CLOCK, "detector", on=script.detector, false_rate=0.1)
    if script.outputs:
        recorder.event(CLOCK, "outputs", armed=True, test_mode=script.outputs == "test")
    for index in range(script.trials):
        start, cue = CLOCK + index * TRIAL_S, header.classes[index % len(header.classes)]
        parts = []
        for imagined, seconds in ((None, CUE_AT_S), (cue, TASK_S), (None, 3)):
            subject.imagine(imagined)
            parts.append(subject.samples(round(seconds * header.sfreq)))
        met = bool(random.random() < (script.rest_rate if cue in RESTING else script.effort_rate))
        _signals(recorder, script, start, np.vstack(parts), met, each_tenth)
        wrong = header.classes[(index + 1) % len(header.classes)]
        decision = cue if random.random() < script.accuracy else wrong
        _outcome(recorder, script, start + CUE_AT_S, cue, decision, met)
    recorder.event(CLOCK + script.trials * TRIAL_S, "end", ending=script.ending)


def _signals(
    recorder: Recorder,
    script: Script,
    start: float,
    data: np.ndarray,
    met: bool,
    each_tenth: Callable[[], None] | None,
) -> None:
    def evidence(offsets: np.ndarray) -> np.ndarray:
        return (1.5 if met else 0.6) * np.exp(-(((offsets - CUE_AT_S - TRIGGER_AT_S) / 1.2) ** 2))

    times = start + np.arange(len(data)) / recorder.header.sfreq
    steps = np.arange(TRIAL_S * 16) / 16
    n_classes = len(recorder.header.classes)
    tenths = [np.array_split(array, TRIAL_S * 10) for array in (data, times, steps)]
    for tenth, (samples, stamps, offsets) in enumerate(zip(*tenths, strict=True)):
        recorder.eeg(samples, stamps)
        for offset in offsets:
            recorder.decision(start + offset, np.full(n_classes, 1 / n_classes))
        if tenth % 10 == 0:
            second = tenth / 10
            recorder.event(start + second, "latency", worst_ms=1.0)
            if script.detector is not None:
                values = evidence(second + _STEPS).round(3)
                recorder.event(start + second, "evidence", offsets_s=_STEPS, values=values)
        if each_tenth:
            each_tenth()


def _outcome(
    recorder: Recorder, script: Script, onset: float, cue: str, decision: str, met: bool
) -> None:
    classes, rest = recorder.header.classes, cue in RESTING
    recorder.cue(onset, cue)
    recorder.trial(Trial(onset, cue, decision, np.eye(len(classes))[classes.index(decision)]))
    sent, new = bool(met and script.outputs and not rest), script.detector is not None
    if new:
        latency_s = TRIGGER_AT_S if met else None
        recorder.event(onset, "effort", cue=cue, rest=rest, met=met, latency_s=latency_s, sent=sent)
    if new and met and not rest:
        recorder.event(onset + TRIGGER_AT_S, "reward", cue=cue)
    if sent:
        fields = {"cue": cue, "test_mode": script.outputs == "test"} if new else {}
        recorder.event(onset + TRIGGER_AT_S, "trigger", **fields)
        recorder.stimulation(onset + TRIGGER_AT_S, True)
        recorder.stimulation(onset + TRIGGER_AT_S + TRIGGER_S, False)
