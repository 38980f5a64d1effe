"""The recipe of the default model, shared by its training and its scoring."""

import hashlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import calibration_free
from calibration_free.decoders.riemann.decoder import Riemann
from calibration_free.decoders.riemann.electrodes import NEARBY
from calibration_free.model.file import Model, load_model, save_model
from calibration_free.model.interface import Decoder, FitOptions
from calibration_free.recordings.recording import Session
from calibration_free.signal.motor import STRIP
from tools.testdata.local_data import EXECUTED, HANDS, eegmmidb, eegmmidb_people

CAPS = {
    name: tuple(channels.split())
    for name, channels in {
        "64 channels": " ".join(STRIP + NEARBY),
        "21 FC/C/CP": " ".join(STRIP),
        "32 channels": "F3 Fz F4 FC5 FC1 FC2 FC6 T7 C3 Cz C4 T8 CP5 CP1 CP2 CP6 P3 Pz P4",
        "Graz 22": "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz",
        "recoveriX": "FC3 FCz FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 Pz",
        "stroke cap": "FC3 C1 C3 C5 O1 FC4 C2 C4 C6 CP4",
        "10-20 (HaLT)": "F3 Fz F4 T7 C3 Cz C4 T8 P3 Pz P4",
        "Unicorn": "Fz C3 Cz C4 Pz PO7 Oz PO8",
        "Cyton": "C3 C4 P7 P8 O1 O2",
        "C3 Cz C4": "C3 Cz C4",
    }.items()
}
# Mirrored copies need a symmetric cap, which the stroke cap is once CP3 is added.
_MONTAGES = CAPS | {"stroke cap": (*CAPS["stroke cap"], "CP3"), "C3 C4": ("C3", "C4")}
REST = ("rest", "right_hand")
PAIRS = (HANDS, REST, ("rest", "left_hand"))
_FOLDS = Path("build/folds")


@cache
def training_sessions(data: Path) -> list[Session]:
    """Load EEGMMIDB's imagined and executed hand runs, once: features are cached by session."""
    return eegmmidb(data) + eegmmidb(data, EXECUTED, "executed")


def fit(
    sessions: Sequence[Session], pairs: Sequence[tuple[str, ...]] = PAIRS, cap: str | None = None
) -> Model:
    """Train the default model; or only its decoders of `pairs`, with the weights for one `cap`."""
    montages = [_MONTAGES[cap]] if cap else list(_MONTAGES.values())
    settings = {"montages": montages, "uncalibrated_days": ("executed",)}
    decoders = [Riemann.fit(sessions, FitOptions(pair, settings=settings)) for pair in pairs]
    people = sorted({session.person for session in sessions})
    info = {"data": "EEGMMIDB 1.0.0 (ODC-By 1.0)", "people": people}
    return Model("riemann", tuple(decoders), info)


def left_out_models(
    data: Path, cap: str = "21 FC/C/CP", pairs: Sequence[tuple[str, ...]] = PAIRS
) -> dict[str, Model]:
    """For each person, the model for one of CAPS trained on everybody else. Kept in build/folds."""
    people = eegmmidb_people(data)
    folder = _FOLDS / _fingerprint(people)
    folder.mkdir(parents=True, exist_ok=True)
    models = {}
    for person in people:
        decoders: list[Decoder] = []
        for pair in pairs:
            path = folder / f"{list(CAPS).index(cap)}-{'-'.join(pair)}-{person}.npz"
            if not path.exists():
                others = [s for s in training_sessions(data) if s.person != person]
                save_model(fit(others, [pair], cap), path)
            decoders += load_model(path).decoders
        models[person] = Model("riemann", tuple(decoders))
    return models


def _fingerprint(people: Sequence[str]) -> str:
    """Changes with the code that shapes the weights, so that stale folds are never scored."""
    package = Path(calibration_free.__file__).parent
    sources = [
        *package.glob("signal/**/*.py"),
        *package.glob("decoders/riemann/*.py"),
        Path(__file__),
    ]
    text = "".join(path.read_text(encoding="utf-8") for path in sorted(sources)) + "".join(people)
    return hashlib.sha256(text.encode()).hexdigest()[:12]
