"""The filters that every start needs, in closed form: importing scipy.signal takes a second."""

from collections.abc import Sequence

import numpy as np

from calibration_free.arrays import Floats

Band = tuple[float, float]  # lowest and highest frequency, in Hz


def butterworth(bands: Sequence[Sequence[float]], sfreq: float, order: int = 4) -> Floats:
    """Design band-passes as (n_bands, order, 6) sections, each with zeros at DC and Nyquist."""
    if not all(0 < low < high < sfreq / 2 for low, high in bands):
        raise ValueError(f"a band must lie between 0 and {sfreq / 2:g} Hz")
    warped = np.tan(np.pi * np.array(bands) / sfreq)
    return np.array([_band_pass(low, high, order) for low, high in warped])


def _band_pass(low: float, high: float, order: int) -> list[Floats]:
    """Make analogue sections, width * s / (s^2 + a s + b), and transform each bilinearly."""
    width, centre_squared = high - low, low * high
    analogue = [(width, centre_squared)] * (order % 2)
    for k in range(order // 2):
        half = width / 2 * np.exp(1j * np.pi * (2 * k + order + 1) / (2 * order))
        spread = np.sqrt(half**2 - centre_squared)
        analogue += [(-2 * pole.real, abs(pole) ** 2) for pole in (half + spread, half - spread)]
    return [
        np.array([width, 0, -width, 1 + a + b, 2 * (b - 1), 1 - a + b]) / (1 + a + b)
        for a, b in analogue
    ]


def notch_and_peak(hertz: float, quality: float, sfreq: float) -> tuple[Floats, Floats]:
    """Design the section that stops a frequency, and the one that passes it alone."""
    angle = 2 * np.pi * hertz / sfreq
    gain = 1 / (1 + np.tan(angle / quality / 2))
    poles = [1, -2 * gain * np.cos(angle), 2 * gain - 1]
    return np.array([gain, poles[1], gain, *poles]), np.array([1 - gain, 0, gain - 1, *poles])
