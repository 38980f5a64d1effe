"""The pace of decisions."""

STEPS_PER_SECOND = 16


def hop_size(sfreq: float) -> int:
    """Return the samples between two decisions at `sfreq` Hz: about 1/16 s, in whole samples."""
    return round(sfreq / STEPS_PER_SECOND)
