"""Chooses what to score for a model and a cap, and feeds the scores to the evidence."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from calibration_free.arrays import Bools, Floats
from calibration_free.classes import RESTING
from calibration_free.effort.evidence import Evidence
from calibration_free.errors import InputError
from calibration_free.model.file import DEFAULT_MODEL, Model, load_model
from calibration_free.model.interface import Decoder, HandScorer
from calibration_free.signal.resample import Reblocker
from calibration_free.signal.steps import hop_size

EITHER_HAND = "either_hand"
_HANDS = ("left_hand", "right_hand")
_PAIRS = (("rest", "left_hand"), ("rest", "right_hand"), _HANDS)


class EffortDetector:
    """The part of a StreamDecoder that gives `Step.effort`. It shares the stream's front end.

    The hands are scored by the model's own `riemann` decoders where it has them, else by the
    default model's. Any other task, and a hand on a cap that those cannot serve, is scored by the
    running decoder's log-odds of it.

    Attributes:
        picks: the electrodes that `push` wants, which need not be the running decoder's.
        hands: the hands' scorer; None if the cap misses a hand area.
        evidence: where rest and the trials' onsets are declared.
    """

    def __init__(self, model: Model, decoder: Decoder, channels: Sequence[str]) -> None:
        self.hands = _hand_scorer(model, channels)
        self.picks = self.hands.picks if self.hands else ()
        sfreq = self.hands.sfreq if self.hands else decoder.sfreq
        self._blocks = Reblocker(decoder.sfreq, sfreq, len(self.picks), hop_size(sfreq))
        hands = (*_HANDS, EITHER_HAND) if self.hands else ()
        others = [name for name in decoder.classes if name not in (*hands, *RESTING)]
        self._others = [decoder.classes.index(name) for name in others]
        self._names = (*hands, *others)
        self.evidence = Evidence(len(self._names))

    def push(self, block: Floats, good: Bools, clean: bool, stimulated: bool) -> None:
        """Take one hop of `picks` at the running decoder's rate, as `DecoderState.push` does."""
        if self.hands:
            for hop in self._blocks.push(block):
                self.hands.push(hop, good, clean, stimulated)

    def step(
        self, time: float, probabilities: Floats | None, stimulated: bool
    ) -> dict[str, float] | None:
        """Score the hop just pushed, and return the evidence by class; None if there is none.

        `probabilities` are the running decoder's for that hop, in its own order.
        """
        scores = None if probabilities is None else self._scores(probabilities)
        self.evidence.push(time, scores, stimulated)
        if scores is None:
            return None
        return dict(zip(self._names, self.evidence.at(time).tolist(), strict=True))

    def restart(self, time: float | None) -> None:
        """Begin a new segment after the step at `time`, keeping what was learnt of the user."""
        self._blocks.restart()
        self.evidence.restart(time)
        if self.hands:
            self.hands.restart()

    def _scores(self, probabilities: Floats) -> Floats | None:
        scores = []
        if self.hands:
            if (hands := self.hands.latest()) is None:
                return None
            left, right = hands
            scores += [left, right, (left + right) / 2]
        scores += [math.log((p + 1e-6) / (1 - p + 1e-6)) for p in probabilities[self._others]]
        return np.array(scores) if all(map(math.isfinite, scores)) else None


def _hand_scorer(model: Model, channels: Sequence[str]) -> HandScorer | None:
    decoders = [_own(model, pair, channels) for pair in _PAIRS]
    default = model if all(decoders) else load_model(DEFAULT_MODEL)
    left, right, sides = (
        own or default.decoder(pair) for own, pair in zip(decoders, _PAIRS, strict=True)
    )
    try:
        return right.hand_scorer(left, sides, channels)
    except InputError:
        return None


def _own(model: Model, pair: Sequence[str], channels: Sequence[str]) -> Decoder | None:
    """Return the model's decoder of these classes, if it can score the hands on this cap."""
    with suppress(InputError):
        decoder = model.decoder(pair)
        if decoder.scores_hands and decoder.picks(channels):
            return decoder
    return None
