import io
import json

import pytest

from bci_online.cli import main
from tests.support.visits import store_visit


def test_a_record_from_creation_to_deletion_and_back(capsys, tmp_path, monkeypatch):
    def say(*arguments, code=0):
        assert main(list(arguments)) == code
        return "".join(capsys.readouterr())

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
        ("patients update P1", "needs two visits"),
        ("patients rollback P1", "nothing to undo"),
        ("patients restore nothing.zip", "There is no file"),
    ],
)
def test_a_mistake_gets_one_line(arguments, message, capsys):
    store_visit(trials=2)
    assert main(arguments.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
