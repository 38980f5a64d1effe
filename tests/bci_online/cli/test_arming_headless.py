"""What guards the outputs of a run in the terminal."""

import signal
from unittest.mock import Mock

import pytest

from bci_online.cli import headless, main
from tests.support.engine import UdpReceiver


@pytest.mark.parametrize("origin", ["simulated", "replayed"])
def test_a_file_or_the_simulator_is_not_armed_without_test_mode(capsys, tmp_path, origin):
    source = "simulator"
    if origin == "replayed":
        source = f"file:{(path := tmp_path / 'eeg.csv')}"
        rows = (f"{n / 250},{n % 7},{n % 11},{n % 13}" for n in range(1000))
        path.write_text("\n".join(["time,C3,Cz,C4", *rows]))
    with UdpReceiver() as udp:
        run = ["run", "--headless", "--source", source, "--duration", "1"]
        assert main([*run, "--arm", f"udp:{udp.address}"]) == 1
    assert f"cannot be armed on {origin} EEG" in capsys.readouterr().err and not udp.heard


def test_a_signal_disarms_before_anything_else():
    controller = Mock()
    with headless._catching_signals(controller) as caught:
        signal.raise_signal(signal.SIGINT)
    assert caught == [signal.SIGINT] and controller.disarm.called
