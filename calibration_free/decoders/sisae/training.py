"""Trains SISAE's network in torch. Decoding needs only its weights."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from calibration_free.arrays import Floats, Ints
from calibration_free.decoders.csp.layers import Layers, forward
from calibration_free.decoders.csp.training import BankTrainer
from calibration_free.decoders.sisae.settings import LAYOUTS, SisaeSettings
from calibration_free.features.spatial import n_contrasts
from calibration_free.metrics import kappa
from calibration_free.training.checkpoints import Arrays, Checkpoints
from calibration_free.training.descent import LearningSchedule, balanced, descend, seeded
from calibration_free.training.people import deal


def choose_and_fit(trainer: BankTrainer, settings: SisaeSettings) -> tuple[SisaeSettings, Layers]:
    """Choose the layout on training people left out, then fit it to them all."""
    folds = deal(trainer.people, settings.inner_folds) if len(settings.layouts) > 1 else []
    folds = [people for people in folds if len(folds) > 1 and trainer.counts(people).all()]
    kappas = []
    for index, people in enumerate(folds):
        trainer.checkpoints.report("Choosing the layout", index / len(folds))
        work = partial(_validate, trainer, settings, people)
        kappas.append(trainer.checkpoints.once(f"Inner fold {index}", work)["kappas"])
        trainer.checkpoints.report("Choosing the layout", (index + 1) / len(folds))
    # With one person there is nobody to leave out, and the middle one serves.
    best = int(np.mean(kappas, axis=0).argmax()) if kappas else len(settings.layouts) // 2
    chosen = replace(settings, layouts=(settings.layouts[best],))
    features, labels, _ = trainer.features()
    return chosen, fit_network(features, labels, chosen, trainer.options.seed, trainer.checkpoints)


def _validate(trainer: BankTrainer, settings: SisaeSettings, left_out: Sequence[str]) -> Arrays:
    features, labels, people = trainer.features(left_out)
    held, kappas = np.isin(people, left_out), []
    for layout in settings.layouts:
        own = replace(settings, layouts=(layout,))
        layers = fit_network(
            features[~held], labels[~held], own, trainer.options.seed, Checkpoints()
        )
        kappas.append(kappa(labels[held], forward(layers, features[held]).argmax(axis=1)))
    return {"kappas": np.nan_to_num(kappas)}


class _Network(nn.Module):
    def __init__(self, n_features: int, layout: int, n_outputs: int) -> None:
        super().__init__()
        (hidden, code), classifier = LAYOUTS[layout]
        self.encoder = _dense((n_features, hidden, code)).append(nn.Tanh())
        self.decoder = _dense((code, hidden, n_features))
        self.classifier = _dense((code, *classifier, n_outputs))


def _dense(sizes: Sequence[int]) -> nn.Sequential:
    layers: list[nn.Module] = []
    for n_in, n_out in pairwise(sizes):
        linear = nn.Linear(n_in, n_out)
        nn.init.xavier_uniform_(linear.weight)
        nn.init.zeros_(linear.bias)
        layers += [linear, nn.Tanh()]
    return nn.Sequential(*layers[:-1])


class _Descent(torch.optim.SGD):
    """Adds the gradients of the L1 and L2 penalties directly, at half the cost of autograd."""

    def __init__(self, parameters: Iterable[nn.Parameter], settings: SisaeSettings) -> None:
        super().__init__(list(parameters), settings.learning_rate, settings.momentum)
        self.register_step_pre_hook(partial(_penalise, settings))


@torch.no_grad()
def _penalise(settings: SisaeSettings, optimiser: torch.optim.Optimizer, *_: object) -> None:
    for weights in optimiser.param_groups[0]["params"]:
        if weights.ndim > 1:
            weights.grad.add_(weights.sign(), alpha=settings.l1).add_(
                weights, alpha=2 * settings.l2
            )


def fit_network(
    features: Floats, labels: Ints, settings: SisaeSettings, seed: int, checkpoints: Checkpoints
) -> Layers:
    """Train autoencoder and classifier together, then the classifier on the frozen code.

    `features` is (n_examples, n_features). Their standardisation is folded into the first layer.
    """
    mean, deviation = features.mean(axis=0), features.std(axis=0) + 1e-6
    inputs = torch.from_numpy(((features - mean) / deviation).astype(np.float32))
    targets, draw = torch.from_numpy(labels), balanced(labels)
    with seeded(seed):
        network = _Network(inputs.shape[1], settings.layouts[0], n_contrasts(labels.max() + 1))

    def classification(code: torch.Tensor, indices: torch.Tensor) -> torch.Tensor:
        scores = network.classifier(code)
        if scores.shape[1] > 1:
            return functional.cross_entropy(scores, targets[indices])
        return functional.binary_cross_entropy_with_logits(scores[:, 0], targets[indices].float())

    def joint(indices: torch.Tensor) -> torch.Tensor:
        batch = inputs[indices]
        noisy = batch + settings.noise * torch.randn_like(batch) if settings.noise else batch
        code = network.encoder(noisy)
        reconstruction = functional.mse_loss(network.decoder(code), batch)
        return settings.alpha * classification(code, indices) + settings.beta * reconstruction

    schedule = LearningSchedule("Joint training", settings.joint_epochs, settings.batch, seed)
    descend(network, _Descent(network.parameters(), settings), joint, draw, schedule, checkpoints)
    codes = network.encoder(inputs).detach()
    schedule = LearningSchedule(
        "Classifier training", settings.classifier_epochs, settings.batch, seed + 1
    )
    optimiser = _Descent(network.classifier.parameters(), settings)
    descend(network, optimiser, lambda i: classification(codes[i], i), draw, schedule, checkpoints)

    (weights, biases), *later = (
        (layer.weight.detach().numpy().T.copy(), layer.bias.detach().numpy().copy())
        for layer in (*network.encoder, *network.classifier)
        if isinstance(layer, nn.Linear)
    )
    return ((weights / deviation[:, None], biases - mean / deviation @ weights), *later)
