import re
import subprocess
import sys

from bci_online.benchmark.rows import MEASURES
from bci_online.cli.benchmark import NAMES


def test_every_measure_can_be_asked_for():
    assert tuple(MEASURES) == NAMES


def test_it_prints_figures_beside_their_peers_and_leaves_no_record(home):
    command = [
        sys.executable,
        "-m",
        "bci_online",
        "benchmark",
        "--quick",
        "--only",
        "load",
        "start",
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    rows = [line.split("|")[1:-1] for line in done.stdout.splitlines()[3:]]
    assert len(rows) == 3 and "simulated EEG" in done.stdout
    for _, ours, peer, _, met in rows:
        assert float(re.match(r" [\d.]+", ours)[0]) > 0 and re.search(r"\d", peer)
        assert met.strip() in ("yes", "no")
    assert not home.exists()
