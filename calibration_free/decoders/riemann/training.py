"""From sessions to weights for each montage."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from calibration_free.arrays import Floats
from calibration_free.classes import mirrored_class
from calibration_free.decoders.riemann.electrodes import ELECTRODES, among, choose
from calibration_free.decoders.riemann.features import BANDS, SFREQ, Features
from calibration_free.decoders.riemann.linear import fit_linear, weight_prior
from calibration_free.errors import InputError
from calibration_free.model.interface import FitOptions, Interval
from calibration_free.recordings.recording import Session
from calibration_free.signal.design import butterworth
from calibration_free.signal.filters import FilterBank
from calibration_free.signal.montage import mirrored
from calibration_free.signal.motor import require_motor_coverage
from calibration_free.training.examples import prepared

DEFAULTS: dict[str, Any] = {
    "ridge": 10.0,
    "mirror": True,  # also train on copies with the hemispheres and hands swapped
    "montages": (),  # lists of channels to fit weights for; by default the recordings' own
    "uncalibrated_days": (),  # sessions that shape the weights but not the probabilities
}
_FOLDS = 5

# Folds and class pairs share their features, which are most of the work.
_cache: WeakKeyDictionary[Session, dict[object, Any]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class MontageWeights:
    """The weights for one montage."""

    electrodes: tuple[str, ...]
    weights: Floats  # (n_classes, n_bands, n, n), giving a trial's log probabilities
    window_gain: float  # a single window is less sure


def fit_montages(
    sessions: Sequence[Session], options: FitOptions, interval: Interval
) -> tuple[Floats, tuple[MontageWeights, ...]]:
    """Return the prior covariance, and the weights for each montage. See DEFAULTS."""
    if unknown := set(options.settings) - set(DEFAULTS):
        raise InputError(f"riemann has no setting {min(unknown)}. It has {', '.join(DEFAULTS)}.")
    settings = DEFAULTS | dict(options.settings)
    channels = sessions[0].runs[0].channels
    shared = [name for name in channels if all(name in s.runs[0].channels for s in sessions)]
    require_motor_coverage(channels, choose(shared, options.classes))
    caps = settings["montages"] or (shared,)
    montages = list(dict.fromkeys(choose(cap, options.classes) for cap in caps))
    known = tuple(name for name in ELECTRODES if name in shared)
    prior = _prior(sessions, known)
    fitted = []
    for index, picks in enumerate(montages):
        examples = []
        for done, session in enumerate(sessions):
            if options.progress:
                options.progress("features", (index + done / len(sessions)) / len(montages))
            examples.append(_examples(session, known, picks, interval, options.adapt, prior))
        fitted.append(_fit_montage(sessions, examples, picks, options.classes, settings))
    return prior, tuple(fitted)


def _prior(sessions: Sequence[Session], known: tuple[str, ...]) -> Floats:
    """Average the sessions' band covariances, each brought to the same size."""
    covariances = []
    for session in sessions:
        cache = _cache.setdefault(session, {})
        if ("covariance", known) not in cache:
            total, count = np.zeros((len(BANDS), len(known), len(known))), 1
            for run in prepared(session, known, SFREQ):
                filters = FilterBank(butterworth(BANDS, SFREQ, order=3), len(known))
                bands = filters.process(run.blocks.reshape(-1, len(known)))
                bands *= np.repeat(run.good & run.clean[:, None], run.blocks.shape[1], axis=0)
                total, count = total + bands.swapaxes(1, 2) @ bands, count + bands.shape[1]
            cache["covariance", known] = total / count
        covariances.append(cache["covariance", known])
    sizes = np.einsum("sbii->sb", covariances)[:, :, None, None] + 1e-40
    prior = np.zeros((len(BANDS), len(ELECTRODES), len(ELECTRODES)))
    prior[among(known)] = (covariances / sizes).mean(axis=0) * np.median(sizes, axis=0)
    return prior


def _examples(
    session: Session,
    known: tuple[str, ...],
    picks: tuple[str, ...],
    interval: Interval,
    adapt: str,
    prior: Floats,
) -> tuple[Floats, list[str]]:
    """Return (n_trials, 2, n_bands, n, n), a trial and a window of each, and their cues."""
    cache, align = _cache.setdefault(session, {}), adapt != "none"
    key = (picks, interval) if align else (picks, interval, prior.tobytes())
    if key in cache:
        return cache[key]
    if align:  # a neutral start keeps cached features free of other people's data
        prior = np.broadcast_to(np.eye(len(ELECTRODES)), prior.shape)
    features, shape = Features(picks, prior, align), (2, len(BANDS), len(picks), len(picks))
    columns = [known.index(name) for name in picks]
    rows: list[Floats] = []
    labels = []
    for run in prepared(session, known, SFREQ):
        spans = [(run.span(event.onset_s, interval), event.label) for event in run.events]
        ends = {span.stop - 1: label for span, label in spans if span}
        blocks, good = run.blocks[:, :, columns], run.good[:, columns]
        for hop in range(len(blocks)):
            if run.first[hop]:
                features.restart()
            features.push(blocks[hop], good[hop], run.clean[hop], run.stimulated[hop])
            if hop in ends and (trial := features.pooled(interval)) is not None:
                row = np.zeros(shape, np.float32)
                window = _some_window(features, interval, len(rows))
                row[among(features.names, picks)] = (
                    trial,
                    trial if window is None else window,
                )
                rows.append(row)
                labels.append(ends[hop])
    cache[key] = np.array(rows).reshape(-1, *shape), labels
    return cache[key]


def _some_window(features: Features, interval: Interval, number: int) -> Floats | None:
    """Two seconds of the trial, at a place that changes from trial to trial."""
    spare = max(interval[1] - interval[0] - 2, 0)
    return features.window(ago_s=spare * (number % 4) / 3)


def _fit_montage(
    sessions: Sequence[Session],
    examples: Sequence[tuple[Floats, list[str]]],
    picks: tuple[str, ...],
    classes: tuple[str, ...],
    settings: dict[str, Any],
) -> MontageWeights:
    features = np.concatenate([rows for rows, _ in examples])
    labels = np.array([label for _, names in examples for label in names])
    counts = [len(names) for _, names in examples]
    people = np.unique([session.person for session in sessions], return_inverse=True)[1]
    folds = np.repeat(people, counts) if people.any() else np.arange(len(labels))
    calibrates = np.repeat([s.day not in settings["uncalibrated_days"] for s in sessions], counts)
    if missing := [name for name in classes if name not in labels]:
        raise InputError(f"The recordings hold no usable trial of {', '.join(missing)}.")
    if settings["mirror"] and {mirrored(name) for name in picks} == set(picks):
        swap = among([mirrored(name) for name in picks], picks)
        features = np.concatenate((features, features[swap]))
        labels = np.concatenate((labels, [mirrored_class(str(name)) for name in labels]))
        folds, calibrates = np.tile(folds, 2), np.tile(calibrates, 2)
    kept = np.isin(labels, classes)
    weights, gains = fit_linear(
        features[kept],
        np.array([classes.index(label) for label in labels[kept]]),
        folds[kept] % _FOLDS,
        calibrates[kept],
        weight_prior(picks, classes),
        settings["ridge"],
    )
    return MontageWeights(
        picks, (gains[0] * weights).astype(np.float32), float(gains[1] / gains[0])
    )
