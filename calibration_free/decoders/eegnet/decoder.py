"""EEGNet (Lawhern et al. 2018) as "BCI for everyone" sizes and trains it for HaLT."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn
from torch.nn import functional

from calibration_free.adaptation import Adapt
from calibration_free.arrays import Floats
from calibration_free.features.signals import AlignedSignal
from calibration_free.features.windows import Extractor, WindowDecoder, softmax
from calibration_free.model.interface import FitOptions, Interval
from calibration_free.model.settings import overridden, require, require_bands
from calibration_free.recordings.recording import Session
from calibration_free.signal.alignment.band_signal import AlignmentSpace
from calibration_free.signal.design import Band
from calibration_free.signal.electrodes import ElectrodeChoice
from calibration_free.training import examples
from calibration_free.training.checkpoints import Checkpoints
from calibration_free.training.checks import require_trainable
from calibration_free.training.descent import (
    LearningSchedule,
    balanced,
    descend,
    seeded,
    weights_of,
)

SFREQ = 200.0
SAMPLES = 210
INTERVAL = (0.0, SAMPLES / SFREQ)
# The study's models: the width of the stopped band in Hz, and whether channels are dropped.
AUGMENTATIONS = {
    "I": (0.0, False),
    "II": (0.5, False),
    "III": (1.0, False),
    "IV": (0.0, True),
    "V": (0.5, True),
    "VI": (1.0, True),
}
AUGMENTED_SHARE = 0.5
DROPPED_SHARE = 0.2


@dataclass(frozen=True)
class EegnetSettings:
    model: Literal["I", "II", "III", "IV", "V", "VI"] = "III"
    band: Band = (0.53, 38.0)  # HaLT was recorded through this high-pass; live EEG needs it too
    kernel: int = 75
    f1: int = 32
    d: int = 16
    f2: int = 64
    dropout: float = 0.25
    epochs: int = 50
    learning_rate: float = 0.001
    batch: int = 64
    electrodes: ElectrodeChoice = "all"

    def __post_init__(self) -> None:
        require_bands((self.band,), SFREQ)
        sizes = (self.kernel, self.f1, self.d, self.f2)
        require(0 < min(sizes) <= max(sizes) <= 256, "kernel, f1, d and f2 are 1 to 256")
        require(self.dropout < 1 and self.batch > 1, "dropout is below 1, and batch above 1")

    def prefilter(self) -> Floats:
        from scipy.signal import butter

        high = butter(1, self.band[0], "highpass", fs=SFREQ, output="sos")
        low = butter(6, self.band[1], "lowpass", fs=SFREQ, output="sos")
        return np.concatenate((high, low))[None]

    def space(self, channels: Sequence[str], prior: Floats) -> AlignmentSpace:
        return AlignmentSpace(tuple(channels), SFREQ, self.prefilter(), (self.band,), prior)


class EegnetNetwork(nn.Module):
    """Takes (batch, n_channels, SAMPLES) and gives a score for each class."""

    def __init__(self, n_channels: int, n_classes: int, settings: EegnetSettings) -> None:
        super().__init__()
        f1, maps, f2 = settings.f1, settings.f1 * settings.d, settings.f2
        self.temporal = nn.Linear(settings.kernel, f1, bias=False)
        self.temporal_norm = nn.BatchNorm1d(f1)
        self.spatial = nn.Parameter(torch.randn(f1, settings.d, n_channels) / n_channels**0.5 / 2)
        self.spatial_norm = nn.BatchNorm1d(maps)
        self.rest = nn.Sequential(
            nn.Dropout(settings.dropout),
            nn.ZeroPad1d((7, 8)),
            nn.Conv1d(maps, maps, 16, groups=maps, bias=False),
            nn.Conv1d(maps, f2, 1, bias=False),
            nn.BatchNorm1d(f2),
            nn.ELU(),
            nn.AvgPool1d(8),
            nn.Dropout(settings.dropout),
            nn.Flatten(),
        )
        self.dense = nn.Linear(f2 * (SAMPLES // 32), n_classes)

    def forward(self, signals: torch.Tensor) -> torch.Tensor:
        # Both first convolutions are written as matrix products, which a CPU does much faster.
        (batch, n_channels, _), (f1, kernel) = signals.shape, self.temporal.weight.shape
        taps = functional.pad(self.temporal.weight.flip(1), (SAMPLES, SAMPLES))
        first = kernel // 2 + 1
        shifted = taps.unfold(1, SAMPLES, 1)[:, first : first + SAMPLES]
        backwards = signals.flip(2).transpose(0, 1).reshape(1, -1, SAMPLES).expand(f1, -1, -1)
        bands = self.temporal_norm((backwards @ shifted).view(1, f1, -1))
        maps = (self.spatial @ bands.view(f1, n_channels, -1)).view(1, -1, batch * SAMPLES)
        maps = functional.elu(self.spatial_norm(maps)).view(-1, batch, SAMPLES)
        return self.dense(self.rest(functional.avg_pool1d(maps, 4).transpose(0, 1)))

    @torch.no_grad()
    def constrain(self, *_: object) -> None:
        """Apply EEGNet's limits on the norms of the spatial filters and of the last layer."""
        self.spatial.flatten(0, 1).renorm_(2, 0, 1.0)
        self.dense.weight.renorm_(2, 0, 0.25)


