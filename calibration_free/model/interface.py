"""The interface that every method implements."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

from numpy.typing import NDArray

from calibration_free.adaptation import Adapt
from calibration_free.arrays import Bools, Floats
from calibration_free.errors import InputError
from calibration_free.recordings.recording import Session

Interval = tuple[float, float]  # seconds after the cue
MIN_INTERVAL_S, MAX_INTERVAL_S = 0.25, 60.0


def checked_interval(interval: Interval) -> Interval:
    """Return `interval`, or raise InputError if no trial could be decided on it."""
    start, stop = interval
    if not 0 <= start <= stop - MIN_INTERVAL_S <= MAX_INTERVAL_S - MIN_INTERVAL_S:
        raise InputError(
            f"The interval {start:g} to {stop:g} s must last {MIN_INTERVAL_S:g} s or more, "
            f"within {MAX_INTERVAL_S:g} s after the cue."
        )
    return start, stop


@dataclass(frozen=True)
class FitOptions:
    """What `Decoder.fit` is to learn, and how."""

    classes: tuple[str, ...]
    interval: Interval | None = None  # None: the method's own
    adapt: Adapt = "align"
    seed: int = 0
    settings: Mapping[str, Any] = field(default_factory=dict)  # overrides the method's defaults
    checkpoints: Path | None = None  # a folder from which an interrupted fit resumes
    progress: Callable[[str, float], None] | None = None  # (stage, share done)


class DecoderState(ABC):
    """A decoder's running state for one session. Probabilities follow Decoder.classes."""

    @abstractmethod
    def push(self, block: Floats, good: Bools, clean: bool, stimulated: bool) -> None:
        """Take one hop, (hop_size, n_picks) µV at the decoder's rate; always finite.

        Channels outside `good` must be left out. A hop that is not `clean` holds an artifact:
        filters run on, but nothing may be learnt or decided from it. A `stimulated` hop may feed
        `window`, but neither the alignment nor `trial`.
        """

    @abstractmethod
    def window(self) -> Floats | None:
        """Decide on the latest window, or return None if it cannot. Never affects a trial."""

    @abstractmethod
    def trial(self, interval: Interval) -> Floats | None:
        """Decide on a trial whose interval ended with the latest hop. Never told the cue."""

    @abstractmethod
    def restart(self) -> None:
        """Forget the signal's immediate past, after a gap. Keep what was learnt of the person."""

    def learn(self, label: int) -> None:
        """Learn the class of the trial just decided. Only called if Decoder.learns_from_cues."""
        raise NotImplementedError

    def adapted(self) -> "Decoder":
        """Return a decoder that starts from all that `learn` has taught this one."""
        raise NotImplementedError


class HandScorer(ABC):
    """Scores each hand against rest for the effort detector. No cue changes it while it runs."""

    picks: tuple[str, ...]  # the electrodes that it is fed
    sfreq: float  # and their rate

    @abstractmethod
    def push(self, block: Floats, good: Bools, clean: bool, stimulated: bool) -> None:
        """Take one hop, as `DecoderState.push` does."""

    @abstractmethod
    def latest(self) -> tuple[float, float] | None:
        """Score the last half second for the left and the right hand, roughly in log-odds."""

    @abstractmethod
    def log_odds(self) -> float | None:
        """Return the log-odds of a hand against rest, over the last 2 s that `latest` scored."""

    @abstractmethod
    def side(self, interval: Interval) -> float | None:
        """Return the log-odds of right against left in a trial that ended with the latest hop."""

    @abstractmethod
    def restart(self) -> None:
        """Forget the signal's immediate past, after a gap."""


class Decoder(ABC):
    """A fitted method for one set of classes. Immutable: only its DecoderState changes."""

    method: ClassVar[str]  # its key in decoders.registry
    learns_from_cues: ClassVar[bool] = False
    scores_hands: ClassVar[bool] = False  # whether it has `hand_scorer`
    classes: tuple[str, ...]
    sfreq: float  # the rate that its DecoderState is fed
    interval: Interval  # the part of a trial that it decides on, unless told otherwise

    @classmethod
    @abstractmethod
    def fit(cls, sessions: Sequence[Session], options: FitOptions) -> Self:
        """Train on the sessions' cued trials. InputError if they or the settings will not do."""

    @abstractmethod
    def picks(self, channels: Sequence[str]) -> tuple[str, ...]:
        """Choose among standard names, or raise InputError naming what the montage lacks."""

    @abstractmethod
    def start(self, picks: Sequence[str], adapt: Adapt) -> DecoderState:
        """Begin a session on the electrodes that `picks` chose, in that order."""

    def hand_scorer(self, left: Self, sides: Self, channels: Sequence[str]) -> HandScorer:
        """Join this decoder of rest against the right hand with those of the other two pairs.

        Only called if `scores_hands`. Raises InputError as `picks` does.
        """
        raise NotImplementedError

    @abstractmethod
    def to_data(self) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        """Return JSON settings and numeric arrays, from which `from_data` rebuilds it."""

    @classmethod
    @abstractmethod
    def from_data(cls, settings: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> Self:
        """Rebuild a stored decoder. Any error that it raises is reported as a damaged file."""
