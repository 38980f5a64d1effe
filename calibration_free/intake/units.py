"""The size of a source's values in microvolts: as it declares it, and as the values show it."""

import re

import numpy as np

from calibration_free.arrays import Floats

_MICROVOLTS = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "micro": 1.0, "n": 1e-3, "nano": 1e-3}
_POWERS_OF_TEN = {"0": 1e6, "-3": 1e3, "-6": 1.0, "-9": 1e-3}  # of a volt, as mne-lsl writes them
_MICRO_SIGNS = r"\u00c2?\u00b5|\u00ce\u00bc|\u03bc|\u039c|\x83\u00ca|\ufffd|\?"  # as garbled, too
_OPENBCI_RANGE_UV = 4.5e6 / 24  # the ADS1299 at its default gain
# EEG changes by about 0.1 to 100 µV from one sample to the next.
_LEAST_STEP_UV, _GREATEST_STEP_UV = 1e-3, 5e4


def microvolts_per(unit: str) -> float | None:
    """Return the size in µV of a unit such as `mV` or `microvolts`; None if it is no voltage."""
    text = re.sub(_MICRO_SIGNS, "u", unit).strip("\x00 ").casefold()
    found = re.fullmatch(r"(\w*?)[\s-]?(v|volts?)", text)
    return _MICROVOLTS.get(found[1]) if found else None


def stream_microvolts_per(unit: str) -> float | None:
    """As `microvolts_per`, for an LSL or XDF stream, whose unit may also be `0`, `-3` or `-6`."""
    return _POWERS_OF_TEN.get(unit.strip()) or microvolts_per(unit)


def judge_scale(
    first: Floats, declared: float | None, stream_name: str = ""
) -> tuple[float, str] | None:
    """Check a unit against the first samples, since some programs declare one and send another.

    Args:
        first: (n_samples, n_channels) EEG values as sent. Two samples are enough.
        declared: µV in one unit, as the source states it; None if it states none.
        stream_name: gives away OpenBCI's bridges, some of which send the converter's counts.
    Returns:
        The true µV in one unit and a note for the user, or None if nothing speaks against
        the declared unit (or against microvolts, where there is none).
    """
    values = np.asarray(first, dtype=float)
    if not np.isfinite(values).any():
        return None
    openbci = declared is None and re.match("(?i)obci|openbci", stream_name)
    if openbci and np.nanmedian(np.abs(values)) > 1.01 * _OPENBCI_RANGE_UV:
        count = _OPENBCI_RANGE_UV / (2**23 - 1)
        return count, (
            "The values are beyond an OpenBCI board's range in µV, so they are read as counts "
            f"of {count:.5f} µV."
        )
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.abs(np.diff(values, axis=0))
    steps = steps[np.isfinite(steps) & (steps > 0)]
    if not steps.size:
        return None
    step_uv = float(np.median(steps)) * (declared or 1.0)
    if declared is None and step_uv < _LEAST_STEP_UV:
        return 1e6, "It states no unit. Its values are so small that they are read as volts."
    if declared and declared >= 1.0 and step_uv < _LEAST_STEP_UV:
        return 1e6 * declared, "Its microvolts are so small that they are read as volts."
    if declared == 1e6 and step_uv > _GREATEST_STEP_UV:
        return 1.0, "It states volts. Its values are so large that they are read as microvolts."
    return None
