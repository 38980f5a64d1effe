"""The pace of decisions."""

STEPS_PER_SECOND = 16
SLACK_S = 1e-4  # time stamps that differ by less are the same moment


def hop_size(sfreq: float) -> int:
    """Return the samples between two decisions at `sfreq` Hz: about 1/16 s, in whole samples."""
    return round(sfreq / STEPS_PER_SECOND)
