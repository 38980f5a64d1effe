import io
import json
import shlex

import pytest

from bci_online.cli import main
from bci_online.records.store.patients import get_patient
from tests.support.visits import log_run, log_visit, store_visit


@pytest.fixture
def say(capsys):
    def run(*arguments, code=0):
        assert main(list(arguments)) == code
        return "".join(capsys.readouterr())

    return run


@pytest.fixture
def patients(say):
    return lambda line, code=0: " ".join(say("patients", *shlex.split(line), code=code).split())


def test_a_course_is_documented(patients):
    log_visit(armed_from=0)
    patients("scales --add 'Box and Block' 0 150")
    patients("edit P1 --side right --planned-visits 12 --score 'box and block' 14")
    assert "Box and Block on" in patients("show P1")
    dose = patients("dose P1")
    assert "1 of 12 planned visits" in dose
    assert "affected (right) 2 2 2 0" in dose
    patients("note P1 --text 'Red under the pad' --adverse skin")
    assert "Adverse event: skin Red under the pad" in patients("notes --search PAD")
    assert "No note" in patients("notes P1 --search wrist")


def test_mistakes_are_undone(patients, monkeypatch):
    log_run(None)
    log_visit("P2")
    for seed in range(2):
        store_visit(trials=2, adapt="cues", seed=seed)
    assert "redone" in patients("exclude P1 --visit 1 --reason 'loose cap'")
    assert "excluded: loose cap" in patients("show P1")
    patients("include P1 --visit 1")
    assert "from the pretrained" in patients("rollback P1 --model 'riemann + cues to visit 1'")
    assert "back in use" in patients("use-model P1 --model 'riemann + cues to visit 1'")
    patients("move P1 --visit last --to P2")
    patients(f"file P2 --recording {patients('unfiled').split()[0]}")
    assert "visit 1, run 2" in patients("show P2")
    patients("delete P2 --visit 1")
    patients("deleted P2 --bring-back 2")
    monkeypatch.setattr("sys.stdin", io.StringIO(""))
    assert "Nothing was deleted" in patients("deleted P2 --erase 1", code=1)
    assert "Erased" in patients("deleted P2 --erase 1 --yes")
    assert len(list(get_patient("P2").folder.glob("*.xdf"))) == 2


def test_a_record_from_creation_to_deletion_and_back(say, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "No patients yet" in say("patients")
    say("patients", "add", "P1", "--side", "left", "--protocol", "stroke", "--fugl-meyer", "21")
    run = ("--source", "simulator", "--speed", "100", "--trials", "2")
    say("run", "--headless", "--patient", "p1", *run)
    (listed,) = json.loads(say("patients", "--json"))
    assert (listed["id"], listed["visits"], listed["origin"]) == ("P1", 1, "simulated")
    assert ": 21" in say("patients", "show", "P1")
    say("export", "--all", "--format", "tables")
    assert "rest left_hand" in (tmp_path / "patients_tables" / "visits.csv").read_text("utf-8")
    say("patients", "backup", "all.zip")
    for typed in ("", "yes\n"):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        assert "Nothing was deleted" in say("patients", "delete", "P1", code=1)
    monkeypatch.setattr("sys.stdin", io.StringIO("P1\n"))
    say("patients", "delete", "P1")
    assert say("patients", "--json").strip() == "[]"
    say("patients", "restore", "all.zip")
    assert json.loads(say("patients", "list", "--json")) == [listed]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("report", "Name the patient"),
        ("report P9", "There is no patient 'P9'"),
        ("report P1 --visit 2", "no visit 2"),
        ("export --patient P1 --format edf --visit 3", "no visit 3"),
        ("patients add p1", "already a patient"),
        ("patients add P2 --fugl-meyer 70", "0 to 66"),
        ("patients edit P1 --protocol nothing", "no protocol 'nothing'"),
        ("patients edit P1 --date 2025-01-01", "the day of a score"),
        ("patients edit P1 --planned-visits 0", "1 to 1000"),
        ("patients edit P1 --score grip 3", "no scale 'grip'"),
        ("patients edit P1 --notes a\x07b", "control character after 'a'"),
        ("patients scales --add grip 5 1", "not a range"),
        ("patients note P1 --adverse itch", "no adverse event"),
        ("patients delete P1 --run 1 --yes", "Name the visit"),
        ("patients move P1 --visit 1 --run 2 --to P1", "no run 2"),
        ("patients move P1 --visit 1 --to P1", "in this record already"),
        ("patients deleted P1 --erase 1", "Nothing deleted"),
        ("patients file P1 --recording x.xdf", "not among the runs"),
        ("patients use-model P1 --model x", "no own model"),
        ("patients update P1", "needs two visits"),
        ("patients rollback P1", "nothing to undo"),
        ("patients restore nothing.zip", "There is no file"),
    ],
)
def test_a_mistake_gets_one_line(arguments, message, capsys):
    log_visit()
    assert main(arguments.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
