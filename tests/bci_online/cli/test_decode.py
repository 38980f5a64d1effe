import csv
import subprocess
import sys

import pytest

from bci_online.cli import main

EVENTS = ["--events", "T1=left_hand,T2=right_hand"]


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


@pytest.fixture
def runs(real_data):
    return [str(real_data(f"eegmmidb/S007R{run}.edf")) for run in ("04", "08")]


def test_decode_writes_a_row_for_each_cue_and_step(runs, tmp_path, capsys):
    out, windows = tmp_path / "trials.tsv", tmp_path / "windows.tsv"
    assert main(["decode", *runs, *EVENTS, "--out", str(out), "--windows", str(windows)]) == 0
    trials, steps = rows(out), rows(windows)
    assert list(trials[0]) == ["file", "onset_s", "cue", "decision", "p_left_hand", "p_right_hand"]
    assert [row["file"] for row in trials] == [runs[0]] * 15 + [runs[1]] * 15
    assert float(trials[15]["onset_s"]) == 4.2
    assert all(float(row[f"p_{row['decision']}"]) >= 0.5 for row in trials)
    assert list(steps[0]) == ["file", "time_s", "p_left_hand", "p_right_hand"]
    assert 15 * 250 < len(steps) <= 16 * 250
    said = capsys.readouterr()
    assert "30 of 30 trials" in said.out
    assert "guessing gives 50%" in said.out
    assert "flat" not in said.err  # the files end in a moment of zeros

    assert main(["decode", runs[0], *EVENTS, "--out", str(out)]) == 0
    assert rows(out) == trials[:15]


def test_decode_never_replaces_a_recording(runs, capsys):
    assert main(["decode", runs[0], *EVENTS, "--out", runs[1]]) == 1
    assert "not a table of decisions" in capsys.readouterr().err
    assert main(["inspect", runs[1]]) == 0


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        ([], "--events"),
        ([*EVENTS, "--model", __file__], "damaged"),
        ([*EVENTS, "--channels", "one,two,three"], "one, two, three"),
        ([*EVENTS, "--channels", "Fp1,Fp2,O1"], "C3 or C4"),
        ([*EVENTS, "--interval", "3", "1"], "interval"),
        (["nowhere.edf", *EVENTS], "nowhere.edf"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(runs, tmp_path, capsys, extra, words):
    assert main(["decode", runs[0], *extra, "--out", str(tmp_path / "t.tsv")]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert not (tmp_path / "t.tsv").exists()


def test_a_bad_flag_gets_one_line(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["decode", "a.edf", "--out", "t.tsv", "--events", "T1"])
    (line,) = capsys.readouterr().err.splitlines()
    assert "LABEL=CLASS" in line


def test_models_lists_them_and_shows_a_card(capsys):
    assert main(["models"]) == 0
    assert "riemann (default)" in capsys.readouterr().out
    assert main(["models", "riemann"]) == 0
    assert "Attribution License" in capsys.readouterr().out


def test_help_loads_nothing_heavy():
    code = (
        "import contextlib, sys; from bci_online.cli import main\n"
        "with contextlib.suppress(SystemExit): main(['--help'])\n"
        "sys.exit(bool({'numpy', 'PyQt6', 'pylsl'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0
