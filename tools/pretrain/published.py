"""The recipes of the shipped `sisae`, `ae-fbcsp` and `ga-som`. Their cards explain them."""

from pathlib import Path
from typing import Any

from calibration_free.evaluation import folds
from calibration_free.model.file import Model
from calibration_free.model.interface import Decoder, FitOptions
from calibration_free.recordings.recording import Session
from calibration_free.signal.montage import mirrored
from calibration_free.signal.motor import STRIP
from calibration_free.training.fitting import fit
from tools.pretrain.default_model import CAPS, REST
from tools.testdata import local_data
from tools.testdata.local_data import HANDS

TASKS = ("baseline", "arithmetic")
INTERVAL = (0.5, 4.0)
POOL = (*STRIP, "F3", "Fz", "F4", "P3", "Pz", "P4")
MONTAGES = {  # the electrodes of POOL that each cap has
    cap: tuple(name for name in CAPS[cap] if name in POOL)
    for cap in ("64 channels", "recoveriX", "stroke cap", "10-20 (HaLT)", "Unicorn", "C3 Cz C4")
}
_ANY_CAP = {"electrodes": POOL, "rereference": True, "mirror": True}
SETTINGS: dict[str, dict[str, Any]] = {
    "sisae": {
        **_ANY_CAP,
        "montages": [MONTAGES[name] for name in ("stroke cap", "Unicorn", "C3 Cz C4")],
        "band": (8, 30),
        "cuts": (8, 9, 10, 11, 12, 13, 14, 16, 20, 25, 30),
        "prefilter": (7.5, 36),
        "relative": False,
        "sharing": 0.3,
        "piece_s": 0.5,
        "fade": 0.3,
        "crops": [(0.5, 2.5)],
        "layouts": [3],
        "joint_epochs": 15,
        "classifier_epochs": 5,
        "batch": 128,
        "momentum": 0.9,
        "l2": 0.01,
        "noise": 1.0,
    },
    "ae-fbcsp": {
        **_ANY_CAP,
        "montages": [MONTAGES["Unicorn"]],
        "focus": ("C3", "Cz", "C4"),
        "band": (8, 32),
        "selected": 8,
        "strides": (2, 2, 2),
        "epochs": 10,
        "learning_rate": 0.003,
        "svm_c": 0.1,
    },
    "ga-som": {"inner_folds": 5},
}


def train_sisae(data: Path, seed: int = 0) -> Model:
    """Fit the shipped `sisae` to EEGMMIDB in the data folder. Needs torch."""
    return _motor_model("sisae", data, seed)


def train_ae_fbcsp(data: Path, seed: int = 0) -> Model:
    """Fit the shipped `ae-fbcsp` to EEGMMIDB in the data folder. Needs torch."""
    return _motor_model("ae-fbcsp", data, seed)


def train_ga_som(data: Path, seed: int = 0) -> Model:
    """Fit the shipped `ga-som` to eegmat in the data folder."""
    options = FitOptions(TASKS, None, "none", seed, SETTINGS["ga-som"])
    decoder = fit("ga-som", local_data.eegmat(data), options)
    return Model("ga-som", (decoder,), {"trained_on": "eegmat, 36 people", "seed": seed})


def _motor_model(method: str, data: Path, seed: int) -> Model:
    sessions = [*local_data.eegmmidb(data), *extra_runs(method, data)]
    hands, rest = (
        fit(method, sessions, FitOptions(classes, INTERVAL, "align", seed, SETTINGS[method]))
        for classes in (HANDS, REST)
    )
    info = {"trained_on": f"EEGMMIDB, {len(folds.people_of(sessions))} people", "seed": seed}
    return Model(method, (hands, rest, _for_left_hand(rest)), info)


def extra_runs(method: str, data: Path) -> list[Session]:
    """Return the runs that a method is trained on but never scored on."""
    return local_data.eegmmidb(data, local_data.EXECUTED) if method == "sisae" else []


def _for_left_hand(decoder: Decoder) -> Decoder:
    """Trained with mirrored copies, the right hand's decoder is the left's in a mirror."""
    header, arrays = decoder.to_data()
    header |= {"classes": ("rest", "left_hand"), "channels": [*map(mirrored, header["channels"])]}
    if "focus" in header["settings"]:
        header["settings"]["focus"] = [*map(mirrored, header["settings"]["focus"])]
    return type(decoder).from_data(header, arrays)
