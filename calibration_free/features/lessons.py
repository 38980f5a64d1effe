"""Window decoders that learn from cues, and the past trials that they keep in the model file."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from calibration_free.adaptation import Adapt
from calibration_free.arrays import Floats, Ints
from calibration_free.features import cue_learning
from calibration_free.features.windows import Extractor, WindowDecoder, WindowState, softmax
from calibration_free.model.interface import Decoder, DecoderState, Interval

_STORED = ("lesson_scores", "lesson_features", "lesson_labels")
_FORMAT_VERSION = 2  # a release that knows only version 1 would silently drop the lessons


@dataclass(frozen=True, eq=False)
class Lessons:
    """One person's past trials, oldest first."""

    scores: Floats  # (n_trials, n_classes), the pretrained log probabilities
    features: Floats  # (n_trials, n_features)
    labels: Ints  # (n_trials,) class indices

    def followed_by(self, later: "Lessons") -> "Lessons":
        """Return both sets of trials, less the oldest of a class that has too many."""
        scores = np.concatenate((self.scores, later.scores))
        features = np.concatenate((self.features, later.features))
        labels = np.concatenate((self.labels, later.labels))
        kept = cue_learning.recent(labels, scores.shape[1], cue_learning.PER_CLASS)
        return Lessons(scores[kept], features[kept], labels[kept])

    def correction(self) -> cue_learning.Correction | None:
        """Fit what the trials teach; None while a class has too few."""
        chosen = cue_learning.balanced_trials(self.labels, self.scores.shape[1])
        if chosen is None:
            return None
        features = self.features[chosen].astype(np.float64)
        mean = features.mean(axis=0)
        features = mean + cue_learning.capped(features - mean)
        scores, ages = self.scores[chosen].astype(np.float64), len(self.labels) - chosen
        return cue_learning.fit_correction(scores, features, self.labels[chosen], ages)


@dataclass(frozen=True, eq=False)
class CueLearner(WindowDecoder):
    """A window decoder whose `lessons` correct its scores. Its own weights never change.

    Stored lessons apply under every adaptation. Only `cues` adds to them.
    """

    learns_from_cues = True
    lessons: Lessons | None = field(default=None, kw_only=True)

    @abstractmethod
    def examine(self, summary: Floats) -> tuple[Floats, Floats]:
        """Return what `classify` does, and the (n_features,) on which a person is learnt."""

    def start(self, picks: Sequence[str], adapt: Adapt) -> DecoderState:
        if adapt == "cues":
            cue_learning.get_ready()
        return _LearningState(self, self.extractor(picks, adapt))

    def stored_with_lessons(
        self, settings: dict[str, Any], arrays: dict[str, NDArray[Any]]
    ) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        """Add the lessons, if there are any, to what `to_data` returns."""
        if self.lessons is None:
            return settings, arrays
        parts = (self.lessons.scores, self.lessons.features, self.lessons.labels)
        stored = dict(zip(_STORED, parts, strict=True))
        return settings | {"format_version": _FORMAT_VERSION}, arrays | stored

    def with_stored_lessons(self, arrays: Mapping[str, NDArray[Any]], summary: Floats) -> Self:
        """Return this decoder with the lessons among a file's `arrays`, if there are any.

        Raises:
            ValueError: if they do not fit the classes, or the features of a sample `summary`.
        """
        if not any(key in arrays for key in _STORED):
            return self
        scores, features, labels = (arrays[key] for key in _STORED)
        n_trials, n_classes, n_features = (
            len(labels),
            len(self.classes),
            self.examine(summary)[1].size,
        )
        expected = ((n_trials, n_classes), (n_trials, n_features), (n_trials,))
        if (scores.shape, features.shape, labels.shape) != expected:
            raise ValueError("the lessons do not fit the decoder")
        if n_trials > n_classes * cue_learning.PER_CLASS or set(labels) - set(range(n_classes)):
            raise ValueError("too many lessons, or a label without a class")
        return replace(self, lessons=Lessons(scores, features, labels.astype(np.int64)))


class _LearningState(WindowState):
    _decoder: CueLearner

    def __init__(self, decoder: CueLearner, extractor: Extractor) -> None:
        super().__init__(decoder, extractor)
        self._correction = decoder.lessons.correction() if decoder.lessons else None
        self._last_trial: Floats | None = None

    def trial(self, interval: Interval) -> Floats | None:
        self._last_trial = self._extractor.latest(interval[1] - interval[0])
        return self._decide(self._last_trial)

    def learn(self, label: int) -> None:
        assert self._last_trial is not None
        scores, features = self._evidence(self._last_trial)
        # At the precision of the file, so that a saved model goes on exactly as this one.
        lessons = Lessons(
            scores[None].astype(np.float32), features[None].astype(np.float16), np.array([label])
        )
        if self._decoder.lessons:
            lessons = self._decoder.lessons.followed_by(lessons)
        self._decoder = replace(self._decoder, lessons=lessons)
        self._correction = lessons.correction()

    def adapted(self) -> Decoder:
        return self._decoder

    def _classify(self, summary: Floats) -> Floats:
        if self._correction is None:
            return super()._classify(summary)
        scores, features = self._evidence(summary)
        trust, weights, bias = self._correction
        return softmax(trust * scores + weights @ features + bias)

    def _evidence(self, summary: Floats) -> tuple[Floats, Floats]:
        probabilities, features = self._decoder.examine(summary)
        return np.log(np.maximum(probabilities, 1e-12)), features
