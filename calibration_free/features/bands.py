"""The frequency bands of a filter bank, and the broader ones in which its signal is aligned."""

from functools import cache

import numpy as np

from calibration_free.arrays import Floats, Ints
from calibration_free.model.settings import require
from calibration_free.signal.alignment.band_signal import band_passes
from calibration_free.signal.design import Band

RHYTHMS = ((4, 8), (8, 13), (13, 20), (20, 30), (30, 40), (8, 30), (4, 40))
SECTIONS = 3  # a band-pass of sixth order


def alignment_bands(bands: tuple[Band, ...]) -> tuple[Band, ...]:
    """Return the bands to whiten in: a small bank's own, else the rhythms that it spans."""
    if len(bands) <= 9:
        return bands
    bottom, top = min(low for low, _ in bands), max(high for _, high in bands)
    inside = [(max(low, bottom), min(high, top)) for low, high in RHYTHMS]
    wide = [(float(low), float(high)) for low, high in inside if high - low >= 2]
    return tuple(dict.fromkeys([*wide, (bottom, top)]))


def gains(sos: Floats, frequencies: Floats, sfreq: float) -> Floats:
    """Return the power gain, (n_bands, n_frequencies), of (n_bands, n_sections, 6) filters."""
    delays = np.exp(-2j * np.pi * np.outer(np.arange(3), frequencies) / sfreq)
    return np.abs((sos[..., :3] @ delays) / (sos[..., 3:] @ delays)).prod(axis=1) ** 2


@cache
def alignment_band_of(bands: tuple[Band, ...], sfreq: float) -> Ints:
    """Return, for each band, the index of the one of `alignment_bands` that is most like it."""
    broad, frequencies = alignment_bands(bands), np.arange(1, sfreq / 2, 0.25)
    if broad == bands:
        return np.arange(len(bands))
    own, theirs = (  # weighted as EEG is, by 1/f
        gains(band_passes(group, sfreq, SECTIONS), frequencies, sfreq) / np.sqrt(frequencies)
        for group in (bands, broad)
    )
    return (own @ theirs.T / np.linalg.norm(theirs, axis=1)).argmax(axis=1)


def edges(band: Band, step: float) -> list[float]:
    """Return the frequencies, `step` Hz apart, that divide `band`. A last part step is dropped."""
    require(1 <= step <= band[1] - band[0], "step is from 1 Hz to the width of the band")
    return [band[0] + step * index for index in range(int((band[1] - band[0]) / step + 1e-9) + 1)]
