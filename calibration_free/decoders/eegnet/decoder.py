"""EEGNet as a decoder. Importing this module needs torch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import torch
from numpy.typing import NDArray

from calibration_free.adaptation import Adapt
from calibration_free.arrays import Floats
from calibration_free.decoders.eegnet.features import SignalWindows
from calibration_free.decoders.eegnet.network import EegnetNetwork
from calibration_free.decoders.eegnet.settings import INTERVAL, SFREQ, EegnetSettings
from calibration_free.decoders.eegnet.training import (
    train,
)
from calibration_free.features.windows import Extractor, WindowDecoder, softmax
from calibration_free.model.interface import FitOptions, Interval
from calibration_free.model.settings import overridden
from calibration_free.recordings.recording import Session
from calibration_free.signal.alignment.band_signal import AlignmentSpace
from calibration_free.training.descent import (
    weights_of,
)


@dataclass(frozen=True, eq=False)
class Eegnet(WindowDecoder):
    """EEGNet (Lawhern et al. 2018), as the study "BCI for everyone" sizes and trains it for HaLT.

    We depart from the study in causal filters and alignment by default. Over an interval longer
    than the network's 1.05 s, the logits of overlapping windows are averaged.
    """

    method = "eegnet"
    defaults = EegnetSettings()
    window_s = INTERVAL[1]
    classes: tuple[str, ...]
    interval: Interval
    settings: EegnetSettings
    aligned: bool  # trained with alignment; if not, it also runs without
    space: AlignmentSpace
    network: EegnetNetwork
    sfreq: float = SFREQ

    @classmethod
    def fit(cls, sessions: Sequence[Session], options: FitOptions) -> Self:
        settings = overridden(cls.defaults, options.settings)
        interval, space, network = train(sessions, options, settings)
        return cls(options.classes, interval, settings, options.adapt != "none", space, network)

    def picks(self, channels: Sequence[str]) -> tuple[str, ...]:
        return self.space.picks(channels)

    def extractor(self, picks: Sequence[str], adapt: Adapt) -> Extractor:
        return SignalWindows(self.space, picks, self.aligned and adapt != "none")

    def classify(self, summary: Floats) -> Floats:
        with torch.inference_mode():
            return softmax(self.network(torch.from_numpy(summary)).mean(dim=0).numpy())

    def to_data(self) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        header = self.header(self.space.channels, self.settings) | {"aligned": self.aligned}
        return header, {**weights_of(self.network), "prior": self.space.prior}

    @classmethod
    def from_data(cls, settings: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> Self:
        own = overridden(cls.defaults, settings["settings"])
        space = own.space(settings["channels"], arrays["prior"])
        classes, interval = tuple(settings["classes"]), tuple(settings["interval"])
        network = EegnetNetwork(len(space.channels), len(classes), own).eval()
        network.load_state_dict({k: torch.tensor(v) for k, v in arrays.items() if k != "prior"})
        return cls(classes, interval, own, bool(settings["aligned"]), space, network)
