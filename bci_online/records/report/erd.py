"""Event-related (de)synchronisation: Morlet power as a percentage of its level before the cue.

After Pfurtscheller and Lopes da Silva (1999). It describes a finished visit and decides nothing,
so unlike the decoders it may look ahead.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from mne.time_frequency import tfr_array_morlet
from scipy.signal import detrend, resample_poly
from scipy.special import stdtr

from calibration_free.arrays import Bools, Floats
from calibration_free.recordings.recording import Recording
from calibration_free.stream import AFTERMATH_S

FREQUENCIES = np.arange(6.0, 33.0)
BANDS = {"mu": (8, 13), "beta": (14, 30), "both": (8, 30)}
BEFORE_S = 1.5
BASELINE = (-1.5, -0.25)
MIN_TRIALS = 3
MIN_FOR_AVERAGE_REFERENCE = 8
CLEAR_FALL_PERCENT = 10.0
CLEAR_FALL_P = 0.025  # for each of the two hemispheres
_RATE, _STEP = 128, 8  # epochs are resampled, and power is kept at every eighth sample
_EDGE_S = 0.5  # a wavelet's reach
_ARTIFACT_RATIO = 10.0


class TaskPower(NamedTuple):
    """The power of one class's trials.

    Attributes:
        mean: (n_channels, n_frequencies, n_times), at FREQUENCIES and `time_axis`. NaN on a bad
            channel, and wherever too few unstimulated trials are left.
        trials: how many went into it.
        p_fall: (n_channels,) the one-sided p that 8-30 Hz power falls from the baseline to the
            task, by a t-test of the trials' log ratios. It is 1 with too few trials.
    """

    mean: Floats
    trials: int
    p_fall: Floats


def time_axis(after_s: float) -> Floats:
    """Return the (n_times,) seconds from the cue at which power is given, up to `after_s`."""
    return np.arange(round(-BEFORE_S * _RATE), round(after_s * _RATE) + 1, _STEP) / _RATE


def task_power(
    runs: Sequence[Recording], cue: str, good: Bools, interval: tuple[float, float]
) -> TaskPower:
    """Average the power around each event named `cue`, leaving out stimulation and artifacts.

    Args:
        runs: recordings with the same channels.
        good: (n_channels,) the channels to use.
        interval: the task, in seconds after the cue.
    """
    after_s = interval[1]
    p_fall = np.ones(len(good))
    times = time_axis(after_s)
    result = np.full((len(good), len(FREQUENCIES), len(times)), np.nan)
    found = [
        (epoch, _unstimulated(run, event.onset_s + times))
        for run in runs
        for event in run.events
        if event.label == cue and (epoch := _epoch(run, event.onset_s, good, after_s)) is not None
    ]
    # A baseline that follows stimulation closely is no baseline.
    found = [(epoch, free) for epoch, free in found if free[times <= BASELINE[1]].all()]
    if len(found) < MIN_TRIALS:
        return TaskPower(result, len(found), p_fall)
    epochs, free = (np.array(column) for column in zip(*found, strict=True))
    usable = _calm(epochs, free)[:, :, None] & free[:, None, :]
    total = np.zeros_like(result[good])
    changes = []
    for epoch, kept in zip(epochs, usable[:, :, None, :], strict=True):
        power = _power(epoch)[..., : len(times)]
        total += power * kept
        changes.append(band_change(np.where(kept, power, np.nan), times, "both", interval))
    p_fall[good] = [_p_fall(channel) for channel in np.transpose(changes)]
    counts = usable.sum(axis=0)[:, None, :]
    result[good] = total / np.where(counts >= MIN_TRIALS, counts, np.nan)
    return TaskPower(result, len(found), p_fall)


def percent_change(power: Floats, times: Floats) -> Floats:
    """Express (..., n_times) power as its percent change from its mean in BASELINE."""
    baseline = power[..., times <= BASELINE[1]].mean(axis=-1, keepdims=True)
    return 100 * (power / np.where(baseline > 0, baseline, np.nan) - 1)


def band_change(power: Floats, times: Floats, band: str, interval: tuple[float, float]) -> Floats:
    """Reduce (..., n_frequencies, n_times) power to (...), the percent change of one of BANDS.

    It is the mean over those times of `interval` that are known, and NaN if none is.
    """
    low, high = BANDS[band]
    total = power[..., (low <= FREQUENCIES) & (high >= FREQUENCIES), :].sum(axis=-2)
    part = percent_change(total, times)[..., (interval[0] <= times) & (times <= interval[1])]
    known = np.isfinite(part).sum(axis=-1)
    return np.nansum(part, axis=-1) / np.where(known, known, np.nan)


def laterality(opposite: float, same_side: float, p_fall: tuple[float, float] = (0, 0)) -> float:
    """Return how much more power falls over the hemisphere opposite the hand, from -1 to 1.

    It is the difference of the two changes as a share: -40% and -10% give 0.3. The usual index
    divides by their sizes, which makes +1 or -1 of any two opposite signs, however small.

    Args:
        opposite, same_side: the change of power over each hemisphere, in percent.
        p_fall: the `TaskPower.p_fall` of each.
    Returns:
        NaN unless one of them falls by CLEAR_FALL_PERCENT, with a p of at most CLEAR_FALL_P.
    """
    falls = zip((opposite, same_side), p_fall, strict=True)
    if not any(change <= -CLEAR_FALL_PERCENT and p <= CLEAR_FALL_P for change, p in falls):
        return float("nan")
    return float(np.clip((same_side - opposite) / 100, -1, 1))


def _p_fall(changes: Floats) -> float:
    """Test whether the (n_trials,) percent changes of one channel are falls. NaN is left out."""
    ratios = np.log1p(changes[changes > -100] / 100)
    if len(ratios) < MIN_TRIALS:
        return 1.0
    error = max(ratios.std(ddof=1), 1e-9) / np.sqrt(len(ratios))
    return float(stdtr(len(ratios) - 1, ratios.mean() / error))


def _epoch(run: Recording, onset: float, good: Bools, after_s: float) -> Floats | None:
    """Return (n_good, n_samples) at _RATE; None if the recording has a gap or ends in it."""
    before, after = BEFORE_S + _EDGE_S, after_s + _EDGE_S
    at = round(onset * run.sfreq)
    if run.stamps is not None:
        at = int(np.searchsorted(run.stamps, onset - 0.5 / run.sfreq))
    start, stop = at - round(before * run.sfreq), at + round(after * run.sfreq) + 1
    if start < 0 or stop > run.n_samples or not good.any():
        return None
    stamps, data = run.times(start, stop), run.read(start, stop)[:, good].T
    if abs(stamps[-1] - stamps[0] - before - after) > 0.1 or not np.isfinite(data).all():
        return None
    if len(data) >= MIN_FOR_AVERAGE_REFERENCE:
        data = data - data.mean(axis=0)
    ratio = Fraction(_RATE / run.sfreq).limit_denominator(256)
    data = resample_poly(detrend(data), ratio.numerator, ratio.denominator, axis=1)
    size = round((before + after) * _RATE)
    return np.pad(data, ((0, 0), (0, max(0, size - data.shape[1]))))[:, :size].astype(np.float32)


def _unstimulated(run: Recording, times: Floats) -> Bools:
    free = np.ones(len(times), bool)
    for start, stop in run.excluded:
        free &= (times < start - _EDGE_S) | (times > stop + AFTERMATH_S)
    return free


def _calm(epochs: Floats, free: Bools) -> Bools:
    """Mark the (trial, channel) pairs that are not far stronger than that channel usually is."""
    edge = round(_EDGE_S * _RATE)
    judged = np.repeat(free, _STEP, axis=1)[:, None, :]
    changes = np.diff(epochs[..., edge : edge + judged.shape[-1] + 1]) ** 2
    strength = (changes * judged).sum(axis=-1) / judged.sum(axis=-1)
    return strength <= _ARTIFACT_RATIO * np.median(strength, axis=0)


def _power(epoch: Floats) -> Floats:
    power = tfr_array_morlet(
        epoch[None],
        _RATE,
        FREQUENCIES,
        FREQUENCIES / 2,
        decim=_STEP,
        output="power",
        verbose="error",
    )
    return power[0, ..., round(_EDGE_S * _RATE) // _STEP :]
