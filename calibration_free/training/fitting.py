"""Fits any method by name, after the checks that they all share."""

import hashlib
from collections.abc import Iterable, Sequence

from calibration_free.classes import CLASSES
from calibration_free.errors import InputError
from calibration_free.model.interface import Decoder, FitOptions
from calibration_free.model.registry import decoder_type, require_installed
from calibration_free.model.settings import overridden
from calibration_free.recordings.recording import Session
from calibration_free.training.checks import cued, require_trainable


def classes_in(sessions: Iterable[Session]) -> tuple[str, ...]:
    """Return the classes that the sessions cue, in the order of CLASSES."""
    counts = cued(sessions)
    return tuple(name for name in CLASSES if counts[name])


def require_classes(names: Iterable[str]) -> None:
    """Raise InputError for a name that is not one of CLASSES."""
    if unknown := [name for name in names if name not in CLASSES]:
        raise InputError(f"There is no class '{unknown[0]}'. Choose from {', '.join(CLASSES)}.")


def require_fit(method: str, sessions: Sequence[Session], options: FitOptions) -> None:
    """Raise InputError, or TorchNeeded, for whatever can be told without reading a sample."""
    kind = decoder_type(method)
    if defaults := getattr(kind, "defaults", None):
        overridden(defaults, options.settings)
    require_classes(options.classes)
    if options.adapt == "cues" and not kind.learns_from_cues:
        raise InputError(f"The decoder {method} cannot learn from cues. Use --adapt align.")
    require_trainable(sessions, options)
    require_installed(method, options.settings)


def fit(method: str, sessions: Sequence[Session], options: FitOptions) -> Decoder:
    """Train one of `model.registry.METHODS` on the cued trials of the sessions.

    Raises:
        InputError: if the recordings or the options do not allow it.
        TorchNeeded: before any work, if the method needs PyTorch and that is not installed.
    """
    require_fit(method, sessions, options)
    return decoder_type(method).fit(sessions, options)


def fingerprint(method: str, sessions: Sequence[Session], options: FitOptions) -> str:
    """Name a piece of work, so that it never resumes from the checkpoints of another."""
    asked = (method, options.classes, options.interval, options.adapt, options.seed)
    digest = hashlib.sha256(repr((asked, sorted(options.settings.items()))).encode())
    for session in sessions:
        for run in session.runs:
            layout = (run.channels, run.sfreq, run.n_samples, run.events, run.excluded)
            digest.update(repr((session.person, session.day, layout)).encode())
            middle = run.n_samples // 2
            digest.update(run.read(middle, min(middle + 256, run.n_samples)).tobytes())
    return digest.hexdigest()[:16]
