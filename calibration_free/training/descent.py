"""Mini-batch training in torch that resumes to the very same weights."""

import pickle
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np
import torch

from calibration_free.arrays import Ints
from calibration_free.errors import InputError
from calibration_free.training.checkpoints import Arrays, Checkpoints

SAVE_EVERY_S = 5.0
_GENERATOR = threading.RLock()  # torch has one for all threads, such as a Dask worker's


@contextmanager
def seeded(*seeds: int) -> Iterator[None]:
    """Seed torch for a while, leaving the caller's random numbers alone."""
    with _GENERATOR, torch.random.fork_rng(devices=[]):
        torch.manual_seed(int(np.random.SeedSequence(seeds).generate_state(1)[0]))
        yield


@dataclass(frozen=True)
class LearningSchedule:
    """One stage of training: `epochs` passes, in batches of about `batch` examples."""

    stage: str
    epochs: int
    batch: int
    seed: int


def descend(
    network: torch.nn.Module,
    optimiser: torch.optim.Optimizer,
    loss: Callable[[torch.Tensor], torch.Tensor],
    draw: Callable[[], torch.Tensor],
    schedule: LearningSchedule,
    checkpoints: Checkpoints,
) -> None:
    """Minimise `loss(indices)`. The network is changed in place, and left in eval mode.

    `draw()` gives one epoch's indices in random order. It resumes from the stage's checkpoint.

    Raises:
        InputError: if the weights diverge.
    """
    network.train()
    saved = time.monotonic()
    for epoch in range(_resume(network, optimiser, schedule.stage, checkpoints), schedule.epochs):
        with seeded(schedule.seed, epoch):
            order = draw()
            for indices in order.tensor_split(max(1, round(len(order) / schedule.batch))):
                optimiser.zero_grad()
                loss(indices).backward()
                optimiser.step()
        if checkpoints.folder and (
            epoch + 1 == schedule.epochs or time.monotonic() > saved + SAVE_EVERY_S
        ):
            state = (epoch + 1, network.state_dict(), optimiser.state_dict())
            checkpoints.save(schedule.stage, partial(torch.save, state))
            saved = time.monotonic()
        checkpoints.report(schedule.stage, (epoch + 1) / schedule.epochs)
    network.eval()
    if not all(weights.isfinite().all() for weights in network.parameters()):
        raise InputError("Training diverged. Lower the learning_rate setting.")


def _resume(
    network: torch.nn.Module, optimiser: torch.optim.Optimizer, stage: str, checkpoints: Checkpoints
) -> int:
    path = checkpoints.path(stage)
    if not (path and path.exists()):
        return 0
    try:
        done, weights, moments = torch.load(path, weights_only=True)
    except (RuntimeError, EOFError, OSError, pickle.UnpicklingError):
        return 0  # a damaged checkpoint costs only its time
    network.load_state_dict(weights)
    optimiser.load_state_dict(moments)
    return int(done)


def balanced(labels: Ints) -> Callable[[], torch.Tensor]:
    """Draw epochs in which each class has as many examples as the median class."""
    groups = [torch.from_numpy(np.flatnonzero(labels == label)) for label in np.unique(labels)]
    size = int(np.median([len(group) for group in groups]))

    def draw() -> torch.Tensor:
        shuffled = [group[torch.randperm(len(group))] for group in groups]
        chosen = torch.cat([group.repeat(size // len(group) + 1)[:size] for group in shuffled])
        return chosen[torch.randperm(len(chosen))]

    return draw


def weights_of(network: torch.nn.Module) -> Arrays:
    """Return a copy of a network's weights and buffers, under torch's names for them."""
    return {name: tensor.numpy().copy() for name, tensor in network.state_dict().items()}
