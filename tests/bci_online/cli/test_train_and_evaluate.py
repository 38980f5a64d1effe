import csv

import pytest

from bci_online.cli import main
from bci_online.cli.fitting import resumable
from calibration_free.model.file import load_model
from tests.support.methods import CHANNELS, session
from tests.support.visits import CLOCK, store_visit
from tools.testdata.generated_data import write_edf

EVENTS = ["--events", "T1=left_hand,T2=right_hand", "--interval", "0.25", "1.75"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings")
    for person in (1, 2):
        for day in (1, 2):
            run = session(person, day, trials=7).runs[0]
            events = [(e.onset_s, "T1" if e.label == "left_hand" else "T2") for e in run.events]
            write_edf(folder / f"{run.name}.edf", run.read(0, run.n_samples), CHANNELS, 128, events)
    return folder


def call(*arguments):
    return main([str(argument) for argument in arguments])


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


@pytest.mark.parametrize(
    "decoder",
    [
        ["fbcsp"],
        ["riemann", "--channels", "C3,Cz,C4"],  # an average of five unrelated tones drowns the drop
        ["sisae", "--set", "step=9", "--set", "layouts=3,4", "--set", "classifier_epochs=5"],
    ],
)
def test_a_trained_model_decodes(decoder, folder, tmp_path, capsys):
    *train, test = sorted(folder.iterdir())
    model, out = tmp_path / "mine.npz", tmp_path / "trials.tsv"
    assert call("train", *train, "--out", model, *EVENTS, "--decoder", *decoder) == 0
    said = capsys.readouterr()
    assert "21 left_hand, 21 right_hand trials of 2 people" in said.out
    assert "%" in said.err
    assert list(tmp_path.glob("mine*")) == [model]
    assert call("decode", test, "--model", model, "--out", out, *EVENTS) == 0
    assert [bool(row["decision"]) for row in table(out)] == [True] * 14
    assert load_model(model).decoder().method == decoder[0]
    assert sum(row["cue"] == row["decision"] for row in table(out)) >= 12


def test_nothing_is_overwritten_unasked(folder, tmp_path, capsys):
    train = ["train", folder, "--decoder", "csp", *EVENTS, "--out"]
    assert call(*train, tmp_path / "m.npz") == 0
    assert call(*train, tmp_path / "m.npz", "--adapt", "none") == 1
    assert load_model(tmp_path / "m.npz").info["adapt"] == "align"
    assert call(*train, tmp_path / "m.npz", "--adapt", "none", "--overwrite") == 0
    assert load_model(tmp_path / "m.npz").info["adapt"] == "none"
    assert call(*train, folder / "P1_day1.edf", "--overwrite") == 1
    assert "is not a model" in capsys.readouterr().err


def test_an_interrupted_training_resumes(folder, tmp_path, capsys, monkeypatch):
    train = ["train", folder, "--decoder", "ga-som", "--set", "population=4", *EVENTS, "--out"]

    def interrupt(_, stage, share):
        if stage == "Genetic search" and share > 0.5:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("calibration_free.training.checkpoints.Checkpoints.report", interrupt)
        assert call(*train, tmp_path / "m.npz") == 130
    assert not (tmp_path / "m.npz").exists()
    assert call(*train, tmp_path / "m.npz") == 0
    assert "Resuming" in capsys.readouterr().err
    resumed = (tmp_path / "m.npz").read_bytes()
    assert call(*train, tmp_path / "m.npz", "--overwrite") == 0
    assert (tmp_path / "m.npz").read_bytes() == resumed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["train", "--decoder", "csp"], "map them with --events"),
        (["train", "--decoder", "csp", "--events", "T1=left_hand"], "only one class"),
        (["train", "--decoder", "csp", *EVENTS, "--set", "epochs=3"], "no setting 'epochs'"),
        (["train", "--decoder", "csp", *EVENTS, "--adapt", "cues"], "cannot learn from cues"),
        (["train", "--decoder", "csp", "--events", "T1=up,T2=down"], "no class 'up'"),
        (["evaluate", "--decoder", "svm", *EVENTS], "no decoder 'svm'"),
        (["evaluate", "--decoder", "csp", *EVENTS, "--people", "P1"], "two or more people"),
        (["evaluate", "--decoder", "csp", *EVENTS, "--people", "P7"], "Choose from P1, P2"),
        (["evaluate", "--decoder", "csp", *EVENTS, "--scheme", "dataset"], "--test-folder"),
        (["evaluate", "--dataset", "2a"], "no file like A01T.gdf"),
    ],
)
def test_a_mistake_gets_one_line(arguments, message, folder, tmp_path, capsys):
    assert call(arguments[0], folder, *arguments[1:], "--out", tmp_path / "out") == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(tmp_path.glob("out*"))


