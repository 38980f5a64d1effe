"""A simulated person: dipoles in a spherical head, whose rhythms drop with imagery."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from calibration_free.arrays import Floats
from calibration_free.classes import MENTAL
from calibration_free.signal.montage import positions

# (electrode above the generator, band in Hz, µV RMS at that electrode)
_RHYTHMS = (
    ("C3", (9.5, 12.5), 11.0),
    ("C4", (9.5, 12.5), 11.0),
    ("Cz", (9.5, 12.5), 3.0),
    ("C3", (17.0, 25.0), 6.0),
    ("C4", (17.0, 25.0), 6.0),
    ("Cz", (17.0, 25.0), 3.0),
    ("PO3", (8.5, 11.0), 8.0),
    ("PO4", (8.5, 11.0), 8.0),
)
# What is left of each generator's amplitude during a task. A hand's is on the opposite side.
_DESYNCHRONISED = {
    "left_hand": {"C4": 0.15, "C3": 0.85, "Cz": 0.5},
    "right_hand": {"C3": 0.15, "C4": 0.85, "Cz": 0.5},
    "both_hands": {"C3": 0.2, "C4": 0.2},
    "feet": {"Cz": 0.35},
    "left_leg": {"Cz": 0.4, "C4": 0.85},
    "right_leg": {"Cz": 0.4, "C3": 0.85},
    "tongue": {"C3": 1.3, "C4": 1.3},
} | {task: {"PO3": 0.5, "PO4": 0.5} for task in MENTAL if task != "baseline"}
# At rest real rhythms wax and wane, partly together and partly each by itself. These are standard
# deviations of log amplitude, chosen so that the default model's output wanders as it does on
# recordings of people who have no task.
_SHARED_WANDER, _LOCAL_WANDER = 0.15, 0.18
_WANDER_HZ = (0.02, 0.4)
_WANDER_WAVES = 12
_REACTION_S = 0.25
_BACKGROUND_DIPOLES = 60
_BACKGROUND_UV = 10.0
_SENSOR_UV = 1.0  # at 250 Hz
_BLINK_UV, _BLINK_S, _BLINK_EVERY_S = 200.0, 0.3, (2.5, 9.0)


def _lead_field(electrodes: Floats, dipoles: Floats) -> Floats:
    """Return (n_dipoles, n_electrodes) potentials of radial dipoles in a uniform conductor."""
    towards = electrodes[None] - dipoles[:, None]
    moments = dipoles / np.linalg.norm(dipoles, axis=1, keepdims=True)
    return np.einsum("dek,dk->de", towards, moments) / np.linalg.norm(towards, axis=2) ** 3


def _scalp(channels: Sequence[str], dipoles: Floats) -> Floats:
    """Return the lead field against linked ears."""
    ears = _lead_field(positions(["A1", "A2"]), dipoles).mean(axis=1, keepdims=True)
    return _lead_field(positions(channels), dipoles) - ears


def _pink(sfreq: float) -> Floats:
    """Alternate poles and zeros an octave apart, so that power falls as 1/f."""
    poles = 0.5 * 4.0 ** np.arange(5)
    roots = np.exp(-2 * np.pi * np.array([2 * poles, poles]) / sfreq)
    return signal.zpk2sos(roots[0], roots[1], 1.0)


class _Noise:
    """Filtered noise of unit variance, the same however it is drawn."""

    def __init__(self, sos: Floats, width: int, rng: np.random.Generator) -> None:
        self._sos, self._width, self._rng = sos, width, rng
        self._gain = 1 / np.linalg.norm(signal.sosfilt(sos, signal.unit_impulse(8192)))
        self._state = np.zeros((len(sos), 2, width))
        self.draw(2048)  # past the filter's start

    def draw(self, n: int) -> Floats:
        white = self._rng.standard_normal((n, self._width))
        out, self._state = signal.sosfilt(self._sos, white, axis=0, zi=self._state)
        return out * self._gain


class _Wander:
    """Slow changes in the amplitude of each rhythm, as a function of time alone."""

    def __init__(self, rng: np.random.Generator) -> None:
        above = [name for name, _, _ in _RHYTHMS]
        sites = list(dict.fromkeys(above))
        shape = (1 + len(sites), _WANDER_WAVES)  # one shared course, and one for each site
        self._hz = np.geomspace(*_WANDER_HZ, _WANDER_WAVES) * rng.uniform(0.85, 1.15, shape)
        self._phases = rng.uniform(0, 2 * np.pi, shape)
        is_at_site = np.array([[name == site for name in above] for site in sites])
        self._mixing = np.vstack([np.full(len(above), _SHARED_WANDER), _LOCAL_WANDER * is_at_site])

    def gains(self, times: Floats) -> Floats:
        """Return (n_samples, n_rhythms) factors around 1, for times in seconds."""
        waves = np.sin(2 * np.pi * times[:, None, None] * self._hz + self._phases)
        courses = waves.sum(axis=2) * np.sqrt(2 / _WANDER_WAVES)  # of unit variance
        return np.exp(courses @ self._mixing)


class SimulatedSubject:
    """Makes EEG at any 10-05 electrodes. The same seed and imagery give the same samples.

    The EEG is a 1/f background, blinks, and mu, beta and alpha rhythms that wander at rest. Its
    response to imagery is as clear as only a few real people's, so it says nothing of accuracy.

    Args:
        channels: standard electrode names.
        sfreq: in Hz.
        seed: another number is another person.
    """

    def __init__(self, channels: Sequence[str], sfreq: float, seed: int = 0) -> None:
        self._sfreq = sfreq
        generators = np.random.default_rng(seed).spawn(8)
        head, background, self._sensor, self._eyes, *rhythms, wander = generators
        self._wander = _Wander(wander)
        self._background = _Noise(_pink(sfreq), _BACKGROUND_DIPOLES, background)
        bands = [band for _, band, _ in _RHYTHMS]
        self._rhythms = [
            _Noise(signal.butter(2, band, "bandpass", fs=sfreq, output="sos"), bands.count(band), r)
            for band, r in zip(dict.fromkeys(bands), rhythms, strict=True)
        ]
        self._background_field = self._scatter(channels, head)
        self._rhythm_field = self._place_rhythms(channels)
        from_eyes = np.linalg.norm(positions(channels) - positions(["Fpz"]), axis=1)
        self._blink_field = _BLINK_UV * np.exp(-2.2 * from_eyes)
        self._target = self._level = np.ones(len(_RHYTHMS))
        self._n_made = 0
        self._next_blink_s = self._eyes.uniform(*_BLINK_EVERY_S)

    @staticmethod
    def _scatter(channels: Sequence[str], rng: np.random.Generator) -> Floats:
        """Spread dipoles evenly under the scalp, on a spiral."""
        height = np.linspace(-0.3, 0.99, _BACKGROUND_DIPOLES)
        angle = rng.uniform(0, 2 * np.pi) + np.arange(len(height)) * np.pi * (3 - np.sqrt(5))
        radius = np.sqrt(1 - height**2)
        dipoles = 0.62 * np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])
        at_vertex = np.linalg.norm(_scalp(["Cz"], dipoles))
        return _scalp(channels, dipoles) * _BACKGROUND_UV / at_vertex

    @staticmethod
    def _place_rhythms(channels: Sequence[str]) -> Floats:
        above = [name for name, _, _ in _RHYTHMS]
        dipoles = 0.6 * positions(above)
        gains = np.array([size for _, _, size in _RHYTHMS]) / np.diag(_scalp(above, dipoles))
        return _scalp(channels, dipoles) * gains[:, None]

    def imagine(self, label: str | None) -> None:
        """Imagine this class from the next sample on; None, `rest` or an unknown one is rest."""
        remaining = _DESYNCHRONISED.get(label or "", {})
        self._target = np.array([remaining.get(name, 1.0) for name, _, _ in _RHYTHMS])

    def samples(self, n: int) -> Floats:
        """Return the next (n, n_channels) samples, in µV against linked ears."""
        times = (self._n_made + np.arange(n)) / self._sfreq
        rhythms = np.hstack([noise.draw(n) for noise in self._rhythms])
        rhythms *= self._levels(n) * self._wander.gains(times)
        data = self._background.draw(n) @ self._background_field + rhythms @ self._rhythm_field
        data += self._sensor.normal(0, _SENSOR_UV * np.sqrt(self._sfreq / 250), data.shape)
        data += np.outer(self._blinks(times), self._blink_field)
        self._n_made += n
        return data

    def _levels(self, n: int) -> Floats:
        target = self._target  # read once: another thread may set it
        decay = np.exp(-np.arange(1, n + 1) / (_REACTION_S * self._sfreq))
        levels = target + np.outer(decay, self._level - target)
        self._level = levels[-1]
        return levels

    def _blinks(self, times: Floats) -> Floats:
        lids = np.zeros(len(times))
        while self._next_blink_s <= times[-1]:
            lids += np.sin(np.pi * np.clip((times - self._next_blink_s) / _BLINK_S, 0, 1)) ** 2
            if self._next_blink_s + _BLINK_S > times[-1]:
                break
            self._next_blink_s += self._eyes.uniform(*_BLINK_EVERY_S)
        return lids
