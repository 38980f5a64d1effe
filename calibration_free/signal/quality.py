"""Which channels can be used, and which moments hold an artifact."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np
from numba import njit

from calibration_free.arrays import Bools, Floats
from calibration_free.signal.design import butterworth, notch_and_peak
from calibration_free.signal.filters import FilterBank
from calibration_free.signal.montage import sees_eyes
from calibration_free.signal.steps import STEPS_PER_SECOND


class Status(Enum):
    """What a channel's last second looks like. The values are shown to users."""

    GOOD = "good"
    MISSING = "missing"
    FLAT = "flat"
    RAILED = "railed"
    WRONG_SCALE = "far too large"
    NOISY = "noisy"
    MAINS = "mains hum"
    BRIDGED = "bridged"


ADVICE = {
    Status.GOOD: "",
    Status.MISSING: "It sends no numbers. Check that it is switched on in the headset's software.",
    Status.FLAT: "Check its lead and plug. If it is the reference, this is normal.",
    Status.RAILED: "It has no contact. Part the hair, add gel and press it down.",
    Status.WRONG_SCALE: "Check its unit and gain, and that this column is EEG.",
    Status.NOISY: "Add gel, steady its lead, and relax the jaw and neck.",
    Status.MAINS: "Add gel, check the ground electrode, and move power cables away.",
    Status.BRIDGED: "Gel joins it to a neighbour. Dry the scalp between them.",
}

_STATUSES = list(Status)
_GOOD, _MISSING, _FLAT, _RAILED, _WRONG_SCALE, _NOISY, _MAINS, _BRIDGED = range(len(Status))
# The rows of a hop's summary. The first four are powers, in the order of _design's filters.
_RHYTHM, _MUSCLE, _HZ_50, _HZ_60, _HIGH, _AT_HIGH, _LOW, _AT_LOW, _LOST, _N_ROWS = range(10)

_WINDOW = 16  # hops that a channel is judged on
_JUDGE_EVERY = 4
_RECOVERY = 48  # hops that a bad channel must behave, for each time that it has failed
_RINGING = 8  # hops that an artifact goes on spoiling
_ARTIFACT = 2 * np.log(6.0)  # six times the usual amplitude
_NOISY_RATIO, _NOISY_UV = 5.0, 150.0
_TINY_UV = 0.05  # below this the unit is wrong, not the electrode


@dataclass(frozen=True)
class Quality:
    """The verdict on each channel over the last second. The tuples run in parallel."""

    channels: tuple[str, ...]
    status: tuple[Status, ...]
    rms_uv: tuple[float, ...]  # in 7-30 Hz
    warning: str | None = None  # about the signal as a whole, such as its unit

    def problems(self) -> list[str]:
        """One line for each kind of fault: the channels, and what to do."""
        lines = [self.warning] if self.warning else []
        for kind in _STATUSES[1:]:
            names = [c for c, s in zip(self.channels, self.status, strict=True) if s is kind]
            if names:
                lines.append(f"{', '.join(names)}: {kind.value}. {ADVICE[kind]}")
        return lines


