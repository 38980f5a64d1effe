"""Limits far above real use, so that a damaged header is refused before it costs anything."""

from calibration_free.errors import InputError

MAX_CHANNELS = 1024
MAX_SFREQ = 100_000.0
MAX_SAMPLES = 2_000_000_000  # a channel: eleven days at 2048 Hz
MAX_EVENTS = 1_000_000
MAX_FILE_BYTES = 100 * 10**9
MAX_LOADED_BYTES = 10**9  # text and .mat files, which are read whole
MAX_SETTINGS_BYTES = 10**6


def check_shape(n_channels: int, sfreq: float | None = None, n_samples: int = 0) -> None:
    """Raise InputError if the channels, the rate in Hz or the length are beyond the limits."""
    if not 0 < n_channels <= MAX_CHANNELS:
        raise InputError(
            f"It has {n_channels} channels, and 1 to {MAX_CHANNELS} can be read. "
            "Export only the EEG channels."
        )
    if sfreq is not None and not 0.001 <= sfreq <= MAX_SFREQ:
        raise InputError(
            f"Its rate is {sfreq:g} Hz; it must be above 0 and at most {MAX_SFREQ:,.0f} Hz. "
            "Check the rate, or export it again at a lower one."
        )
    if n_samples > MAX_SAMPLES:
        raise InputError(f"It has more than the limit of {MAX_SAMPLES:,} samples. Split it.")


def check_size(n_bytes: int, limit: int) -> None:
    """Raise InputError if a file has more bytes than the limit for its kind."""
    if n_bytes > limit:
        raise InputError(
            f"It holds {n_bytes / 1e6:,.0f} MB, and the limit for its kind is {limit / 1e6:,.0f} "
            "MB. Check that it is the right file, or split it."
        )


def check_events(count: int) -> None:
    """Raise InputError if there are more events than MAX_EVENTS."""
    if count > MAX_EVENTS:
        raise InputError(
            f"It has more than the limit of {MAX_EVENTS:,} events. "
            "Export it again without the faulty trigger channel."
        )
