from dataclasses import asdict

import numpy as np
import pytest

from bci_online.records.dose import Dose, SideDose
from bci_online.records.recording.recorder import Recorder, RunHeader
from bci_online.records.recording.run_log import read_log
from bci_online.records.recording.timeline import read_timeline
from bci_online.records.trigger_rates import TriggerRates
from calibration_free import Trial
from tools.measure.scripted_run import CLOCK, Script, play

HEADER = RunHeader(("C3", "C4"), 128, ("left_hand", "rest", "right_hand"), "simulated")
TIMES = np.arange(60 * 128) / 128


def logged(**script):
    recorder = Recorder(HEADER)
    play(recorder, Script(trials=4, effort_rate=1, rest_rate=0, **script))
    recorder.event(CLOCK + 8, "pause")
    recorder.event(CLOCK + 10, "resume")
    recorder.close()
    return read_log(recorder.path)


def test_dose_rates_and_ending_are_read():
    log = logged(ending="failed")
    assert log.dose == Dose(38, left=SideDose(2, 2, 3.0), right=SideDose(1, 1, 1.5))
    assert Dose.from_dict(asdict(log.dose)) == log.dose
    assert (log.rates, log.rewards) == (TriggerRates(3, 3, 1, 0), 3)
    assert (log.ending, log.detector, log.armed_live) == ("failed", True, True)


@pytest.mark.parametrize("detector", [True, None], ids=["new", "first release"])
def test_test_triggers_are_never_therapy(detector):
    log = logged(outputs="test", detector=detector)
    assert (log.dose.left, log.dose.right) == (SideDose(2, 0, 0, 2), SideDose(1, 0, 0, 1))
    assert (log.test_mode, log.armed_live, log.detector) == (True, False, detector)


def test_an_old_run_that_changes_mode_and_is_cut_off_while_stimulating():
    recorder = Recorder(HEADER)
    recorder.eeg(np.zeros((len(TIMES), 2)), TIMES)
    for onset in (5.0, 15.0, 25.0, 55.0):
        recorder.cue(onset, "left_hand")
        recorder.trial(Trial(onset, "left_hand", "left_hand", np.ones(3) / 3))
    recorder.event(25.0, "abandoned", cue="left_hand")
    recorder.event(10.0, "outputs", armed=True, test_mode=True)
    recorder.event(17.0, "outputs", armed=False, test_mode=False)  # logged before its last trigger
    recorder.event(17.0, "trigger")
    recorder.event(50.0, "outputs", armed=True, test_mode=False)
    recorder.event(58.0, "trigger")
    recorder.stimulation(58.0, True)
    recorder.close()
    log = read_log(recorder.path)
    assert log.dose.left == SideDose(efforts=3, repetitions=1, stimulated_s=2.0, test_triggers=1)
    assert [trial.armed for trial in log.trials] == [False, True, False, True]
    assert log.ending is None


def test_the_timeline_finds_bad_spans_and_shows_a_rhythm_at_its_size():
    recorder, kept = Recorder(HEADER), (TIMES < 20) | (TIMES >= 23)
    wave = 20 * np.sin(2 * np.pi * 10 * TIMES)
    spoilt = wave + 1e5 + 300 * TIMES + 100 * np.sin(2 * np.pi * 50 * TIMES)
    recorder.eeg(np.c_[spoilt, wave][kept], TIMES[kept])
    for time in TIMES[kept & ((TIMES < 40) | (TIMES >= 45))][::8]:
        recorder.decision(time, np.ones(3) / 3)
    recorder.close()
    timeline = read_timeline(recorder.path)
    spans = [(round(s.start_s), round(s.stop_s), s.reason) for s in timeline.bad_spans]
    assert spans == [(20, 23, "no EEG"), (40, 45, "no decision")]
    assert timeline.log.dose.therapy_s == pytest.approx(57, abs=0.01)
    times, traces = timeline.traces(30, 40, slice(0, 1))
    shown = (times >= 30) & (times <= 40)
    np.testing.assert_allclose(traces[shown, 0], 20 * np.sin(2 * np.pi * 10 * times[shown]), atol=3)
