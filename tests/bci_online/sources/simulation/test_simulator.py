import math

import numpy as np
import pytest
from scipy.signal import welch

from bci_online.sources.base import now
from bci_online.sources.connect import open_source
from bci_online.sources.simulation.subject import SimulatedSubject
from calibration_free.errors import InputError
from calibration_free.model.file import load_model
from calibration_free.stream import StreamDecoder, Trial
from tests.support.outlets import collect


def power(data, low, high):
    frequencies, density = welch(data, 250, nperseg=500, axis=0)
    return density[(frequencies >= low) & (frequencies <= high)].mean(axis=0)


def test_seed_decides_the_samples_however_they_are_drawn():
    whole = SimulatedSubject(["Fp1", "C3"], 250, seed=3).samples(5000)
    person = SimulatedSubject(["Fp1", "C3"], 250, seed=3)
    np.testing.assert_allclose(np.vstack([person.samples(n) for n in (1, 49) * 100]), whole)
    assert not np.allclose(SimulatedSubject(["Fp1", "C3"], 250, seed=4).samples(5000), whole)


def test_background_falls_as_one_over_f_with_rhythms_and_blinks_in_their_places():
    fp1, c3, c1, oz, t8 = SimulatedSubject(["Fp1", "C3", "C1", "Oz", "FC6"], 250).samples(30_000).T
    assert 5 < power(t8, 3, 5) / power(t8, 36, 44) < 20
    assert power(c3, 10, 12) > 3 * power(c3, 5, 7)
    assert fp1.max() > 100 > oz.max()
    assert np.corrcoef(c3, c1)[0, 1] > np.corrcoef(c3, t8)[0, 1] + 0.3


@pytest.mark.parametrize(("hand", "opposite"), [("right_hand", 0), ("left_hand", 1)])
def test_imagery_lowers_mu_over_the_opposite_hemisphere(hand, opposite):
    resting, imagining = SimulatedSubject(["C3", "C4"], 250), SimulatedSubject(["C3", "C4"], 250)
    imagining.imagine(hand)
    left = power(imagining.samples(15_000), 9, 13) / power(resting.samples(15_000), 9, 13)
    assert left[opposite] < 0.4 and left[1 - opposite] > 0.7


def test_rest_is_as_restless_as_real_peoples():
    """Log mu power over 2 s varies by 0.5-0.6 in real people; steady rhythms give 0.34."""
    spreads = []
    for seed in range(6):
        windows = SimulatedSubject(["C3", "C4"], 250, seed).samples(15_000).reshape(30, 500, 2)
        spreads.append(np.log([power(window, 8, 13) for window in windows]).std(axis=0))
    assert 0.45 < np.mean(spreads) < 0.75


def test_idle_person_ignores_the_cue():
    idle, resting = (open_source(spec, speed=math.inf) for spec in ("simulator:idle", "simulator"))
    idle.imagine("left_hand")
    np.testing.assert_array_equal(collect(idle, 500)[0], collect(resting, 500)[0])
    assert (idle.info.origin, idle.info.name) == ("simulated", "Simulator, doing nothing")


@pytest.mark.parametrize("profile", [None, "unicorn"])
@pytest.mark.parametrize(
    ("classes", "least"),
    [
        (("left_hand", "right_hand"), 15),  # the demo
        (("rest", "right_hand"), 12),  # above chance: rest is close to what the alignment expects
    ],
)
def test_default_model_follows_the_simulated_person(profile, classes, least):
    source = open_source("simulator", profile=profile, speed=math.inf)
    info = source.info
    decoder = StreamDecoder(load_model(), info.channels, info.sfreq, classes, windows=False)
    results = []
    for cue in classes * 8:
        source.imagine(None)
        data, times, _ = collect(source, 4 * info.sfreq)
        results += decoder.push(data, times)
        source.imagine(cue)
        decoder.cue(times[-1], cue)
        results += decoder.push(*collect(source, 4.2 * info.sfreq)[:2])
    trials = [result for result in results if isinstance(result, Trial)]
    assert info.origin == "simulated"
    assert len(trials) == 16
    assert sum(trial.decision == trial.cue for trial in trials) >= least


def test_real_time_gives_no_sample_before_its_time():
    source = open_source("simulator")
    _, times, _ = collect(source, 50)
    assert times[-1] <= now() + 0.02  # a Windows timer may wake a tick early
    np.testing.assert_allclose(np.diff(times), 1 / 250, rtol=1e-5)


@pytest.mark.parametrize(
    ("spec", "options", "named"),
    [
        ("usb", {}, "lsl:NAME"),
        ("file:", {}, "file:PATH"),
        ("simulator", {"channels": ["C3", "Q9"]}, "Q9"),
        ("simulator", {"speed": 0}, "speed"),
        ("simulator", {"profile": "nosuch"}, "unicorn"),
    ],
)
def test_mistakes_are_named(spec, options, named):
    with pytest.raises(InputError, match=named):
        open_source(spec, **options)
