"""pyRiemann's and MNE's standard pipelines, on the same causal samples as ours."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from mne.decoding import CSP
from mne.utils import use_log_level
from pyriemann.classification import MDM
from pyriemann.geometry.base import expm, invsqrtm, logm
from pyriemann.geometry.tangentspace import tangent_space
from scipy.linalg import block_diag
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression

from calibration_free.arrays import Floats, Ints
from calibration_free.offline import prepare
from calibration_free.recordings.recording import Session
from calibration_free.signal.design import butterworth
from calibration_free.signal.filters import FilterBank
from calibration_free.signal.montage import mirrored
from tools.measure.accuracy.scores import WINDOW_ENDS, SubjectOutcome
from tools.testdata.local_data import HANDS

Predict = Callable[[Floats], Floats]  # (n, n_bands, n_channels, n_channels) -> (n,)
_SFREQ, _HOP, _WINDOW = 128.0, 8, 256


@dataclass(frozen=True, eq=False)
class Covariances:
    """A session's trials, re-centred on the log-mean of all its earlier 2 s windows."""

    session: Session
    labels: Ints
    matrices: Floats  # (n_trials, 1 + len(WINDOW_ENDS), n_bands, n, n): the trial, then windows


def covariances(session: Session) -> Covariances:
    """Filter a session causally to 8-13 and 13-30 Hz, and take its hand trials as the peers do."""
    channels = session.runs[0].channels
    logs: list[Floats] = []
    labels, matrices = [], []
    for run in prepare(session, channels, _SFREQ):
        filters = FilterBank(butterworth([(8, 13), (13, 30)], _SFREQ), len(channels))
        bands = filters.process(run.blocks.reshape(-1, len(channels)))
        before = len(logs)
        ends = range(_WINDOW, bands.shape[1] + 1, _WINDOW)
        logs += [logm(_covariance(bands, end, _WINDOW)) for end in ends]
        sums = np.cumsum(logs, axis=0)
        for event in run.events:
            if event.label not in HANDS:
                continue
            views = []
            for end_s, length in [(4.0, 448), *((end, _WINDOW) for end in WINDOW_ENDS)]:
                end = _HOP * int(np.searchsorted(run.times, event.onset_s + end_s, side="right"))
                covariance, count = _covariance(bands, end, length), before + end // _WINDOW
                whiten = invsqrtm(expm(sums[count - 1] / count) if count else covariance)
                views.append(whiten @ covariance @ whiten)
            labels.append(HANDS.index(event.label))
            matrices.append(views)
    return Covariances(session, np.array(labels), np.array(matrices))


def _covariance(bands: Floats, end: int, length: int) -> Floats:
    window = bands[:, max(end - length, 0) : end]
    covariance = window.swapaxes(1, 2) @ window / window.shape[1]
    n = covariance.shape[-1]
    return covariance + 1e-3 * np.einsum("bii->b", covariance)[:, None, None] / n * np.eye(n)


def _tangent_space(train: Floats, labels: Ints) -> Predict:
    def vectors(matrices: Floats) -> Floats:
        return tangent_space(matrices, np.eye(matrices.shape[-1])).reshape(len(matrices), -1)

    fitted = LogisticRegression(C=0.01, max_iter=500).fit(vectors(train), labels)
    return lambda matrices: fitted.predict_proba(vectors(matrices))[:, 1]


def _mdm(train: Floats, labels: Ints) -> Predict:
    def blocks(matrices: Floats) -> Floats:
        return np.array([block_diag(*bands) for bands in matrices])

    fitted = MDM(metric={"mean": "logeuclid", "distance": "riemann"}).fit(blocks(train), labels)
    return lambda matrices: fitted.predict_proba(blocks(matrices))[:, 1]


def _csp(train: Floats, labels: Ints) -> Predict:
    def epochs(matrices: Floats) -> Floats:
        """MNE wants signals: these have zero mean and exactly the given covariance."""
        root = np.linalg.cholesky(matrices.mean(axis=1))
        return np.concatenate((root, -root), axis=2) * root.shape[-1] ** 0.5

    with use_log_level("error"):
        csp = CSP(n_components=min(4, train.shape[-1] - 1), log=True).fit(epochs(train), labels)
    fitted = LinearDiscriminantAnalysis().fit(csp.transform(epochs(train)), labels)
    return lambda matrices: fitted.predict_proba(csp.transform(epochs(matrices)))[:, 1]


PEERS = {"Tangent space": _tangent_space, "MDM": _mdm, "CSP + LDA": _csp}


def score(
    peer: str, train: Sequence[Covariances], test: Sequence[Covariances]
) -> list[SubjectOutcome]:
    """Fit on `train` and its mirrored copies, and decide the trials of `test`."""
    channels = train[0].session.runs[0].channels
    swap = [channels.index(mirrored(name)) for name in channels]
    trials = np.concatenate([item.matrices[:, 0] for item in train])
    labels = np.concatenate([item.labels for item in train])
    both = np.concatenate((trials, trials[:, :, swap][:, :, :, swap]))
    predict = PEERS[peer](both, np.concatenate((labels, 1 - labels)))
    outcomes = []
    for item in test:
        flat = item.matrices.reshape(-1, *item.matrices.shape[2:])
        p = predict(flat).reshape(item.matrices.shape[:2])
        outcomes.append(
            SubjectOutcome(item.session.person, item.session.day, item.labels, p[:, 0], p[:, 1:])
        )
    return outcomes
