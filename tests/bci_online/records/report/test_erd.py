from dataclasses import replace

import mne
import numpy as np
import pytest

from bci_online.records.report import erd
from calibration_free import read_recording
from calibration_free.recordings.recording import Event, Recording
from tools.measure.error_rates import lateralities

TIMES = erd.time_axis(4.0)
TASK = (0.5, 4.0)
BOTH = np.ones(2, bool)


def test_it_agrees_with_mne_on_real_eeg(real_data):
    paths = [real_data(f"eegmmidb/S001R{run}.edf") for run in ("04", "08", "12")]
    runs = [read_recording(path) for path in paths]
    power, trials, _ = erd.task_power(runs, "T2", np.ones(64, bool), TASK)

    parts = []
    for path in paths:
        raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
        raw.set_eeg_reference("average", verbose="error").pick(["C3..", "C4.."])
        events, _ = mne.events_from_annotations(raw, {"T2": 2}, verbose="error")
        parts.append(mne.Epochs(raw, events, tmin=-2, tmax=4.5, baseline=None, verbose="error"))
    epochs = mne.concatenate_epochs(parts, verbose="error")
    options = {"n_cycles": erd.FREQUENCIES / 2, "decim": 10, "average": True, "verbose": "error"}
    tfr = epochs.compute_tfr("morlet", erd.FREQUENCIES, **options).crop(-1.5, 4.0)
    band = tfr.copy().crop(fmin=8, fmax=30).data.sum(axis=1)
    band = mne.baseline.rescale(band, tfr.times, erd.BASELINE, "percent", verbose="error")
    expected = 100 * tfr.apply_baseline(erd.BASELINE, "percent", verbose="error").data

    ours = power[[runs[0].channels.index(name) for name in ("C3", "C4")]]
    assert trials == len(epochs)
    np.testing.assert_allclose(erd.percent_change(ours, TIMES), expected, atol=1)
    change = erd.band_change(ours, TIMES, "both", (0.5, 4.0))
    np.testing.assert_allclose(change, 100 * band[:, tfr.times >= 0.5].mean(axis=1), atol=0.1)
    assert erd.laterality(*change) > 0  # the right hand: more ERD at C3


def rhythm(sfreq=250, spoil=lambda data, times: None):
    """Ten trials in which 10 Hz halves in amplitude on the first channel only."""
    times = np.arange(round(100 * sfreq)) / sfreq
    wave = 10 * np.sin(2 * np.pi * 10 * times)
    data = np.c_[wave * np.where(times % 10 > 4, 0.5, 1), wave] + 50_000
    spoil(data, times)
    cues = [Event(onset, "go") for onset in range(4, 100, 10)]
    return Recording.from_array(data, ("C3", "C4"), sfreq, cues)


def mu_change(run, good=BOTH):
    return erd.band_change(erd.task_power([run], "go", good, TASK).mean, TIMES, "mu", (0.5, 4.0))


@pytest.mark.parametrize("sfreq", [125, 499.83, 2048])
def test_half_the_amplitude_is_a_fall_of_75_percent(sfreq):
    assert mu_change(rhythm(sfreq)) == pytest.approx([-75, 0], abs=1)


def test_stimulated_time_is_blank_and_changes_no_figure():
    def stimulate(data, times):
        data[(times % 10 > 6) & (times % 10 < 8)] += 300

    spans = tuple((onset + 2.0, onset + 4.0) for onset in range(4, 100, 10))
    run = replace(rhythm(spoil=stimulate), excluded=spans)
    assert np.isnan(erd.task_power([run], "go", BOTH, TASK).mean[..., TIMES >= 2]).all()
    assert mu_change(run) == pytest.approx([-75, 0], abs=2)


def test_an_artifact_or_lost_samples_cost_only_their_trial():
    def spoil(data, times):
        data[(times > 15) & (times < 16), 0] += np.random.default_rng(0).normal(0, 500, 249)
        data[(times > 35) & (times < 36)] = np.nan

    assert mu_change(rhythm(spoil=spoil)) == pytest.approx([-75, 0], abs=1)


def test_a_bad_channel_has_no_figure():
    assert np.isnan(mu_change(rhythm(), np.array([True, False]))).tolist() == [False, True]


def test_laterality_follows_the_size_of_the_difference():
    assert np.isnan(erd.laterality(-1, 1))
    assert np.isnan(erd.laterality(-40, -10, p_fall=(0.2, 0.01 + erd.CLEAR_FALL_P)))
    pairs = ((-40, 0.1), (-40, -10), (-12, 1), (-10, -40))
    assert [erd.laterality(*pair) for pair in pairs] == pytest.approx([0.401, 0.3, 0.13, -0.3])


def test_noise_seldom_has_a_laterality_and_a_real_fall_has_its_size():
    assert np.isfinite(lateralities(5, fall=0, people=40)).mean() <= 0.05
    assert np.median(lateralities(20, fall=0.4, people=3)) == pytest.approx(0.4, abs=0.12)