def augment(signals: torch.Tensor, settings: EegnetSettings) -> torch.Tensor:
    """Stop a random band and drop random channels, each in a share of the trials."""
    width, drops = AUGMENTATIONS[settings.model]
    batch, n_channels, _ = signals.shape
    if width:
        n_fft = 1024  # fine enough for a band of 0.5 Hz
        centres = width + torch.rand(batch, 1, 1) * (settings.band[1] - 2 * width)
        stopped = (torch.fft.rfftfreq(n_fft, 1 / SFREQ) - centres).abs() < width / 2
        stopped &= torch.rand(batch, 1, 1) < AUGMENTED_SHARE
        signals = torch.fft.irfft(torch.fft.rfft(signals, n_fft) * ~stopped)[..., :SAMPLES]
    if drops:
        dropped = torch.rand(batch, n_channels, 1) < DROPPED_SHARE
        signals = signals * ~(dropped & (torch.rand(batch, 1, 1) < AUGMENTED_SHARE))
    return signals


class _Windows(AlignedSignal):
    """Summaries are (n_windows, n_channels, SAMPLES): one, unless the interval is longer."""

    def __init__(self, space: AlignmentSpace, picks: Sequence[str], follow: bool) -> None:
        super().__init__(
            space, picks, follow, space.colouring / np.sqrt(space.prior[0].diagonal().mean())
        )

    def summarise(self, rows: Sequence[Floats], wanted: int, trial: bool) -> Floats | None:
        # The network reads the course in time, so it cannot bridge a hole as band power can.
        if len(rows) < wanted:
            return None
        signal = np.concatenate(rows, axis=1)[0].T.astype(np.float32)
        signal = np.pad(signal, ((0, 0), (0, max(0, SAMPLES - signal.shape[1]))))
        ends = range(signal.shape[1], SAMPLES - 1, -SAMPLES // 2)
        return np.array([signal[:, end - SAMPLES : end] for end in ends])


@dataclass(frozen=True, eq=False)
class Eegnet(WindowDecoder):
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
        require_trainable(sessions, options)
        checkpoints, interval = Checkpoints.of(options), options.interval or INTERVAL
        aligned = options.adapt != "none"
        views = examples.read_views(sessions, settings.electrodes, SFREQ, checkpoints)
        prior = examples.mean_covariance(views, settings.prefilter(), (settings.band,), False)
        space = settings.space(views[0].picks, prior)
        found = examples.collect(
            views, lambda p: _Windows(space, p, aligned), options.classes, [interval], checkpoints
        )
        examples.require_usable(found.labels, options.classes)
        network = _train(found, settings, options.seed, checkpoints)
        return cls(options.classes, interval, settings, aligned, space, network)

    def picks(self, channels: Sequence[str]) -> tuple[str, ...]:
        return self.space.picks(channels)

    def extractor(self, picks: Sequence[str], adapt: Adapt) -> Extractor:
        return _Windows(self.space, picks, self.aligned and adapt != "none")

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


def _train(
    found: examples.Examples, settings: EegnetSettings, seed: int, checkpoints: Checkpoints
) -> EegnetNetwork:
    labels = np.repeat(found.labels, [len(windows) for windows in found.summaries])
    inputs, targets = torch.from_numpy(np.concatenate(found.summaries)), torch.from_numpy(labels)
    with seeded(seed):
        network = EegnetNetwork(inputs.shape[1], int(labels.max()) + 1, settings)
    optimiser = torch.optim.Adam(network.parameters(), settings.learning_rate, fused=True)
    optimiser.register_step_post_hook(network.constrain)

    def loss(indices: torch.Tensor) -> torch.Tensor:
        scores = network(augment(inputs[indices], settings))
        return functional.cross_entropy(scores, targets[indices])

    schedule = LearningSchedule("Training", settings.epochs, settings.batch, seed)
    descend(network, optimiser, loss, balanced(labels), schedule, checkpoints)
    return network
