import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calibration_free import InputError, Step, StreamDecoder, Trial, load_model
from tests.support.eeg import CAP, HANDS, feed, first_class, share_right, simulated

MODEL = load_model()
SAMPLES, CUES = simulated(HANDS * 5)


def stream(**options):
    return StreamDecoder(MODEL, CAP, 250, **options)


@pytest.fixture(scope="module")
def faulty():
    """A run with an artifact, a channel that fails and returns, and learning from cues."""
    samples = SAMPLES.copy()
    samples[2000:2100] += np.random.default_rng(0).normal(0, 500, (100, len(CAP)))
    samples[4000:5000, CAP.index("C1")] = np.nan
    return samples, feed(stream(adapt="cues"), samples, CUES)


@settings(max_examples=12, deadline=None)
@given(st.lists(st.integers(0, 700), min_size=1, max_size=30).filter(lambda s: np.mean(s) > 4))
def test_any_chunking_gives_the_same_output(faulty, sizes):
    samples, whole = faulty
    for ours, theirs in zip(feed(stream(adapt="cues"), samples, CUES, sizes), whole, strict=True):
        np.testing.assert_array_equal(first_class(ours), first_class(theirs))


@pytest.mark.parametrize("sfreq", [125, 200, 256, 500, 2048])
def test_every_rate_gives_sixteen_decisions_a_second_from_the_first_trial(sfreq):
    samples, cues = simulated(HANDS * 4, sfreq=sfreq)
    steps, trials = feed(StreamDecoder(MODEL, CAP, sfreq), samples, cues)
    assert np.isfinite(first_class(steps)[16:]).all()
    assert len(steps) == pytest.approx(16 * len(samples) / sfreq, abs=1)
    assert share_right(trials) >= 7 / 8


def test_swapping_the_cues_changes_no_decision():
    swapped = [(onset, HANDS[label == HANDS[0]]) for onset, label in CUES]
    for a, b in zip(feed(stream(), SAMPLES, CUES), feed(stream(), SAMPLES, swapped), strict=True):
        np.testing.assert_array_equal(first_class(a), first_class(b))


def test_a_cue_is_learnt_only_after_its_own_trial():
    changed = [*CUES[:8], (CUES[8][0], HANDS[1]), CUES[9]]
    a, b = (first_class(feed(stream(adapt="cues"), SAMPLES, c)[1]) for c in (CUES, changed))
    np.testing.assert_array_equal(a[:9], b[:9])
    assert a[9] != b[9]


@pytest.mark.parametrize("adapt", ["none", "align", "cues"])
def test_cutting_a_run_at_the_end_of_an_interval_changes_nothing_before(adapt):
    steps, trials = feed(stream(adapt=adapt), SAMPLES, CUES)
    end = round((CUES[8][0] + 4) * 250)
    cut_steps, cut_trials = feed(stream(adapt=adapt), SAMPLES[: end + 1], CUES)
    np.testing.assert_array_equal(first_class(cut_steps), first_class(steps)[: len(cut_steps)])
    np.testing.assert_array_equal(first_class(cut_trials)[:9], first_class(trials)[:9])
    assert (cut_trials[9].decision, cut_trials[9].reason) == (None, "the recording ended first")


def test_a_step_uses_no_sample_after_its_stamp():
    step = feed(stream(), SAMPLES)[0][100]
    last = stream().push(SAMPLES[: round(step.time * 250) + 1])[-1]
    assert (last.time, *last.probabilities) == (step.time, *step.probabilities)


def test_an_artifact_gives_no_decision_and_stays_out_of_the_alignment():
    samples = SAMPLES.copy()
    samples[3000:4000] += np.random.default_rng(0).normal(0, 120, (1000, len(CAP)))
    clean, spoilt = (first_class(feed(stream(), x)[0]) for x in (SAMPLES, samples))
    assert np.isnan(spoilt[12 * 16 + 2 : 16 * 16]).all()
    assert np.abs(spoilt - clean)[22 * 16 :].mean() < 0.04


