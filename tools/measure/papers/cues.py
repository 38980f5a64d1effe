"""What `--adapt cues` gains for the shipped `sisae` and `ae-fbcsp`, on BCI Competition IV 2b.

python -m tools.measure.papers.cues DATA
    from the maintainers' data folder, in about five minutes

Every trial is decided before its cue is learnt. The features to learn on were chosen on people 1
and 2, so people 3-5 are untouched. Undecided trials are left out.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from calibration_free import metrics
from calibration_free.adaptation import Adapt
from calibration_free.evaluation import folds, scoring, tables
from calibration_free.model.file import Model, load_model
from calibration_free.offline import decode_run
from calibration_free.recordings.recording import Session
from calibration_free.stream import StreamDecoder, Trial
from tools.measure.papers import common
from tools.testdata.local_data import HANDS, bciiv2b

CHOSEN_ON = ("B01", "B02")
# The adaptation, and whether a day starts from the model that the day before left.
CONDITIONS: dict[str, tuple[Adapt, bool]] = {
    "align": ("align", False),
    "cues, each day afresh": ("cues", False),
    "cues, carried over": ("cues", True),
}


def decided(model: Model, days: Sequence[Session], adapt: Adapt, carried: bool) -> list[Trial]:
    """Decode one person's days in order, and return all their trials."""
    trials: list[Trial] = []
    for day in days:
        (run,) = day.runs
        stream = StreamDecoder(model, run.channels, run.sfreq, HANDS, adapt, windows=False)
        trials += [trial for trial in decode_run(stream, run) if isinstance(trial, Trial)]
        if carried:
            model = stream.adapted_model()
    return trials


def figures(model: Model, sessions: Sequence[Session]) -> list[tables.Row]:
    """Return a row of balanced accuracies for each person, then their means."""
    accuracy: dict[str, dict[str, float]] = {}
    n_scored: dict[str, int] = {}
    for person in folds.people_of(sessions):
        days, accuracy[person] = folds.hold_out(sessions, [person]).test, {}
        for condition, (adapt, carried) in CONDITIONS.items():
            trials = decided(model, days, adapt, carried)
            cues = np.array([HANDS.index(trial.cue) for trial in trials])
            decisions = np.array(
                [HANDS.index(t.decision) if t.decision else scoring.UNDECIDED for t in trials]
            )
            accuracy[person][condition] = scoring.accuracy(cues, decisions, "left_out")
            n_scored[person] = int((decisions != scoring.UNDECIDED).sum())
    groups = {person: [person] for person in accuracy}
    groups["all"] = list(accuracy)
    groups["untouched"] = [person for person in accuracy if person not in CHOSEN_ON]
    return [
        {
            "people": name,
            **{c: float(np.mean([accuracy[p][c] for p in people])) for c in CONDITIONS},
            "chance_high": metrics.chance_interval(sum(n_scored[p] for p in people))[1],
        }
        for name, people in groups.items()
    ]


def main() -> None:
    """Print a table for each of the two models."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    sessions = bciiv2b(parser.parse_args().data)
    if not sessions:
        parser.error("the folder holds no bciiv2b/B01.npz or the like")
    for name in ("sisae", "ae-fbcsp"):
        common.show(name, figures(load_model(name), sessions))


if __name__ == "__main__":
    common.run(main)
