"""The recorded people, each with a model that was not trained on them."""

from dataclasses import replace
from pathlib import Path

from calibration_free.evaluation.folds import through
from calibration_free.model.file import Model, load_model
from calibration_free.recordings.recording import Session
from tools.pretrain.default_model import CAPS, left_out_models
from tools.testdata.local_data import eegmat, eegmmidb, labs_rest

CAP = "21 FC/C/CP"
Person = tuple[Model, Session]


def trying(data: Path, odd: bool) -> list[Person]:
    """Return EEGMMIDB's odd-numbered people, on whom rules are chosen, or the even-numbered."""
    models = left_out_models(data, CAP)
    sessions = [s for s in eegmmidb(data) if int(s.person[1:]) % 2 == odd]
    return [(models[s.person], through(s, CAPS[CAP])) for s in sessions]


def idle(data: Path) -> list[Person]:
    """Return a minute with no task each: eegmat's 36, and 5 of EEGMMIDB, eyes open and closed."""
    default, models = load_model(), left_out_models(data, CAP)
    return [
        *((default, replace(s, runs=s.runs[:1])) for s in eegmat(data)),
        *((models[s.person], through(s, CAPS[CAP])) for s in labs_rest(data)),
    ]
