"""The examples of the manual, run as printed."""

import re
import shutil
import subprocess
import sys
import threading
from itertools import islice
from pathlib import Path

import numpy as np

from bci_online.outputs.settings import OutputSettings
from bci_online.session.engine import Engine
from bci_online.session.protocol.definition import load_protocol
from bci_online.session.run import RunSettings
from bci_online.session.self_paced.menu import load_menu
from bci_online.sources.simulation.source import SimulatedSource
from bci_online.sources.simulation.subject import SimulatedSubject
from tests.support.engine import CAP
from tools.testdata.generated_data import write_edf


def examples(page, language):
    text = (Path(__file__).parents[1] / "docs" / page).read_text(encoding="utf-8")
    return re.findall(f"```{language}\n(.*?)```", text, re.DOTALL)


def example_with(text):
    (found,) = [code for code in examples("python.md", "python") if text in code]
    return found


def test_the_pylsl_client_hears_a_command():
    client = examples("control.md", "python")[0]
    assert len(client.splitlines()) <= 10
    with Engine(SimulatedSource(speed=10)) as engine:
        engine.start_run(RunSettings(load_protocol("free")))
        engine.arm(OutputSettings(lsl=True, test_mode=True))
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
    exec(example_with("recording.chunks"), {})
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) > 200 and lines[-1].endswith("right_hand")


def test_the_protocol_and_the_menu_load(tmp_path):
    for page in ("protocols", "control"):
        (tmp_path / f"{page}.toml").write_text(examples(f"{page}.md", "toml")[0], encoding="utf-8")
    assert load_protocol(tmp_path / "protocols.toml").words("paused") == "Pausa"
    assert load_menu(tmp_path / "control.toml").items()[0].label == "Ja"


def test_the_chooser_example_chooses(capsys):
    exec(example_with("Chooser(8)"), {})
    assert capsys.readouterr().out == "5\n"


def test_the_python_example_decides_its_trial(capsys):
    exec(example_with("decoder.finish"), {})
    assert re.fullmatch(
        r"left_hand (left|right)_hand \[0\.\d+ +0\.\d+ *\]\n", capsys.readouterr().out
    )


def test_an_mne_lsl_stream_feeds_the_decoder():
    from mne_lsl.lsl import StreamInfo, StreamOutlet

    info = StreamInfo("MyAmplifier", "EEG", len(CAP), 250, "float32", "example")
    info.set_channel_names(list(CAP))
    info.set_channel_types("eeg")
    info.set_channel_units("microvolts")
    outlet, person = StreamOutlet(info), SimulatedSubject(CAP, 250)
    # The example's own 2 s of searching are too few on a busy computer.
    code = example_with("StreamLSL").replace("connect(", "connect(timeout=60, ")
    done = threading.Event()

    def send():
        while not done.wait(0.02):
            outlet.push_chunk(person.samples(5).astype("float32"))

    sender = threading.Thread(target=send)
    sender.start()
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as child:
        try:
            decided = (line.strip() for line in child.stdout if line.strip().endswith("_hand"))
            assert len(list(islice(decided, 16))) == 16
        finally:
            child.kill()
            done.set()
            sender.join()


def test_a_file_and_a_data_set_are_read(real_data, tmp_path, monkeypatch, capsys):
    shutil.copy(real_data("eegmmidb/S001R04.edf"), tmp_path)
    monkeypatch.chdir(tmp_path)
    exec(example_with("load_dataset"), names := {})
    assert names["first_second"].shape == (160, 64)
    assert capsys.readouterr().out.split() == ["S001", "1", "1"]
