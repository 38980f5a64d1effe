import numpy as np
import pytest
from scipy import signal

from calibration_free.signal.design import butterworth, notch_and_peak
from calibration_free.signal.filters import FilterBank
from calibration_free.signal.resample import Resampler


def test_filter_bank_agrees_with_scipy_across_chunks():
    samples = np.random.default_rng(0).normal(size=(900, 5)) + 1000
    sos = butterworth([(8, 13), (13, 30)], 250)
    bank = FilterBank(sos, 5)
    ours = np.concatenate([bank.process(part) for part in np.split(samples, [1, 17, 400])], axis=1)
    for band, sections in zip(ours, sos, strict=True):
        start = signal.sosfilt_zi(sections)[:, :, None] * samples[0]
        np.testing.assert_allclose(band, signal.sosfilt(sections, samples, 0, start)[0], atol=1e-8)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("sfreq", [100, 128, 2048, 40_000])
def test_band_passes_are_scipys(sfreq, order):
    bands, noise = [(4, 5), (8, 13), (1, 40), (30, 48)], np.random.default_rng(0).normal(size=sfreq)
    for band, ours in zip(bands, butterworth(bands, sfreq, order), strict=True):
        theirs = signal.butter(order, band, "bandpass", fs=sfreq, output="sos")
        np.testing.assert_allclose(*(signal.sosfilt(s, noise) for s in (ours, theirs)), atol=1e-7)


def test_notch_and_peak_are_scipys():
    theirs = [np.concatenate(design(50, 6, 250)) for design in (signal.iirnotch, signal.iirpeak)]
    np.testing.assert_allclose(notch_and_peak(50, 6, 250), theirs)


def test_a_large_offset_does_not_ring():
    bands = FilterBank(butterworth([(8, 13)], 250), 1).process(np.full((500, 1), -160_000.0))
    assert np.abs(bands).max() < 1e-6


def resample_tone(hertz, sfreq, offset=0.0):
    resampler = Resampler(sfreq, 128, 1)
    tone = offset + np.sin(2 * np.pi * hertz * np.arange(round(5 * sfreq)) / sfreq)[:, None]
    parts, start = [], 0
    for _ in range(64):
        stop = start + resampler.needs(8)
        parts.append(resampler.process(tone[start:stop], 8))
        start = stop
    times = np.arange(512) / 128 - resampler.delay_s
    return np.concatenate(parts)[32:, 0] - offset, times[32:]


@pytest.mark.parametrize("sfreq", [125, 128, 160, 200, 250, 499.83, 512, 1000, 2048])
@pytest.mark.parametrize("hertz", [10, 30])
def test_resampling_is_a_pure_delay_in_the_band(sfreq, hertz):
    out, times = resample_tone(hertz, sfreq, offset=-160_000)
    np.testing.assert_allclose(out, np.sin(2 * np.pi * hertz * times), atol=0.01)


@pytest.mark.parametrize(("sfreq", "hertz"), [(250, 100), (500, 120), (1000, 150), (2048, 650)])
def test_resampling_keeps_aliases_out(sfreq, hertz):
    assert np.abs(resample_tone(hertz, sfreq)[0]).max() < 0.003
