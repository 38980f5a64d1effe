from types import SimpleNamespace

import numpy as np
import pytest

from bci_online.records.recording.recorder import Recorder, RunHeader
from tools.measure.soak import PARTS, Soak, count_faults, judge


@pytest.mark.parametrize(
    ("slower", "leak", "failed"), [(0, 0, []), (0.2, 0, ["latency"]), (0, 2, ["memory"])]
)
def test_growth_fails_the_soak(slower, leak, failed):
    latencies = [[0.001 * (1 + slower * part)] * 5 for part in range(PARTS)]
    memory = [[200 + leak * part, 200 + leak * (part + 1)] for part in range(PARTS)]
    findings = judge(Soak(1000, latencies, memory), lost=0, wrong=0)
    assert [text.split(":")[0] for text, passed in findings if not passed] == failed


@pytest.mark.parametrize(("dropped", "faults"), [([], (0, 0)), ([240], (1, 9))])
def test_a_lost_sample_is_found(dropped, faults):
    loop = np.random.default_rng(0).normal(size=(100, 2)).astype(np.float32)
    kept = np.delete(np.arange(250), dropped)
    recorder = Recorder(RunHeader(("C3", "C4"), 250, ("a", "b"), "simulated"))
    recorder.eeg(loop[kept % 100], kept / 250)
    recorder.close()
    assert count_faults(recorder.path, SimpleNamespace(loop=loop, sent=250)) == faults
