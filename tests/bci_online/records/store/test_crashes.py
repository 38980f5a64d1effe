import multiprocessing
import random
import time

import pytest
import pyxdf

from bci_online.cli import main
from bci_online.records.store.overview import overviews
from bci_online.records.store.patients import delete_patient, get_patient
from bci_online.records.store.visit_store import get_visit
from calibration_free import InputError
from tests.support.visits import pdf_text

QUICK = "baseline_s = 0\nfixation_s = 0.2\ncue_s = 0.2\ntask_s = 1\ngap_min_s = 0\ngap_max_s = 0\n"


@pytest.fixture
def start(tmp_path):
    """Return a function that starts a visit in a process of its own."""
    from tests.support.crash import run_visit

    forks = "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if forks else "spawn")
    context.set_forkserver_preload(["tests.support.crash"])
    protocol = tmp_path / "quick.toml"
    protocol.write_text(f"trials = 500\n{QUICK}")
    processes = []

    def begin(home):
        samples = context.RawValue("q", 0)
        arguments = (home, ["--protocol", str(protocol)], samples)
        processes.append(context.Process(target=run_visit, args=arguments))
        processes[-1].start()
        return processes[-1], samples

    yield begin
    for process in processes:
        process.kill()
        process.join()


def wait_for(process, samples, count):
    deadline = time.monotonic() + 200
    while samples.value < count:
        assert process.is_alive()
        assert time.monotonic() < deadline
        time.sleep(0.003)


def test_twenty_kills_lose_less_than_a_second_each(start, tmp_path, monkeypatch, capsys):
    moments = sorted(random.Random(5).sample(range(1, 1500), 20))  # in samples
    for first in range(0, 20, 5):
        batch = {moment: start(tmp_path / str(moment)) for moment in moments[first : first + 5]}
        for moment, (process, samples) in batch.items():
            wait_for(process, samples, moment)
            process.kill()
            process.join()
        for moment, (_, samples) in batch.items():
            monkeypatch.setenv("BCI_ONLINE_HOME", str(tmp_path / str(moment)))
            (row,) = overviews()
            assert row.last_status == "interrupted"
            (run,) = get_visit(row.patient, 1).runs
            kept = len(pyxdf.load_xdf(run.path)[0][0]["time_stamps"])
            assert samples.value - run.header.sfreq <= kept <= samples.value
            assert run.duration_s == pytest.approx(kept / run.header.sfreq, abs=0.01)
    assert run.score.decided
    for moment in (moments[0], moments[-1]):
        monkeypatch.setenv("BCI_ONLINE_HOME", str(tmp_path / str(moment)))
        pdf = tmp_path / f"{moment}.pdf"
        assert main(["report", "P1", "--visit", "last", "--out", str(pdf)]) == 0
        assert "This visit was interrupted" in pdf_text(pdf)
    main(["patients"])
    assert "last visit interrupted" in capsys.readouterr().out


def test_a_second_copy_is_refused_and_harms_nothing(start, home, capsys):
    process, samples = start(home)
    wait_for(process, samples, 1)
    assert main(["run", "--headless", "--source", "simulator", "--patient", "P2"]) == 1
    assert "Another copy of bci-online is already running" in capsys.readouterr().err
    assert [(row.patient.id, row.last_status) for row in overviews()] == [("P1", "running")]
    with pytest.raises(InputError, match="in progress"):
        delete_patient(get_patient("P1"))
    wait_for(process, samples, samples.value + 100)
