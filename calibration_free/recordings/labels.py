"""The names that the live sources still import from here. They live in `intake`."""

import numpy as np

from calibration_free.arrays import Floats, Ints
from calibration_free.intake.labels import is_eeg, is_trigger
from calibration_free.intake.units import judge_scale, microvolts_per

__all__ = ["is_eeg", "is_trigger", "microvolts_per", "openbci_count_size", "trigger_onsets"]


def openbci_count_size(stream_name: str, samples: Floats) -> float | None:
    """Return a count in µV if an OpenBCI stream's values cannot be microvolts, else None."""
    judged = judge_scale(samples, None, stream_name)
    return judged[0] if judged and judged[0] < 1 else None


def trigger_onsets(levels: Floats, previous: float) -> Ints:
    """Return where a trigger channel takes a new level other than zero."""
    levels = np.nan_to_num(levels)
    return np.flatnonzero((levels != np.r_[previous, levels[:-1]]) & (levels != 0))
