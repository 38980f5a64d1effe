import numpy as np
import pytest

from bci_online.cli import main
from bci_online.sources.base import Chunk, Source, SourceInfo
from bci_online.sources.checkup import check
from bci_online.sources.simulation.subject import SimulatedSubject
from tests.support.outlets import eeg_outlet


class Canned(Source):
    def __init__(self, data, times):
        self.info = SourceInfo("canned", ("C3", "Cz", "C4"), 250.0, "live")
        self._chunks = iter([Chunk(data, times)])

    def read(self, timeout):
        return next(self._chunks, None)

    def close(self):
        pass


def test_rate_jitter_and_gaps_are_measured():
    times = np.arange(2000) / 249 + np.random.default_rng(0).normal(0, 0.002, 2000)
    times[1500:] += 3
    checkup = check(Canned(SimulatedSubject(["C3", "Cz", "C4"], 250).samples(2000), times), 8)
    assert checkup.rate_hz == pytest.approx(249, abs=0.05)
    assert checkup.jitter_ms == pytest.approx(2, abs=0.2)
    assert checkup.n_jumps == 1


def test_installation_is_checked_and_a_silent_stream_is_named(capsys):
    _outlet = eeg_outlet("UN-1", 17, kind="Data")
    assert main(["doctor", "--duration", "2"]) == 0
    report = capsys.readouterr().out
    for topic in ("Data folder", "Models", "Profiles", "LSL", "BrainFlow", "Screen"):
        assert f"ok      {topic}" in report
    assert "Sound" in report
    assert "--profile unicorn" in report
    assert "'UN-1' sent no samples" in report


def test_one_source_is_measured(capsys):
    assert main(["doctor", "--source", "simulator", "--duration", "2"]) == 0
    report = capsys.readouterr().out
    assert "SIMULATED" in report and "measured 250.0 Hz" in report and "22 of 22 good" in report


def test_boards_and_profiles_are_listed(capsys):
    assert main(["doctor", "--boards"]) == main(["doctor", "--profiles"]) == 0
    report = capsys.readouterr().out
    assert "brainflow:cyton-daisy" in report and "0.55 x (C3 + C4)" in report
