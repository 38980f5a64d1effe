"""The examples of the manual, run as printed."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np

from bci_online.outputs.settings import OutputSettings
from bci_online.session.engine import Engine
from bci_online.session.protocol.definition import load_protocol
from bci_online.session.run import RunSettings
from bci_online.session.self_paced.board import ChoiceBoard, load_menu
from bci_online.sources.simulation.source import SimulatedSource
from bci_online.sources.simulation.subject import SimulatedSubject
from tests.support.engine import CAP
from tools.testdata.generated_data import write_edf


def examples(page, language):
    text = (Path(__file__).parents[1] / "docs" / page).read_text(encoding="utf-8")
    return re.findall(f"```{language}\n(.*?)```", text, re.DOTALL)


def test_the_pylsl_client_hears_a_command():
    client = examples("control.md", "python")[0]
    assert len(client.splitlines()) <= 10
    with Engine(SimulatedSource(speed=10)) as engine:
        engine.arm(OutputSettings(lsl=True, test_mode=True))
        engine.start_run(RunSettings(load_protocol("free")))
        engine.set_sensitivity(1)
        engine.on_change = lambda state: engine.imagine(
            "left_hand" if state.run and state.run.elapsed_s % 12 > 8 else None
        )
        engine.start()
        with subprocess.Popen([sys.executable, "-c", client], stdout=subprocess.PIPE) as child:
            try:
                assert any(line.split() == [b"left", b"test"] for line in child.stdout)
            finally:
                child.kill()


def test_the_decoder_runs_in_someone_else_s_loop(tmp_path, monkeypatch, capsys):
    person = SimulatedSubject(CAP, 250)
    resting = person.samples(250 * 20)
    person.imagine("right_hand")
    write_edf(tmp_path / "run.edf", np.vstack((resting, person.samples(250 * 4))), CAP, 250, [])
    monkeypatch.chdir(tmp_path)
    exec(examples("control.md", "python")[1], {})
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) > 200 and lines[-1].endswith("right_hand")


def test_the_protocol_and_the_menu_load(tmp_path):
    for page in ("protocols", "control"):
        (tmp_path / f"{page}.toml").write_text(examples(f"{page}.md", "toml")[0], encoding="utf-8")
    assert load_protocol(tmp_path / "protocols.toml").words("paused") == "Pausa"
    assert ChoiceBoard(load_menu(tmp_path / "control.toml")).choose("left") == "Ja"


def test_the_python_example_decides_its_trial(capsys):
    exec(examples("decoding.md", "python")[0], {})
    assert re.fullmatch(
        r"left_hand (left|right)_hand \[0\.\d+ +0\.\d+ *\]\n", capsys.readouterr().out
    )
