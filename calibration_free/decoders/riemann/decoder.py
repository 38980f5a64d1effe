"""The fitted decoder and its running state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numba import njit
from numpy.typing import NDArray

from calibration_free.adaptation import Adapt
from calibration_free.arrays import Bools, Floats, Ints
from calibration_free.decoders.riemann import cues
from calibration_free.decoders.riemann.electrodes import ELECTRODES, among, choose
from calibration_free.decoders.riemann.features import BANDS, SFREQ, WINDOW, Features
from calibration_free.decoders.riemann.hands import RiemannHands
from calibration_free.decoders.riemann.training import MontageWeights, fit_montages
from calibration_free.features import cue_learning
from calibration_free.model.interface import Decoder, DecoderState, FitOptions, HandScorer, Interval
from calibration_free.recordings.recording import Session
from calibration_free.signal.motor import require_motor_coverage

_SHAPE = (len(BANDS), len(ELECTRODES), len(ELECTRODES))


@dataclass(frozen=True, eq=False)
class Riemann(Decoder):
    """A linear model on aligned band covariances. models/riemann.md describes the method.

    It follows the re-centred tangent space of Zanini et al. (2018), but for speed whitens by an
    arithmetic mean and only approximates the matrix logarithm. It holds weights for several
    montages, and serves any other from the most similar one.
    """

    method = "riemann"
    learns_from_cues = scores_hands = True

    classes: tuple[str, ...]
    interval: Interval
    prior: Floats  # (n_bands, n, n) over ELECTRODES: the training people's covariance
    montages: tuple[MontageWeights, ...]
    # One person's past trials, (n_trials, n_bands, n, n), and their classes.
    trials: Floats = field(default_factory=lambda: np.empty((0, *_SHAPE), np.float16))
    labels: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    sfreq: float = SFREQ

    @classmethod
    def fit(cls, sessions: Sequence[Session], options: FitOptions) -> Self:
        interval = options.interval or (0.5, 4.0)
        return cls(options.classes, interval, *fit_montages(sessions, options, interval))

    def picks(self, channels: Sequence[str]) -> tuple[str, ...]:
        trained = {name for montage in self.montages for name in montage.electrodes}
        picks = choose([name for name in channels if name in trained], self.classes)
        require_motor_coverage(channels, picks)
        return picks

    def start(self, picks: Sequence[str], adapt: Adapt) -> DecoderState:
        return _State(self, picks, adapt)

    def hand_scorer(self, left: Self, sides: Self, channels: Sequence[str]) -> HandScorer:
        def weigh(names: Sequence[str]) -> tuple[Floats, float]:
            # What a patient's earlier cues taught counts for effort, but would hide swapped sides.
            rows = (
                left._contrast(left.personal_weights(names)[0], "left_hand"),
                self._contrast(self.personal_weights(names)[0], "right_hand"),
                sides._contrast(sides.weights(names)[0], "right_hand"),
            )
            return np.array(rows), self.weights(names)[1]

        return RiemannHands(self.picks(channels), self.prior, weigh)

    def _contrast(self, weights: Floats, name: str) -> Floats:
        """Return the flat weights of one of two classes' log-odds."""
        place = self.classes.index(name)
        return (weights[place] - weights[1 - place]).ravel()

    def personal_weights(self, names: Sequence[str]) -> tuple[Floats, Floats]:
        """Return flat weights and a bias for each class, with all that `trials` teach."""
        return cues.personalise(self.weights(names)[0], self.trials[among(names)], self.labels)

    def weights(self, names: Sequence[str]) -> tuple[Floats, float]:
        """Return (n_classes, n_bands, n, n) for these electrodes, and a window's gain."""
        have = set(names)
        montage = max(
            self.montages, key=lambda m: len(have & {*m.electrodes}) / len(have | {*m.electrodes})
        )
        everywhere = np.zeros((len(self.classes), *_SHAPE))
        everywhere[among(montage.electrodes)] = montage.weights
        return everywhere[among(names)], montage.window_gain

    def to_data(self) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        montages = [
            {"electrodes": m.electrodes, "window_gain": m.window_gain} for m in self.montages
        ]
        arrays = {f"weights{i}": montage.weights for i, montage in enumerate(self.montages)}
        return (
            {"classes": self.classes, "interval": self.interval, "heads": montages},
            {"prior": self.prior, "trials": self.trials, "labels": self.labels, **arrays},
        )

    @classmethod
    def from_data(cls, settings: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> Self:
        classes, (start, stop) = tuple(settings["classes"]), settings["interval"]
        montages = tuple(
            MontageWeights(
                tuple(montage["electrodes"]),
                arrays[f"weights{i}"].reshape(
                    len(classes), len(BANDS), *[len(montage["electrodes"])] * 2
                ),
                float(montage["window_gain"]),
            )
            for i, montage in enumerate(settings["heads"])
        )
        labels = arrays["labels"].astype(np.int64).ravel()
        known = all(name in ELECTRODES for montage in montages for name in montage.electrodes)
        if not montages or not known or not np.isin(labels, range(len(classes))).all():
            raise ValueError("no weights, an unknown electrode, or a label without a class")
        prior = arrays["prior"].reshape(_SHAPE)
        trials = arrays["trials"].reshape(len(labels), *_SHAPE)
        return cls(classes, (float(start), float(stop)), prior, montages, trials, labels)


class _State(DecoderState):
    def __init__(self, decoder: Riemann, picks: Sequence[str], adapt: Adapt) -> None:
        self._decoder = decoder
        self._features = Features(picks, decoder.prior, align=adapt != "none")
        self._scores, self._count = np.zeros((WINDOW, len(decoder.classes))), 0
        self._scored = False
        self._last_trial: Floats | None = None
        if adapt == "cues":
            cue_learning.get_ready()
        self._reweigh()

    def push(self, block: Floats, good: Bools, clean: bool, stimulated: bool) -> None:
        self._features.push(block, good, clean, stimulated)
        if self._features.names is not self._names:
            self._reweigh()
        if not self._scored:  # nobody asked about the last hop, so the window has a hole
            self._count = 0
        self._scored = False

    def window(self) -> Floats | None:
        if not self._scored:
            self._score()
        if not self._count:
            return None
        return _evidence(self._scores[: self._count], self._window_gain)

    def trial(self, interval: Interval) -> Floats | None:
        self._last_trial = self._features.pooled(interval)
        if self._last_trial is None:
            return None
        return _softmax(self._weights @ self._last_trial.ravel() + self._bias)

    def restart(self) -> None:
        self._features.restart()
        self._count = 0

    def learn(self, label: int) -> None:
        decoder = self._decoder
        trial = np.zeros((1, *_SHAPE), np.float16)
        trial[among(self._names)] = self._last_trial
        trials, labels = np.concatenate((decoder.trials, trial)), np.append(decoder.labels, label)
        kept = cue_learning.recent(labels, len(decoder.classes), cue_learning.PER_CLASS)
        self._decoder = replace(decoder, trials=trials[kept], labels=labels[kept])
        self._reweigh()

    def adapted(self) -> Decoder:
        return self._decoder

    def _score(self) -> None:
        self._scored, latest = True, self._features.latest()
        if latest is None:
            self._count = 0
        else:
            self._scores[self._count % WINDOW] = self._weights @ latest.ravel() + self._bias
            self._count += 1

    def _reweigh(self) -> None:
        decoder, self._names = self._decoder, self._features.names
        if not self._names:
            return
        _, self._window_gain = decoder.weights(self._names)
        weights, self._bias = decoder.personal_weights(self._names)
        self._weights = weights.astype(np.float32)


@njit(cache=True)
def _evidence(scores: Floats, gain: float) -> Floats:
    # A window that is not yet full holds less evidence, and should look less sure.
    return _softmax(scores.sum(axis=0) * (gain / (len(scores) * WINDOW) ** 0.5))


@njit(cache=True)
def _softmax(scores: Floats) -> Floats:
    odds = np.exp(scores - scores.max())
    return odds / odds.sum()