@pytest.mark.parametrize("value", [0.0, np.nan, np.inf, 187_500.0])
def test_decoding_goes_on_without_a_channel_that_fails(value):
    samples, decoder = SAMPLES.copy(), stream()
    samples[4000:, CAP.index("C3")] = value
    steps, trials = feed(decoder, samples, CUES)
    assert np.isfinite(first_class(steps)[19 * 16 :]).all()
    assert share_right(trials) >= 0.9
    assert decoder.quality.problems()[0].startswith("C3: ")


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_dead_headset_gives_no_decision_until_it_returns(value):
    samples = SAMPLES.copy()
    samples[2500:5000] = value
    steps = feed(stream(), samples)[0]
    assert np.isnan(first_class(steps)[10 * 16 + 2 : 20 * 16]).all()
    assert steps[15 * 16].reason == "too few good channels"
    assert np.isfinite(first_class(steps)[27 * 16 :]).all()


def test_stimulated_signal_reaches_neither_scores_nor_alignment():
    scores = []
    for gain in (1, 2):
        samples, decoder = SAMPLES.copy(), stream()
        start = CUES[2][0] + 2
        samples[round(start * 250) + 16 : round((start + 2) * 250), CAP.index("C4")] *= gain
        decoder.exclude(start, start + 2.5)
        steps, trials = feed(decoder, samples, CUES)
        scores.append(first_class(trials))
        assert steps[round((start + 1) * 16)].probabilities is not None
    np.testing.assert_allclose(*scores, atol=2e-3)


@pytest.mark.parametrize("jump", [-500.0, 500.0])
def test_a_jump_of_the_clock_starts_a_new_segment(jump):
    decoder, times = stream(), 1000 + np.arange(5000) / 250
    times[2250:] += jump
    decoder.cue(1008.2, "right_hand")
    decoder.cue(1014.4 + jump, "left_hand")
    results = decoder.push(SAMPLES[:5000], times)
    trials = [r for r in results if isinstance(r, Trial)]
    assert [trial.decision for trial in trials] == [None, "left_hand"]
    after = [r for r in results if isinstance(r, Step) and abs(r.time - 1009 - jump) < 0.3]
    assert {step.reason for step in after} == {"warming up"}


def test_a_cue_that_comes_after_its_trial_is_not_scored_on_later_signal():
    decoder = stream()
    decoder.push(SAMPLES[:3000])
    decoder.cue(*CUES[0])
    assert [trial.reason for trial in decoder.finish()] == ["the cue arrived after its trial"]


def test_probabilities_follow_the_order_of_the_classes_asked_for():
    a, b = (first_class(feed(stream(classes=c), SAMPLES, CUES)[1]) for c in (HANDS, HANDS[::-1]))
    np.testing.assert_allclose(a, 1 - b)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: StreamDecoder(MODEL, ["Fp1", "O1", "C4"], 250), "beside C3"),
        (lambda: StreamDecoder(MODEL, ["1", "2", "3"], 250), "--channels"),
        (lambda: StreamDecoder(MODEL, CAP, 50), "50 Hz"),
        (lambda: stream(classes=("feet", "tongue")), "does not decode feet,tongue"),
        (lambda: stream(interval=(4, 0.5)), "interval"),
        (lambda: stream().push(SAMPLES.T), "n_samples, 16"),
    ],
)
def test_mistakes_are_named(make, words):
    with pytest.raises(InputError, match=words):
        make()


@pytest.mark.parametrize("sfreq", [125, 250, 2048])
def test_it_knows_which_sample_brings_the_next_step(sfreq):
    decoder = StreamDecoder(load_model(), ("C3", "Cz", "C4"), sfreq)
    for _ in range(20):
        assert not decoder.push(np.ones((decoder.samples_to_next_step - 1, 3)))
        assert len(decoder.push(np.ones((1, 3)))) == 1


def test_each_decided_window_is_announced_once_with_the_steps_own_probabilities():
    decoder = StreamDecoder(load_model(), ["C3", "Cz", "C4"], 250, effort=True)
    announced = []
    decoder.on_window = lambda time, probabilities: announced.append((time, *probabilities))
    steps = decoder.push(np.random.default_rng(0).normal(0, 10, (1000, 3)))
    decided = [(step.time, *step.probabilities) for step in steps if step.probabilities is not None]
    assert decided and announced == decided