class QualityMonitor:
    """Judges raw EEG hop by hop. Hum and bridges are reported, but cost no channel.

    Only `watched` channels set the standard for the others and can raise an artifact.

    Attributes:
        good: (n_channels,), the channels that a decoder may use.
        clean: whether the latest hop is free of artifacts and their ringing.
    """

    def __init__(self, channels: Sequence[str], sfreq: float, watched: Bools | None = None) -> None:
        self._channels, n = tuple(channels), len(channels)
        if watched is None:
            watched = np.array([not sees_eyes(name) for name in channels])
        self._watched = watched if watched.any() else ~watched
        self._hop = max(2, round(sfreq / STEPS_PER_SECOND))
        self._filters = FilterBank(_design(sfreq), n)
        self._pending: Floats = np.empty((0, n))
        self._held = np.zeros(n)
        self._summaries = np.zeros((_WINDOW, _N_ROWS, n))
        self._rhythms: deque[Floats] = deque(maxlen=2 * _WINDOW)
        self._usual, self._seen = np.zeros((2, n)), np.zeros(n)
        self._status, self._rms = np.zeros(n, np.int64), np.zeros(n)
        self._bad_until, self._relapses = np.zeros((2, n), np.int64)
        self._count = self._spoilt_until = 0
        self.good: Bools = np.ones(n, bool)
        self.clean = True

    def push(self, data: Floats) -> None:
        """Take (n_samples, n_channels) µV in chunks of any size."""
        samples = np.concatenate((self._pending, data))
        whole = len(samples) - len(samples) % self._hop
        for start in range(0, whole, self._hop):
            self.update(samples[start : start + self._hop])
        self._pending = samples[whole:]

    def update(self, hop: Floats) -> Floats:
        """Judge one hop, and return it with each lost value replaced by the one before."""
        summary = self._summaries[self._count % _WINDOW]
        samples = _repair(hop, self._held, summary)
        bands = self._filters.process(samples)
        _summarise(samples, bands, summary)
        self._rhythms.append(bands[_RHYTHM])
        self._count += 1
        if self._count % _JUDGE_EVERY == 0:
            self._judge()
        if _is_artifact(summary, self.good, self._watched, self._usual, self._seen):
            self._spoilt_until = self._count + _RINGING
        self.clean = self._count > self._spoilt_until
        return samples

    def restart(self) -> None:
        """Start afresh after a gap, across which levels may have changed."""
        self._filters.restart()
        self._count = self._spoilt_until = 0
        self._seen[:] = self._bad_until[:] = 0

    def _judge(self) -> None:
        found = _classify(self._summaries[: self._count], self._watched, self._rms)
        if not (found.any() or self._status.any()):
            return
        bad = (found != _GOOD) & (found != _MAINS)
        if self._count <= _WINDOW:  # the filters are settling, so hold nothing against a channel
            self._bad_until[bad] = self._count + 1
        elif bad.any():
            self._relapses += bad & self.good
            self._bad_until[bad] = self._count + _RECOVERY * self._relapses[bad].clip(1, 20)
        good = self._bad_until <= self._count
        np.copyto(self._status, found, where=good | bad)
        if (good != self.good).any():
            self.good = good

    @property
    def report(self) -> Quality:
        """The latest verdict. Bridges are looked for only here, so it costs more than `good`."""
        status = self._status.copy()
        status[(status == _GOOD) & self._bridged()] = _BRIDGED
        named = tuple(_STATUSES[code] for code in status)
        return Quality(self._channels, named, tuple(self._rms.tolist()), self._unit_warning())

    def _bridged(self) -> Bools:
        """Find pairs whose difference is almost nothing: their electrical distance."""
        if len(self._rhythms) < _WINDOW:
            return np.zeros_like(self.good)
        signal = np.concatenate(self._rhythms)[:: max(1, self._hop // 6)]
        covariance = signal.T @ signal / len(signal)
        both = np.add.outer(covariance.diagonal(), covariance.diagonal())
        distance = both - 2 * covariance
        close = (distance < 1e-4 * both) | ((distance < 0.5) & (distance < 0.005 * both))
        np.fill_diagonal(close, False)
        return np.count_nonzero(close[:, self.good], axis=1) > 0

    def _unit_warning(self) -> str | None:
        alive = self._rms[~np.isin(self._status, (_MISSING, _FLAT, _RAILED))]
        if self._count < _WINDOW or not len(alive):
            return None
        level = float(np.median(alive))
        if level < _TINY_UV:
            unit = "volts" if level < 1e-3 else "millivolts"
            return f"The signal is too small for microvolts: its unit is probably {unit}."
        if level > _NOISY_UV:
            return "The signal is too large for EEG in microvolts: check its unit, and the cap."
        if (self._status == _WRONG_SCALE).any():
            return "Some channels seem to be in another unit than the rest."
        return None


def _design(sfreq: float) -> Floats:
    """The rhythms and muscle noise, each without hum, then the two mains frequencies."""
    sos = np.tile([1.0, 0, 0, 1, 0, 0], (4, 5, 1))
    top = 0.48 * sfreq
    for row, (low, high) in ((_RHYTHM, (7, 30)), (_MUSCLE, (30, 45))):
        band = (min(low, top / 2), min(high, top))
        sos[row, :3] = butterworth([band], sfreq, order=3)[0]
    for index, mains in enumerate((50, 60)):
        if mains < sfreq / 2:
            sos[:_HZ_50, 3 + index] = notch_and_peak(mains, 6, sfreq)[0]
            sos[_HZ_50 + index, :2] = notch_and_peak(mains, 15, sfreq)[1]
        else:
            sos[_HZ_50 + index, 0, 0] = 0
    return sos


@njit(cache=True)
def _repair(hop: Floats, held: Floats, summary: Floats) -> Floats:
    samples = np.empty(hop.shape)
    summary[_LOST] = 0
    for i in range(len(hop)):
        for c in range(hop.shape[1]):
            if abs(hop[i, c]) < 1e15:  # false for NaN too
                held[c] = hop[i, c]
            else:
                summary[_LOST, c] += 1 / len(hop)
            samples[i, c] = held[c]
    return samples


@njit(cache=True)
def _summarise(samples: Floats, bands: Floats, summary: Floats) -> None:
    n_samples, n_channels = samples.shape
    for c in range(n_channels):
        high = low = samples[0, c]
        for i in range(n_samples):
            high, low = max(high, samples[i, c]), min(low, samples[i, c])
        at_high = at_low = 0
        for i in range(n_samples):
            at_high += samples[i, c] == high
            at_low += samples[i, c] == low
        summary[_HIGH, c], summary[_AT_HIGH, c] = high, at_high / n_samples
        summary[_LOW, c], summary[_AT_LOW, c] = low, at_low / n_samples
        for band in range(len(bands)):
            power = 0.0
            for i in range(n_samples):
                power += bands[band, i, c] ** 2
            summary[band, c] = power / n_samples


@njit(cache=True)
def _classify(summaries: Floats, watched: Bools, rms: Floats) -> np.ndarray:
    """Give each channel a status from (n_hops, _N_ROWS, n_channels), and fill in `rms`."""
    status = np.zeros(len(rms), np.int64)
    hum = np.zeros(len(rms))
    for c in range(len(rms)):
        hops = summaries[:, :, c]
        rms[c] = np.sqrt(np.median(hops[:, _RHYTHM]))
        hum[c] = np.sqrt(max(hops[:, _HZ_50].mean(), hops[:, _HZ_60].mean()))
        status[c] = _dead(hops)
    alive = status == _GOOD
    if not (alive & watched).any():
        return status
    levels = np.sort(rms[alive & watched])
    if levels[0] < _NOISY_UV:
        levels = levels[levels < _NOISY_UV]
    level = levels[(len(levels) - 1) // 2]  # the lower middle, in case half are bad
    for c in range(len(rms)):
        if not alive[c]:
            continue
        if rms[c] < level / 50 or (rms[c] < 0.2 and level > _TINY_UV):
            status[c] = _FLAT
        elif rms[c] > 300 * level:
            status[c] = _WRONG_SCALE
        elif rms[c] > _NOISY_UV or (rms[c] > _NOISY_RATIO * level and not 0.2 < rms[c] < 30):
            status[c] = _NOISY
        elif hum[c] > 3 * rms[c] and (hum[c] > 20 or level < _TINY_UV):
            status[c] = _MAINS
    return status


@njit(cache=True)
def _dead(hops: Floats) -> int:
    """Tell whether one channel's hops are lost, constant or clipped."""
    if hops[:, _LOST].mean() > 0.2:
        return _MISSING
    high, low = hops[:, _HIGH].max(), hops[:, _LOW].min()
    stuck = clipped = level = 0.0
    for hop in hops:
        if hop[_HIGH] == hop[_LOW]:
            stuck, level = stuck + 1, hop[_HIGH]
        else:
            clipped += hop[_AT_HIGH] * (hop[_HIGH] == high) + hop[_AT_LOW] * (hop[_LOW] == low)
    if stuck >= 4:
        return _RAILED if abs(level) > 1000 or clipped > 1 else _FLAT
    return _RAILED if len(hops) == _WINDOW and clipped + stuck > 0.25 * len(hops) else _GOOD


@njit(cache=True)
def _is_artifact(summary: Floats, good: Bools, watched: Bools, usual: Floats, seen: Floats) -> bool:
    """Compare a hop with each channel's usual log power, and update that."""
    artifact, n_watched, n_stuck = False, 0, 0
    for band in (_RHYTHM, _MUSCLE):
        # A channel beside the reference is usually tiny, so the others set a floor.
        floor, n_settled = 0.0, 0
        for c in range(len(good)):
            if good[c] and watched[c] and seen[c] >= _WINDOW:
                floor, n_settled = floor + usual[band, c], n_settled + 1
        floor /= max(n_settled, 1)
        for c in range(len(good)):
            if good[c] and summary[_HIGH, c] != summary[_LOW, c]:
                power = np.log(summary[band, c] + 1e-60)
                settled = watched[c] and seen[c] >= _WINDOW
                burst = settled and power > max(usual[band, c], floor) + _ARTIFACT
                artifact |= burst
                # A lasting change of level becomes the usual one in about a minute.
                pull = 1.5e-3 if burst else (power - usual[band, c]) / min(seen[c] + 1, 320)
                usual[band, c] += pull
                seen[c] += band == _MUSCLE
    for c in range(len(good)):
        if good[c] and watched[c]:
            n_watched += 1
            n_stuck += summary[_HIGH, c] == summary[_LOW, c]
            artifact |= summary[_LOST, c] > 0.25
    return artifact or 2 * n_stuck > n_watched
