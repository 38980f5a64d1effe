"""Fits `ga-som`: a genetic search whose fitness is a map's accuracy on people left out."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numba import njit

from calibration_free.arrays import Bools, Floats, Ints
from calibration_free.decoders.ga_som.features import TaskFeatures
from calibration_free.decoders.ga_som.settings import INTERVAL, SFREQ, GaSomSettings
from calibration_free.model.interface import FitOptions, Interval
from calibration_free.recordings.recording import Session
from calibration_free.training import examples
from calibration_free.training.checkpoints import Arrays, Checkpoints
from calibration_free.training.checks import interval_for, require_trainable
from calibration_free.training.people import deal


def train(
    sessions: Sequence[Session], options: FitOptions, settings: GaSomSettings
) -> tuple[Interval, tuple[str, ...], Arrays]:
    """Return the interval that was trained on, the channels, and the selection with its maps."""
    require_trainable(sessions, options)
    checkpoints, interval = Checkpoints.of(options), interval_for(sessions, options, INTERVAL)
    augmented = examples.preprocessed(sessions, settings.electrodes, SFREQ, checkpoints)
    channels = augmented[0].picks
    extractor = partial(TaskFeatures, channels)
    found = examples.collect(augmented, extractor, options.classes, [interval], checkpoints)
    examples.require_usable(found.labels, options.classes)
    known = np.ma.masked_invalid(found.summaries).astype(np.float64)
    mean, deviation = known.mean(axis=0).filled(0), known.std(axis=0).filled(0) + 1e-12
    features = ((known - mean) / deviation).filled(0).astype(np.float32)
    people = np.array([session.person for session in augmented])[found.origins]

    search = _Search(features, found.labels, people, settings, options.seed)
    state: Arrays = {}
    for generation in range(settings.generations + 1):
        state = checkpoints.once(
            f"Generation {generation}", partial(search.step, state, generation)
        )
        checkpoints.report("Genetic search", (generation + 1) / (settings.generations + 1))
    selected = np.flatnonzero(state["population"][state["fitness"].argmax()])
    chosen, rng = np.ascontiguousarray(features[:, selected]), np.random.default_rng(options.seed)
    maps = [fit_map(chosen, found.labels, settings, rng) for _ in range(settings.maps)]
    neurons, shares = (np.array(part, np.float32) for part in zip(*maps, strict=True))
    weights = {"selected": selected, "mean": mean[selected], "deviation": deviation[selected]}
    weights |= {"neurons": neurons, "shares": shares, "validation": state["confusion"]}
    return interval, channels, weights


class _Search:
    def __init__(
        self, features: Floats, labels: Ints, people: np.ndarray, settings: GaSomSettings, seed: int
    ) -> None:
        self._features, self._labels, self._settings, self._seed = features, labels, settings, seed
        folds = [np.isin(people, fold) for fold in deal(sorted(set(people)), settings.inner_folds)]
        self._folds = [held for held in folds if set(labels[~held]) == set(labels)]
        if len(self._folds) < 2:  # one person: leave out a fifth of each class's trials
            rank = np.array([(labels[:i] == label).sum() for i, label in enumerate(labels)])
            self._folds = [rank * 5 // np.bincount(labels)[labels] == fold for fold in range(5)]

    def step(self, before: Arrays, generation: int) -> Arrays:
        """Breed and score a generation. The fittest member always survives."""
        rng = np.random.default_rng((self._seed, generation))
        if before:
            population = self._breed(before["population"], before["fitness"], rng)
        else:
            population = rng.random((self._settings.population, self._features.shape[1])) < 0.5
        population[~population.any(axis=1)] = True
        counts = np.array([self._validate(genes) for genes in population])
        fitness = (counts.diagonal(axis1=1, axis2=2) / counts.sum(axis=2).clip(1)).mean(axis=1)
        return {"population": population, "fitness": fitness, "confusion": counts[fitness.argmax()]}

    def _breed(self, population: Bools, fitness: Floats, rng: np.random.Generator) -> Bools:
        size, n_genes = population.shape
        rivals = rng.integers(size, size=(3, 2, size))  # tournaments of three
        winners = np.take_along_axis(rivals, fitness[rivals].argmax(axis=0)[None], axis=0)[0]
        mothers, fathers = population[winners]
        crossed = rng.random((size, 1)) < self._settings.crossover
        children = np.where(crossed & (rng.random((size, n_genes)) < 0.5), fathers, mothers)
        children ^= rng.random((size, n_genes)) < self._settings.mutation
        children[0] = population[fitness.argmax()]
        return children

    def _validate(self, genes: Bools) -> Ints:
        """Return the confusion matrix over all folds and maps."""
        features, n_classes = self._features.compress(genes, axis=1), self._labels.max() + 1
        rng = np.random.default_rng(self._seed)  # every member meets the same random draws
        counts = np.zeros((n_classes, n_classes), dtype=np.int64)
        for held in self._folds:
            known, labels = features[~held], self._labels[~held]
            for _ in range(self._settings.maps):
                neurons, shares = fit_map(known, labels, self._settings, rng)
                decisions = shares[nearest(neurons, features[held])].argmax(axis=1)
                np.add.at(counts, (self._labels[held], decisions), 1)
        return counts


def fit_map(
    features: Floats, labels: Ints, settings: GaSomSettings, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return the neurons, and for each the share of every class among the trials that it wins."""
    neurons = features[rng.integers(len(features), size=settings.side**2)]
    organise(neurons, features, rng.integers(len(features), size=settings.steps), settings.side)
    n_classes = labels.max() + 1
    wins = np.bincount(
        nearest(neurons, features) * n_classes + labels, None, len(neurons) * n_classes
    )
    counts = wins.reshape(-1, n_classes)
    # A rare class counts for as much as a common one, and one trial's worth of doubt is added.
    weighted = counts * counts.sum(axis=0).mean() / counts.sum(axis=0) + 1
    return neurons, weighted / weighted.sum(axis=1, keepdims=True)


def nearest(neurons: Floats, features: Floats) -> Ints:
    """Return the index of the nearest neuron for each row of (n_trials, n_features)."""
    return (features @ neurons.T - 0.5 * np.vecdot(neurons, neurons)).argmax(axis=1)


@njit(cache=True, fastmath=True)
def organise(neurons: Floats, features: Floats, order: Ints, side: int) -> None:
    """Kohonen's rule, in place. The rate falls from 0.9 by 0.01 a step, the radius from 3 to 1."""
    n_neurons, n_features = neurons.shape
    falloff = np.empty(side, np.float32)
    for step, index in enumerate(order):
        sample, winner, least = features[index], 0, np.float32(3e38)
        for i in range(n_neurons):
            neuron, distance = neurons[i], np.float32(0)
            for k in range(n_features):
                distance += (sample[k] - neuron[k]) * (sample[k] - neuron[k])
            if distance < least:
                winner, least = i, distance
        rate = np.float32(max(0.9 - 0.01 * step, 0.01))
        if step <= 100:
            for apart in range(side):
                falloff[apart] = np.exp(-((apart / (3 - step / 50)) ** 2))
        for i in range(n_neurons):
            rows, columns = abs(i // side - winner // side), abs(i % side - winner % side)
            neuron, pull = neurons[i], rate * falloff[rows] * falloff[columns]
            if pull > 1e-5:
                for k in range(n_features):
                    neuron[k] += pull * (sample[k] - neuron[k])
