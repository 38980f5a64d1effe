"""Mental tasks, by self-organising maps on genetically chosen features."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from calibration_free.adaptation import Adapt
from calibration_free.arrays import Floats
from calibration_free.decoders.ga_som.features import (
    PER_CHANNEL,
    TaskFeatures,
)
from calibration_free.decoders.ga_som.settings import INTERVAL, SFREQ, GaSomSettings
from calibration_free.features.windows import Extractor, WindowDecoder
from calibration_free.model.interface import FitOptions, Interval
from calibration_free.model.settings import overridden
from calibration_free.recordings.recording import Session
from calibration_free.signal.electrodes import accept


@dataclass(frozen=True, eq=False)
class GaSom(WindowDecoder):
    """Each map's nearest neuron votes with the classes of the training trials that it won.

    From Hatamikia, Nasrabadi and Shourie, "Plausibility Assessment of a Subject Independent Mental
    Task-Based BCI Using Electroencephalogram Signals". We depart from it in a 0.5 Hz high-pass,
    features standardised on the training people only, and maps that vote. It is never aligned: in
    tasks this long, a running mean would tell the time and not the task.
    """

    method = "ga-som"
    defaults = GaSomSettings()
    window_s = INTERVAL[1]
    classes: tuple[str, ...]
    interval: Interval
    settings: GaSomSettings
    channels: tuple[str, ...]
    weights: Mapping[str, NDArray[Any]]
    sfreq: float = SFREQ

    @classmethod
    def fit(cls, sessions: Sequence[Session], options: FitOptions) -> Self:
        from calibration_free.decoders.ga_som.training import train

        settings = overridden(cls.defaults, options.settings)
        interval, channels, weights = train(sessions, options, settings)
        return cls(options.classes, interval, settings, channels, weights)

    def picks(self, channels: Sequence[str]) -> tuple[str, ...]:
        return accept(self.channels, channels, any_montage=False)

    def extractor(self, picks: Sequence[str], adapt: Adapt) -> Extractor:
        return TaskFeatures(self.channels, picks)

    def classify(self, summary: Floats) -> Floats:
        weights = self.weights
        features = (summary[weights["selected"]] - weights["mean"]) / weights["deviation"]
        winners = np.nansum((weights["neurons"] - features) ** 2, axis=2).argmin(axis=1)
        shares = weights["shares"][np.arange(len(winners)), winners].mean(axis=0, dtype=float)
        return shares / shares.sum()

    def to_data(self) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        header = self.header(self.channels, self.settings)
        return header, dict(self.weights)

    @classmethod
    def from_data(cls, settings: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> Self:
        own, channels = overridden(cls.defaults, settings["settings"]), settings["channels"]
        classes, interval = tuple(settings["classes"]), tuple(settings["interval"])
        decoder = cls(classes, interval, own, tuple(channels), arrays)
        decoder.require_working(np.zeros(len(channels) * PER_CHANNEL))
        if arrays["shares"].shape[:2] != arrays["neurons"].shape[:2] or arrays["shares"].min() <= 0:
            raise ValueError("the labels do not fit the maps")
        return decoder
