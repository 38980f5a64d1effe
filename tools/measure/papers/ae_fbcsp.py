"""The AE-FBCSP paper's analyses: within a day, across days, and how well the day can be told.

python -m tools.measure.papers.ae_fbcsp FOLDER --events 1=left_hand,4=rest
    laid out as PERSON/DAY/FILE
python -m tools.measure.papers.ae_fbcsp FOLDER --dataset 2b

Published: 71.3% within a day, 55.3% across days and 59.6% with the autoencoder. The day was told
in 75.6% of trials from the original signal, 56.5% from the reconstructed and 73% from the residual.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import StratifiedKFold

from bci_online.cli import options
from calibration_free import metrics
from calibration_free.arrays import Floats, Ints
from calibration_free.decoders.ae_fbcsp.decoder import AeFbcsp
from calibration_free.decoders.ae_fbcsp.features import log_powers, reconstruct
from calibration_free.evaluation import folds, tables
from calibration_free.evaluation.cross_validation import CandidateMethod, EvaluationPlan, fitted
from calibration_free.features.spatial import csp_filters
from calibration_free.recordings.recording import Session
from calibration_free.training import examples
from calibration_free.training.checkpoints import Checkpoints
from calibration_free.training.fitting import classes_in
from tools.measure.papers import common


def main(argv: Sequence[str] | None = None) -> None:
    """Train and score every fold, and print the tables. `argv` defaults to the command line."""
    parser = common.parser(__doc__, None)
    parser.add_argument("--train-days", type=options.names, help="as 1,2,4 (default: all)")
    args = parser.parse_args(argv)
    sessions = common.load(args, args.classes)
    plan = common.plan(args, args.classes or classes_in(sessions))
    denoised = CandidateMethod("autoencoder", "ae-fbcsp", dict(args.set), "none")
    plain = CandidateMethod("plain", "ae-fbcsp", dict(args.set) | {"autoencoder": False}, "none")
    aligned = replace(plain, name="aligned", adapt="align")

    first = folds.by_day(sessions)
    most = max(len(fold.test) for fold in first)
    for n_days in map(int, args.train_days or range(1, most + 1)):
        split = folds.by_day(sessions, n_days)
        outcomes = {c.name: common.outcome(c, split, plan) for c in (plain, denoised, aligned)}
        if n_days == 1:
            later = [session for fold in split for session in fold.test]
            within = folds.within_day(later, args.folds or 5)
            outcomes["within a day"] = common.outcome(plain, within, plan)
        rows = [{"decoder": n, **tables.mean_row(o, plan.classes)} for n, o in outcomes.items()]
        common.show(f"The later days, trained on the first {n_days}", rows)
        common.show("Paired t-tests", tables.paired_tests(outcomes, plan.classes))

    rows = [_day_telling(denoised, fold, plan) for fold in first]
    mean = {key: float(np.mean(tables.column(rows, key))) for key in list(rows[0])[1:]}
    common.show("Telling the day (balanced accuracy)", [*rows, {"person": "mean", **mean}])


def _day_telling(candidate: CandidateMethod, fold: folds.Fold, plan: EvaluationPlan) -> tables.Row:
    decoder = fitted(candidate, fold.train, plan).decoder()
    assert isinstance(decoder, AeFbcsp)
    originals, days = _trials(decoder, [*fold.train, *fold.test])
    rebuilt = [reconstruct(decoder.weights, signal) for signal in originals]
    residuals = [one - other for one, other in zip(originals, rebuilt, strict=True)]
    lost = sum(x.var() for x in residuals) / sum(x.var() for x in originals)
    return {
        "person": fold.name,
        "original": _told(originals, days),
        "reconstructed": _told(rebuilt, days),
        "residual": _told(residuals, days),
        "chance": 1 / len(set(days)),
        "variance_kept": float(1 - lost),
    }


def _trials(decoder: AeFbcsp, days: Sequence[Session]) -> tuple[list[Floats], Ints]:
    augmented = examples.preprocessed(days, decoder.space.channels, decoder.sfreq, Checkpoints())
    found = examples.collect(
        augmented,
        lambda p: decoder.extractor(p, "none"),
        decoder.classes,
        [decoder.interval],
        Checkpoints(),
    )
    return [summary[0] for summary in found.summaries], found.origins


def _told(signals: Sequence[Floats], days: Ints) -> float:
    """CSP and LDA in five folds of trials, with the day as the label."""
    covariances, decisions = np.array([np.cov(x.T) for x in signals])[:, None], days.copy()
    for known, held in StratifiedKFold(5, shuffle=True, random_state=0).split(days, days):
        means = [covariances[known][days[known] == day].mean(axis=0) for day in np.unique(days)]
        features = log_powers(covariances, csp_filters(np.array(means), 2))
        lda = LinearDiscriminantAnalysis("lsqr", shrinkage=1e-4).fit(features[known], days[known])
        decisions[held] = lda.predict(features[held])
    return metrics.balanced_accuracy(days, decisions)


if __name__ == "__main__":
    common.run(main)
