"""The effort detector, through StreamDecoder, on simulated EEG."""

from dataclasses import replace

import numpy as np
import pytest

from calibration_free import StreamDecoder, effort_level, load_model
from calibration_free.signal.resample import Reblocker
from tests.support.eeg import CAP, HANDS, feed, first_class, simulated

MODEL = load_model()
THREE = ("C3", "Cz", "C4")
REST = ("rest", "right_hand")


def evidence(steps, name="right_hand"):
    return np.array([step.effort[name] if step.effort else np.nan for step in steps])


def decode(samples, cues, model=MODEL, cap=THREE, classes=HANDS, sizes=None, **options):
    """Steps of a run in which all but the cued hands' trials is declared rest."""
    stream = StreamDecoder(model, cap, 250, classes, effort=True, **options)
    start = 0
    for onset in (onset for onset, label in cues if label):
        stream.rest(start, onset)
        start = onset + 4.2
    return feed(stream, samples, [cue for cue in cues if cue[1]], sizes)[0]


def at(steps, time, name="right_hand"):
    return next(step for step in steps if step.time >= time).effort[name]


@pytest.fixture(scope="module")
def run():
    return simulated((None, None, "right_hand", None, "left_hand"), THREE, seed=2)


@pytest.mark.parametrize(
    ("model", "cap", "classes"),
    [
        (MODEL, CAP, HANDS),
        (MODEL, THREE, REST),
        (replace(MODEL, decoders=MODEL.decoders[:1]), THREE, HANDS),
        (load_model("sisae"), CAP, HANDS),
        (load_model("ae-fbcsp"), THREE, REST),
    ],
)
def test_an_effort_stands_out_with_any_model_and_changes_no_probability(model, cap, classes):
    samples, cues = simulated((None, None, None, "right_hand"), cap, seed=2)
    steps = decode(samples, cues, model, cap, classes)
    onset = cues[-1][0]
    for name in ("right_hand", "either_hand"):
        assert at(steps, onset + 3, name) > effort_level(0.1, 0.5, 3) > at(steps, onset - 1, name)
    plain = feed(StreamDecoder(model, cap, 250, classes), samples)[0]
    np.testing.assert_array_equal(first_class(steps), first_class(plain))
    assert plain[-1].effort is None and -3 <= steps[-1].hand_log_odds <= 3


def test_a_model_of_another_task_and_rate_gets_evidence_of_its_own():
    cap = ("C3", "C4", "P3", "P4", "O1", "O2")
    steps = decode(simulated((None,) * 2, cap)[0], [], load_model("ga-som"), cap, None)
    assert set(steps[-1].effort) == {*HANDS, "either_hand", "arithmetic"}
    assert np.isfinite(list(steps[-1].effort.values())).all()


def test_evidence_ignores_chunking_later_samples_the_cued_class_and_cue_learning(run):
    samples, cues = run
    whole = evidence(decode(samples, cues))
    np.testing.assert_array_equal(evidence(decode(samples, cues, sizes=[1, 37, 400])), whole)
    early = evidence(decode(samples[:4000], cues))
    np.testing.assert_array_equal(early, whole[: len(early)])
    relabelled = [(onset, label and "left_hand") for onset, label in cues]
    np.testing.assert_array_equal(evidence(decode(samples, relabelled, adapt="cues")), whole)


def test_a_catch_trial_is_judged_as_an_effort_is_and_teaches_only_afterwards(run):
    samples, onset = run[0], 14.4

    def judged(as_catch):
        stream = StreamDecoder(MODEL, THREE, 250, effort=True)
        stream.rest(0, onset)
        if as_catch:
            stream.rest(onset, onset + 4, catch=True)
        else:
            stream.cue(onset, "right_hand")
        return feed(stream, samples)[0]

    catch, effort = judged(as_catch=True), judged(as_catch=False)
    during = np.array([step.time for step in catch]) <= onset + 4
    np.testing.assert_array_equal(evidence(catch)[during], evidence(effort)[during])
    assert at(catch, 30) != at(effort, 30)


def test_stimulated_spans_never_teach(run):
    samples, times = run[0], np.arange(len(run[0])) / 250
    stimulated = samples.copy()
    stimulated[:, 0] += 8 * np.sin(2 * np.pi * 20 * times) * ((times > 6) & (times < 9))

    def later(signal):
        stream = StreamDecoder(MODEL, THREE, 250, effort=True)
        stream.rest(0)
        stream.exclude(6, 9)
        return evidence(feed(stream, signal)[0])[-100:]

    np.testing.assert_allclose(later(stimulated), later(samples), atol=1e-3)


def test_an_artifact_gives_no_evidence_and_leaves_the_yardstick_fit_for_use(run):
    samples = run[0].copy()
    samples[2000:2100] += np.random.default_rng(0).normal(0, 800, (100, 3))
    steps = decode(samples, run[1])
    assert all(step.effort is None for step in steps if 8.2 < step.time < 9.2)
    assert at(steps, 17.5) > effort_level(0.1, 0.5, 3) > at(steps, 14)


def test_a_new_run_keeps_what_was_learnt_and_forgets_the_old_clock(run):
    samples, onset = run[0], run[1][2][0]

    def second_run(rest_until):
        stream = StreamDecoder(MODEL, THREE, 250, effort=True)
        stream.rest(0, rest_until)
        feed(stream, samples[:3000])
        return at(feed(stream, samples, [(onset, "right_hand")])[0], onset + 3)

    assert second_run(np.inf) == second_run(12.0) != second_run(0.0)


def test_reblocked_hops_have_the_new_rate():
    blocks, tone = Reblocker(250, 128, 1, 8), np.sin(2 * np.pi * 10 * np.arange(1024) / 250)
    hops = [hop for part in np.split(tone, 64) for hop in blocks.push(part[:, None])]
    assert np.abs(np.fft.rfft(np.concatenate(hops)[-128:, 0])).argmax() == 10
