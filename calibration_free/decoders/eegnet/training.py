"""Fits `eegnet`, with the HaLT study's augmentations."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import torch
from torch.nn import functional

from calibration_free.decoders.eegnet.features import SignalWindows
from calibration_free.decoders.eegnet.network import EegnetNetwork
from calibration_free.decoders.eegnet.settings import INTERVAL, SAMPLES, SFREQ, EegnetSettings
from calibration_free.model.interface import FitOptions, Interval
from calibration_free.recordings.recording import Session
from calibration_free.signal.alignment.band_signal import AlignmentSpace
from calibration_free.training import examples
from calibration_free.training.checkpoints import Checkpoints
from calibration_free.training.checks import require_trainable
from calibration_free.training.descent import (
    LearningSchedule,
    balanced,
    descend,
    seeded,
)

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


def train(
    sessions: Sequence[Session], options: FitOptions, settings: EegnetSettings
) -> tuple[Interval, AlignmentSpace, EegnetNetwork]:
    """Return the interval that was trained on, the space of the inputs, and the fitted network."""
    require_trainable(sessions, options)
    checkpoints, interval = Checkpoints.of(options), options.interval or INTERVAL
    augmented = examples.preprocessed(sessions, settings.electrodes, SFREQ, checkpoints)
    prior = examples.mean_covariance(augmented, settings.prefilter(), (settings.band,), False)
    space = settings.space(augmented[0].picks, prior)
    extractor = partial(SignalWindows, space, follow=options.adapt != "none")
    found = examples.collect(augmented, extractor, options.classes, [interval], checkpoints)
    examples.require_usable(found.labels, options.classes)
    return interval, space, _fit_network(found, settings, options.seed, checkpoints)


def _fit_network(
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
