import numpy as np

from bci_online.sources.simulation.subject import SimulatedSubject
from tests.test_doc_examples import examples
from tools.testdata.generated_data import write_edf


def test_the_documented_example_finds_a_simulated_effort(tmp_path, monkeypatch, capsys):
    cap = ("C3", "Cz", "C4")
    subject = SimulatedSubject(cap, 250, seed=2)
    resting = subject.samples(20 * 250)
    subject.imagine("right_hand")
    write_edf(tmp_path / "run.edf", np.vstack((resting, subject.samples(5 * 250))), cap, 250)
    monkeypatch.chdir(tmp_path)
    exec(examples("effort.md", "python")[0], {})
    assert 21.5 <= float(capsys.readouterr().out.split()[2]) < 23
