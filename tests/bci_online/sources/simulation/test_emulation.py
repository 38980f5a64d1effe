from contextlib import contextmanager

import numpy as np
import pytest

from bci_online.sources.connect import discover
from bci_online.sources.profiles import load_profile, profile_names
from bci_online.sources.simulation.emulation import EMULATIONS, HeadsetEmulator
from bci_online.sources.simulation.source import CHANNELS
from calibration_free.model.file import load_model
from calibration_free.signal.montage import standard_names
from calibration_free.stream import StreamDecoder, Trial
from tests.support.outlets import PATIENCE_S, collect, marker_outlet, until


@contextmanager
def emulating(*args, **options):
    headset = HeadsetEmulator(*args, **options)
    try:
        yield headset
    finally:
        headset.close()


def test_every_profile_with_an_lsl_route_is_emulated():
    assert set(profile_names()) - set(EMULATIONS) == {"unicorn-brainflow", "neuroscan-f11"}


@pytest.mark.parametrize("name", EMULATIONS)
def test_headset_is_recognised_and_decodes(connect, name):
    with emulating(name, speed=1000, cues=True) as headset:
        (found,) = until(discover)
        assert (found.profile, found.origin) == (headset.profile, "simulated")
        source = connect(found.spec, profile=headset.profile)
        headset.server.wait_for_reader(PATIENCE_S)
        while headset.sent_s < 46:
            headset.step()
        info = source.info
        data, times, markers = collect(source, 45 * info.sfreq, n_markers=5)
    worn = standard_names(load_profile(headset.profile).channels or CHANNELS)
    assert info.channels == (worn[:-1] if name == "gusbamp-recoverix" else worn)
    assert found.needs_mapping == (EMULATIONS[name].labels in ("none", "numbers"))

    decoder = StreamDecoder(load_model(), info.channels, info.sfreq, windows=False)
    for marker in markers:
        decoder.cue(marker.time, marker.label)
    trials = [result for result in decoder.push(data, times) if isinstance(result, Trial)]
    assert len(trials) == 5
    assert sum(trial.decision == trial.cue for trial in trials) >= 4
    assert 2 < np.median(decoder.quality.rms_uv) < 20
    assert decoder.quality.problems() == []


def test_marker_stream_without_cues_does_not_promise_any(connect):
    with emulating("gusbamp-stroke") as headset:
        source = connect(f"lsl:{headset.server.header.name}", profile="gusbamp-stroke")
        until(lambda: source._markers.routes)
        assert not source.info.has_cues and not source.info.cue_routes


def test_person_follows_the_cues_of_a_run():
    cues = marker_outlet("bci-online-markers")
    with emulating("generic-lsl", speed=20) as headset:
        imagined = []
        headset._source.imagine = imagined.append
        until(lambda: headset.step() or cues.have_consumers())
        cues.push_sample(["left_hand"])
        until(lambda: headset.step() or "left_hand" in imagined)
        until(lambda: headset.step() or imagined[-1] is None)
    assert set(imagined) == {"left_hand", None}
