import threading

import numpy as np
import pytest

from bci_online.gui.pages.source_file import FilePanel
from bci_online.gui.widgets import select
from bci_online.session.plan import Connection
from bci_online.sources.simulation.emulation import NeuroscanEmulator
from calibration_free.errors import InputError
from tests.bci_online.gui.conftest import operator as operator
from tests.support.outlets import eeg_outlet, marker_outlet, unique

CODES = {"1": "left_hand", "2": "right_hand"}


def test_cue_stream_is_heard_chosen_and_offered_again_for_the_patient(operator):
    _eeg, cues = eeg_outlet(name := unique(), ["C3", "C4"]), marker_outlet(other := unique("cues"))
    page = operator.choose_stream(name)
    panel = page.lsl
    operator.until(lambda: cues.have_consumers() and "none so far" in panel.heard.text())
    assert page.connection().options == {}
    panel.markers["left_hand"].setText("1")
    cues.push_sample(["1"])
    operator.until(lambda: "1 left_hand" in panel.heard.text())
    panel.cues_from.setCurrentIndex(1)
    assert page.connection().options["cues_from"].startswith(f"{other}@")
    panel.offer(Connection(f"lsl:{name}", events=CODES, options={"cues_from": other}))
    assert (page.connection().events, page.connection().options) == (CODES, {"cues_from": other})
    panel.offer(None)
    assert (page.connection().events, page.connection().options) == ({}, {})


def test_files_cues_are_counted_and_its_mapping_is_offered_again(operator, tmp_path):
    table = np.random.default_rng(0).normal(0, 10, (4000, 3)).round(2)
    table[:, 2] = 0
    table[[500, 1500, 2500], 2] = 7, 8, 7
    np.savetxt(path := tmp_path / "run.csv", table, "%g", ",", header="C3,C4,Marker", comments="")
    operator.page("source").file.rate.setValue(125)
    panel = operator.open_file(path)
    operator.until(lambda: panel.events)
    select(panel.events["7"], "left_hand")
    operator.until(lambda: panel.counts.text().endswith(": 2 left_hand."))
    select(panel.events["8"], "right_hand")
    operator.until(lambda: "2 left_hand, 1 right_hand" in panel.counts.text())
    events = panel.connection().events
    operator.qtbot.addWidget(fresh := FilePanel())
    fresh.rate.setValue(125)
    fresh.path.setText(str(path))
    fresh.inspect()
    operator.until(lambda: fresh.counts.text())
    assert fresh.connection().events == events and "last gave" in fresh.summary.text()


def test_neuroscan_connects_and_shows_impedances_and_a_cap_order_needs_a_tick(operator):
    emulator, done = NeuroscanEmulator("curry", port=0), threading.Event()
    sender = threading.Thread(target=lambda: [emulator.step() for _ in iter(done.is_set, True)])
    sender.start()
    try:
        page = operator.reaches("source")
        page.kinds.setCurrentRow(4)
        page.neuroscan.address.setText(emulator.server.spec.removeprefix("curry:"))
        operator.until(lambda: page.profile.count() > 1)
        select(page.profile, "neuroscan-acquire")
        with pytest.raises(InputError, match="not confirmed"):
            page.connection()
        page.order_checked.setChecked(True)
        operator.press("Connect")
        head = operator.reaches("signal").head
        operator.until(lambda: len(head.impedances) == 22)
        assert operator.bridge.connection.spec == emulator.server.spec
    finally:
        done.set()
        sender.join()
        emulator.close()