def test_evaluate_writes_tables_and_plots(folder, tmp_path, capsys):
    evaluate = ["evaluate", folder, "--decoder", "csp,fbcsp", *EVENTS, "--out", tmp_path / "out"]
    assert call(*evaluate, "--set", "fbcsp.selected=2") == 0
    people = table(tmp_path / "out/people.tsv")
    assert [row["person"] for row in people] == ["P1", "P2", "mean"] * 2
    assert all(float(row["accuracy"]) > float(row["chance_high"]) for row in people)
    pairs = [(row["first"], row["second"]) for row in table(tmp_path / "out/tests.tsv")]
    assert pairs == [("csp", "chance"), ("fbcsp", "chance"), ("csp", "fbcsp")]
    assert len(table(tmp_path / "out/trials.tsv")) == 2 * 56
    assert len(list((tmp_path / "out").glob("*.png"))) == 2
    assert not (tmp_path / "out/checkpoints").exists()
    assert call(*evaluate) == 1
    assert "--overwrite" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "trials"),
    [
        (["--decoder", "csp", "--scheme", "day"], 28),
        (["--decoder", "csp", "--scheme", "within-day", "--people", "P1", "--folds", "4"], 28),
        (["--decoder", "csp", "--people", "P1", "--test-folder", None], 56),
        (["--model", "sisae", "--people", "P2"], 28),
    ],
)
def test_each_scheme(arguments, trials, folder, tmp_path):
    arguments = [argument or folder for argument in arguments]
    assert call("evaluate", folder, *arguments, *EVENTS, "--out", tmp_path) == 0
    mean = table(tmp_path / "people.tsv")[-1]
    assert int(mean["trials"]) == trials
    assert float(mean["accuracy"]) > float(mean["chance_high"])


def test_a_failed_evaluation_leaves_the_old_results_whole(folder, tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    (tmp_path / "people.tsv").write_text("old")
    monkeypatch.setattr("calibration_free.evaluation.plots.plot_course", full_disk)
    assert (
        call("evaluate", folder, "--people", "P1", *EVENTS, "--out", tmp_path, "--overwrite") == 1
    )
    assert [path.read_text() for path in tmp_path.iterdir() if path.is_file()] == ["old"]


@pytest.mark.parametrize(("command", "taken"), [("train", "out"), ("evaluate", "out/people.tsv")])
def test_a_file_that_appears_meanwhile_is_kept(command, taken, folder, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "calibration_free.training.checkpoints.Checkpoints.report",
        lambda *_: (tmp_path / taken).write_text("theirs"),
    )
    assert call(command, folder, "--decoder", "csp", *EVENTS, "--out", tmp_path / "out") == 1
    assert (tmp_path / taken).read_text() == "theirs"


def test_only_our_own_checkpoints_are_cleared_away(tmp_path):
    theirs, ours = tmp_path / "mine/best.checkpoint", tmp_path / f"{'a' * 16}/Fold.checkpoint"
    for path in (theirs, ours):
        path.parent.mkdir()
        path.touch()
    with resumable(tmp_path):
        pass
    assert list(tmp_path.rglob("*")) == [theirs.parent, theirs]


def test_a_catch_trial_adds_no_class_unless_asked_for(tmp_path, capsys):
    visit = store_visit(extra=lambda recorder: recorder.cue(CLOCK + 1, "rest"))
    train = ["train", visit.runs[0].path, "--decoder", "csp", "--out"]
    assert call(*train, tmp_path / "a.npz") == 0
    assert load_model(tmp_path / "a.npz").decoder().classes == ("left_hand", "right_hand")
    assert call(*train, tmp_path / "b.npz", "--classes", "rest,left_hand") == 1
    assert "1 of rest" in capsys.readouterr().err
