"""The path that every device's samples take, on a clock that the test drives."""

import numpy as np
import pytest

from bci_online.sources import live
from bci_online.sources.checkup import check
from bci_online.sources.header import Header, StreamColumn
from bci_online.sources.layout import Naming
from bci_online.sources.profiles import load_profile
from calibration_free.model.file import load_model
from calibration_free.stream import StreamDecoder, Trial
from tests.support.eeg import HANDS, simulated

MOTOR = ("C3", "Cz", "C4")
NOISE = np.random.default_rng(0).normal(0, 10, (5000, 3))


class Device(live.LiveSource):
    """Delivers each of `reads`, a (time, samples, stamps), after a read that got nothing."""

    def __init__(self, monkeypatch, reads, labels=MOTOR, unit="", name="amp", **naming):
        self.clock = 0.0
        monkeypatch.setattr(live, "time", self)
        columns = tuple(StreamColumn(label, unit=unit) for label in labels)
        super().__init__(
            Header("lsl:amp", name, columns, 250.0, kind="Data"), Naming(**naming), None
        )
        self._reads = iter(reads)

    def monotonic(self):
        return self.clock

    def read(self, timeout):
        if (read := next(self._reads, None)) is None:
            return self._last_chunk()
        self.clock = read[0]
        self._bursts.push(0, self.clock)
        return self._chunk(*read[1:])

    def close(self):
        pass

    def all(self):
        chunks = list(iter(lambda: self.read(0), None))
        return (
            np.vstack([c.data for c in chunks]),
            np.concatenate([c.times for c in chunks]),
            chunks,
        )


def reads(data, stamps, size):
    return [
        (stamps[i : i + size][-1], data[i : i + size], stamps[i : i + size])
        for i in range(0, len(data), size)
    ]


@pytest.mark.parametrize("size", [120, 60])
def test_cytons_bursts_are_spread_and_every_trial_is_scored(monkeypatch, size):
    data, cues = simulated(HANDS * 3, MOTOR)
    index = np.arange(len(data))
    device = Device(monkeypatch, reads(data, 0.48 * (index // 120) + 2e-5 * (index % 120), size))
    eeg, times, chunks = device.all()
    np.testing.assert_allclose(np.diff(times), 1 / 250, rtol=0.03)
    assert not any(chunk.breaks for chunk in chunks) and device.fault is None
    decoder = StreamDecoder(load_model(), MOTOR, 250, windows=False)
    for onset, label in cues:
        decoder.cue(times[0] + onset, label)
    trials = [r for r in decoder.push(eeg, times) + decoder.finish() if isinstance(r, Trial)]
    assert [trial.probabilities is not None for trial in trials] == [True] * 6
    assert (
        "480 ms" in device.info.warnings[0] and "latency timer to 1 ms" in device.info.burst_advice
    )


@pytest.mark.parametrize(("size", "burst_s"), [(120, 0.48), (8, 0)])
def test_burst_length_is_measured_even_with_even_stamps(monkeypatch, size, burst_s):
    device = Device(monkeypatch, reads(NOISE, np.arange(5000) / 250, size))
    device.all()
    assert device.info.burst_s == pytest.approx(burst_s)
    assert bool(device.info.warnings) == bool(burst_s)


@pytest.mark.parametrize("naming", [{"profile": load_profile("unicorn")}, {"channels": MOTOR}])
def test_unicorns_counter_shows_lost_samples(monkeypatch, naming):
    raw = np.zeros((5000, 17))
    raw[:, :3], raw[:, 15] = NOISE, np.arange(5000)
    kept = ~np.isin(np.arange(5000) % 500, range(200, 225))
    sent = reads(raw[kept], np.flatnonzero(kept) / 250, 10)
    checkup = check(Device(monkeypatch, sent, [""] * 17, **naming), 20)
    assert (checkup.n_lost, checkup.n_received, checkup.fault) == (250, 4750, None)


def test_long_loss_is_a_break_at_the_next_sample(monkeypatch):
    numbers = np.r_[0:505, 605:1000]
    raw = np.c_[NOISE[numbers], numbers]
    chunks = Device(monkeypatch, reads(raw, numbers / 250, 10), (*MOTOR, "Counter")).all()[2]
    assert [(c.lost, c.times[i]) for c in chunks for i in c.breaks] == [(100, 605 / 250)]


@pytest.mark.parametrize("size", [1, 50])
@pytest.mark.parametrize(
    ("unit", "sent_as", "noted"),
    [("microvolts", 1e-6, True), ("microvolts", 1, False), ("-3", 1e-3, False), ("V", 1, True)],
)
def test_unit_is_judged_by_the_values(monkeypatch, size, unit, sent_as, noted):
    sent = reads(NOISE[:600] * sent_as, np.arange(600) / 250, size)
    device = Device(monkeypatch, sent, unit=unit, profile=load_profile("generic-lsl"))
    np.testing.assert_allclose(device.all()[0], NOISE[:600])
    assert any("read as" in warning for warning in device.info.warnings) == noted


def test_trigger_line_gives_its_markers_across_chunks(monkeypatch):
    levels = np.repeat([65535, 769, 65535, 0, 770], 10)
    sent = reads(np.c_[NOISE[:50], levels], np.arange(50) / 250, 3)
    chunks = Device(monkeypatch, sent, (*MOTOR, "Trigger")).all()[2]
    found = [(m.time, m.label, m.route.chosen) for chunk in chunks for m in chunk.markers]
    assert found == [(0.04, "769", True), (0.16, "770", True)]
