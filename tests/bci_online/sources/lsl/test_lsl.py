import numpy as np
import pylsl
import pytest

from bci_online.sources.base import now
from bci_online.sources.connect import describe_source, open_source
from bci_online.sources.lsl.markers import pair
from bci_online.sources.lsl.streams import Stream
from calibration_free.errors import InputError
from tests.support.outlets import collect, eeg_outlet, marker_outlet, unique, until

MOTOR = ("C3", "Cz", "C4")


def test_samples_and_stamps_arrive_unchanged_in_microvolts(connect):
    outlet = eeg_outlet(name := unique(), [*MOTOR, "EOG"], dtype="double64", unit="millivolts")
    source = connect("lsl")
    sent, stamps = np.arange(40_000.0).reshape(-1, 4), now() + np.arange(10_000) / 250
    outlet.push_chunk(sent, stamps.tolist())
    data, times, _ = collect(source, 10_000)
    assert (source.info.name, source.info.channels, source.info.origin) == (name, MOTOR, "live")
    np.testing.assert_array_equal(data, sent[:, :3] * 1000)
    np.testing.assert_array_equal(times, stamps)
    assert source.read(0).data.shape == (0, 3)


def test_fewer_samples_than_expected_still_come(connect):
    outlet = eeg_outlet(name := unique(), MOTOR)
    source = connect(f"lsl:{name}")
    source.expect(64)
    outlet.push_chunk(np.ones((5, 3)))
    assert collect(source, 5)[0].shape == (5, 3)


def test_openbci_bridge_that_sends_counts_is_scaled(connect):
    outlet = eeg_outlet(name := unique("obci_eeg1"), 8)
    source = connect(f"lsl:{name}", profile="openbci-cyton")
    outlet.push_sample([1e6] * 8)
    np.testing.assert_allclose(collect(source, 1)[0], 22352, rtol=1e-4)
    assert "counts" in source.info.warnings[0]


def test_marker_streams_are_joined_when_they_appear_but_never_our_own(connect):
    eeg, ours = eeg_outlet(name := unique(), MOTOR), marker_outlet("bci-online-markers-room2")
    source = connect(f"lsl:{name}")
    assert not source.info.has_cues
    words, codes = marker_outlet(unique("stimuli")), marker_outlet(unique("port"), "int32")
    until(lambda: words.have_consumers() and codes.have_consumers() and source.info.has_cues)
    until(lambda: len(source.info.cue_routes) == 2)
    eeg.push_sample([1, 2, 3], start := now())
    words.push_sample(["rechts ä".encode("cp1252")], start + 1)
    codes.push_sample([769], start + 2)
    markers = collect(source, 0, n_markers=2)[2]
    assert {(m.time, m.label) for m in markers} == {(start + 1, "rechts ä"), (start + 2, "769")}
    assert not ours.have_consumers()


def test_markers_of_another_headset_are_left_to_it():
    def stream(name, kind, source_id=""):
        markers = kind == "Markers"
        return Stream(name, kind, 1, 0 if markers else 250, markers, source_id, "pc", name, None)

    amp, amp2 = stream("amp", "EEG", "a"), stream("amp2", "EEG", "b")
    own, other = stream("amp-Markers", "Markers"), stream("amp2-Markers", "Markers")
    by_id, free = stream("triggers", "Markers", "b"), stream("PsychoPy", "Markers")
    streams = [amp, amp2, own, other, by_id, free]
    assert list(pair(amp, streams)) == [own, free]
    assert {s: r.own for s, r in pair(amp2, streams).items()} == {
        other: False,
        by_id: True,
        free: False,
    }


def test_missing_and_ambiguous_streams_list_what_is_there():
    _outlets = [eeg_outlet(name, MOTOR) for name in ("ward-1", "ward-2")]
    assert describe_source("lsl:WARD-1", wait=60).columns == MOTOR
    with pytest.raises(InputError, match=r"lsl:ward-1.*lsl:ward-2"):
        open_source("lsl")
    with pytest.raises(InputError, match=r"named 'ward-3'.*ward-1"):
        open_source("lsl:ward-3", wait=0)


def test_remote_clock_is_mapped_to_ours(connect, monkeypatch):
    monkeypatch.setattr(Stream, "is_local", False)
    monkeypatch.setattr(pylsl.StreamInlet, "time_correction", lambda *_: 100.0)
    outlet, markers = eeg_outlet(name := unique(), MOTOR), marker_outlet(f"{name}-markers")
    source = connect(f"lsl:{name}")
    until(lambda: source.info.has_cues)
    markers.push_sample(["left_hand"], theirs := now() - 100)
    outlet.push_sample([1, 2, 3], theirs)
    _, times, (marker,) = collect(source, 1, n_markers=1)
    assert times[0] == marker.time == theirs + 100


@pytest.mark.parametrize("source_id", ["MNE-LSL", "chosen by the user"])
def test_mne_lsl_player_counts_as_replayed_and_brings_its_cues(connect, source_id):
    import mne
    from mne_lsl.player import PlayerLSL

    raw = mne.io.RawArray(np.full((3, 2500), 2e-5), mne.create_info(list(MOTOR), 250, "eeg"))
    raw.set_annotations(mne.Annotations(np.arange(1, 9), 0.5, "right_hand"))
    with PlayerLSL(raw, name=(name := unique()), source_id=source_id, annotations=True):
        source = connect(f"lsl:{name}")
        data, _, (marker, *_) = collect(source, 20, n_markers=1)
    assert (source.info.channels, source.info.origin) == (MOTOR, "replayed")
    np.testing.assert_allclose(data, 20)
    assert (marker.label, marker.duration_s, marker.route.own) == ("right_hand", 0.5, True)
    assert source.info.has_cues
