"""The default method on BCI Competition IV 2a, of which only one covariance a trial is at hand.

Alignment, features, weights and cue learning are the product's own. The filter bank, the
lagged covariances and the weights over time cannot be used.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from calibration_free.arrays import Floats, Ints
from calibration_free.decoders.riemann import cues
from calibration_free.decoders.riemann.decoder import Riemann
from calibration_free.decoders.riemann.electrodes import among, choose
from calibration_free.decoders.riemann.linear import fit_linear, weight_prior
from calibration_free.decoders.riemann.training import DEFAULTS
from calibration_free.model.file import Model
from calibration_free.signal.alignment.covariance import Alignment, tangent
from calibration_free.signal.montage import mirrored
from tools.measure.accuracy.scores import SubjectOutcome
from tools.testdata.local_data import HANDS


@dataclass(frozen=True, eq=False)
class Day:
    """One person's trials of one day, in recording order."""

    person: str
    day: str
    picks: tuple[str, ...]
    features: Floats  # (n_trials, 1, n, n), each from its own and earlier trials alone
    labels: Ints


def load(data: Path) -> list[Day]:
    """Read both days of each person, and align each day causally."""
    days = []
    for path in sorted((data / "bciiv2a-covariances").glob("A*.npz")):
        with np.load(path) as file:
            names, matrices, labels, sessions = (
                file[k] for k in ("ch_names", "cov", "y", "session")
            )
        picks = choose(names.tolist(), HANDS)
        index = [names.tolist().index(name) for name in picks]
        for day in (1, 2):
            features = _features(matrices[sessions == day][:, index][:, :, index])
            days.append(Day(path.stem, str(day), picks, features, labels[sessions == day]))
    return days


def _features(matrices: Floats) -> Floats:
    alignment = Alignment(np.eye(matrices.shape[-1])[None], len(matrices))
    rows = []
    for matrix in matrices.astype(np.float64):
        alignment.update(matrix[None])
        whitener = alignment.whitener()
        rows.append(tangent(whitener.swapaxes(1, 2) @ matrix @ whitener))
    return (
        np.array(rows) - np.cumsum(rows, axis=0) / np.arange(3, len(rows) + 3)[:, None, None, None]
    )


def shipped_weights(model: Model, picks: tuple[str, ...]) -> Floats:
    """The weights of all bands added up, since 2a's covariances span them all."""
    decoder = model.decoder(HANDS)
    assert isinstance(decoder, Riemann)
    return decoder.weights(picks)[0].sum(axis=1, keepdims=True)


def trained_weights(days: list[Day]) -> Floats:
    """Fit (2, 1, n, n) weights to these days and their mirrored copies."""
    picks = days[0].picks
    swap = among([mirrored(name) for name in picks], picks)
    features = np.concatenate([day.features for day in days])
    labels = np.concatenate([day.labels for day in days])
    folds = np.concatenate([[int(day.person[1:])] * len(day.labels) for day in days])
    weights, gains = fit_linear(
        np.concatenate((features, features[swap]))[:, None],
        np.concatenate((labels, 1 - labels)),
        np.tile(folds, 2),
        np.ones(2 * len(labels), bool),
        weight_prior(picks, HANDS),
        DEFAULTS["ridge"],
    )
    return gains[0] * weights


def second_day(days: list[Day], prior: Floats, learn: bool) -> SubjectOutcome:
    """Score one person's day 2. With `learn`, each trial is decided after all earlier cues."""
    features = np.concatenate([day.features for day in days])
    labels = np.concatenate([day.labels for day in days])
    p = []
    for trial in range(len(days[0].labels), len(labels)):
        known = trial if learn else 0
        weights, bias = cues.personalise(prior, features[:known], labels[:known])
        scores = weights @ features[trial].ravel() + bias
        p.append(1 / (1 + np.exp(scores[0] - scores[1])))
    return SubjectOutcome(days[1].person, days[1].day, days[1].labels, np.array(p))
