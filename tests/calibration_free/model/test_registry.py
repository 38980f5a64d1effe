"""What works, and what is refused, where PyTorch is not installed."""

import subprocess
import sys
from pathlib import Path

from calibration_free.model.registry import METHODS, can_train

WITHOUT_TORCH = """
import sys
from pathlib import Path

class Absent:
    def find_spec(self, name, *_):
        if name == "torch":
            raise ModuleNotFoundError("No module named 'torch'", name=name)

sys.meta_path.insert(0, Absent())

import pytest
from bci_online.cli import main
from calibration_free.errors import TorchNeeded
from calibration_free.evaluation import cross_validation as cv, folds
from calibration_free.model.file import load_model
from calibration_free.model.registry import METHODS, can_train, decoder_type
from calibration_free.offline import decode_session
from calibration_free.training.fitting import fit
from tests.support.methods import HANDS, options, session

assert [m for m in METHODS if not can_train(m)] == ["sisae", "ae-fbcsp", "eegnet"]
assert can_train("ae-fbcsp", {"autoencoder": False})
people = [session(1, trials=6), session(2, trials=6)]
for method, settings in (("csp", {}), ("ga-som", {}), ("ae-fbcsp", {"autoencoder": False})):
    fit(method, people, options(method, settings=settings))
for name in ("sisae", "ae-fbcsp"):
    trials = decode_session(load_model(name), people[0].runs, adapt="cues", interval=(0.5, 2))
    assert all(trial.decision for _, trial in trials)

out = Path(sys.argv[1])
for method in ("sisae", "ae-fbcsp", "eegnet"):
    asked = options(method, progress=lambda *_: sys.exit("it began"))
    pytest.raises(TorchNeeded, fit, method, people, asked)
    pytest.raises(TorchNeeded, lambda: decoder_type(method).fit(people, asked))
    candidates, plan = [cv.CandidateMethod(method, method)], cv.EvaluationPlan(HANDS)
    pytest.raises(TorchNeeded, cv.evaluate, candidates, folds.by_person(people), plan)
    for command in ("train", "evaluate"):
        assert main([command, "never-read", "--decoder", method, "--out", str(out / "x")]) == 1
pytest.raises(TorchNeeded, load_model, "tests/stored/v1/eegnet.npz")
"""


def test_without_torch_only_what_needs_it_is_refused_and_at_once(tmp_path):
    (out := tmp_path / "out").mkdir()
    command, root = [sys.executable, "-c", WITHOUT_TORCH, out], Path(__file__).parents[3]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("needs PyTorch. To install it") == 6
    assert not list(out.iterdir())


def test_with_torch_every_method_can_be_trained():
    assert all(map(can_train, METHODS))
