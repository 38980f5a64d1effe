"""A source stays with one sender on one computer. Other computers are imitated by their name."""

import time
from dataclasses import replace

import pylsl
import pytest

from bci_online.sources.cues import RunCues
from bci_online.sources.lsl import binding
from bci_online.sources.lsl.streams import Stream
from calibration_free.errors import InputError
from tests.support.outlets import collect, eeg_outlet, marker_outlet, unique, until

MOTOR = ("C3", "Cz", "C4")
HANDS = ("left_hand", "right_hand")


@pytest.fixture
def elsewhere(monkeypatch):
    """Return a function that makes an outlet seem to be on the computer `room-2`."""
    moved, of = set(), Stream.of

    def seen(record):
        return replace(of(record), host="room-2") if record.uid() in moved else of(record)

    monkeypatch.setattr(Stream, "of", seen)
    return lambda outlet: moved.add(outlet.get_info().uid()) or outlet


def sees(source, outlet):
    return outlet.get_info().uid() in {stream.uid for stream in source._network.streams()}


def next_chunk(source, outlet, value):
    """Send `value` until a chunk with samples comes."""

    def flows():
        outlet.push_sample([value] * 3)
        return chunk if len((chunk := source.read(0.05)).times) else None

    return until(flows)


def read_for(source, seconds, sending):
    """Return the chunks of so many seconds, in which each outlet sends its value."""
    chunks, end = [], time.monotonic() + seconds
    while time.monotonic() < end:
        for outlet, value in sending:
            outlet.push_sample([value] * 3)
        chunks.append(source.read(0.05))
        time.sleep(0.01)
    return chunks


@pytest.mark.parametrize(
    ("name", "old", "new", "left_open"),
    [
        ("amp", {"source_id": "same"}, {"source_id": "same"}, False),
        ("amp", {"source_id": "old"}, {"source_id": "new"}, False),
        ("amp", {"source_id": ""}, {"source_id": ""}, False),
        ("Anna's EEG", {}, {}, False),
        ("amp", {}, {"dtype": "double64"}, False),
        ("UN-2019", {}, {}, True),
    ],
)
def test_restarted_program_is_found_again_and_reported_once(connect, name, old, new, left_open):
    outlets = [eeg_outlet(name := unique(name), MOTOR, **old)]
    source = connect(f"lsl:{name}")
    outlets[0].push_sample([1] * 3)
    assert collect(source, 1)[0][0, 0] == 1
    if not left_open:
        outlets.clear()
    fresh = eeg_outlet(name, MOTOR, **new)
    chunk = next_chunk(source, fresh, 2)
    assert name in chunk.reconnected and 0 in chunk.breaks and (chunk.data == 2).all()
    assert not next_chunk(source, fresh, 2).reconnected


@pytest.mark.parametrize("change", [{"labels": MOTOR[::-1]}, {"dtype": "int32"}, {"sfreq": 500}])
def test_stream_that_returns_with_other_settings_is_not_read(connect, change):
    outlet = eeg_outlet(name := unique(), MOTOR)
    source = connect(f"lsl:{name}")
    del outlet
    changed = eeg_outlet(name, **({"labels": MOTOR} | change))
    assert "other channels or settings" in until(lambda: source.fault)
    assert not changed.have_consumers()


def test_another_computers_stream_is_never_taken(connect, elsewhere):
    ours = eeg_outlet(name := unique(), MOTOR)
    source = connect(f"lsl:{name}")
    del ours
    theirs = elsewhere(eeg_outlet(name, MOTOR))
    until(lambda: sees(source, theirs))
    chunks = read_for(source, 2 * binding.SILENCE_S, [(theirs, 2)])
    assert not any(len(chunk.times) for chunk in chunks) and not theirs.have_consumers()
    chunk = next_chunk(source, eeg_outlet(name, MOTOR), 1)
    assert chunk.reconnected and (chunk.data == 1).all()


def test_computer_with_our_name_and_another_clock_is_not_taken(connect, monkeypatch):
    ours = eeg_outlet(name := unique(), MOTOR)
    source = connect(f"lsl:{name}")
    del ours
    until(lambda: source.read(0.05) and source._reading.lost)

    def correction(inlet, timeout):
        if inlet is source._reading._inlet:
            raise RuntimeError("lost")
        return 5000.0

    monkeypatch.setattr(pylsl.StreamInlet, "time_correction", correction)
    theirs = eeg_outlet(name, MOTOR)
    assert "another computer" in until(lambda: source.fault)
    assert not theirs.have_consumers()


@pytest.mark.parametrize("sfreq", [250, 500])
def test_twin_is_ignored_while_ours_sends_and_afterwards(connect, sfreq):
    ours = eeg_outlet(name := unique(), MOTOR)
    source = connect(f"lsl:{name}")
    source._live = False  # these few samples have no rate
    twin = eeg_outlet(name, MOTOR, sfreq)
    chunks, uid = [], twin.get_info().uid()
    while uid not in source._binding._twins and len(chunks) < 3000:
        chunks += read_for(source, 0.1, [(ours, 1), (twin, 2)])
        assert source.fault is None
    del ours
    chunks += read_for(source, 1.5 * binding.SILENCE_S, [(twin, 2)])
    assert all((chunk.data == 1).all() and not chunk.reconnected for chunk in chunks)
    assert source.fault is None and not twin.have_consumers()


def test_only_chosen_streams_reach_a_patients_run_and_none_that_comes_later(connect, elsewhere):
    eeg = eeg_outlet(name := unique(), MOTOR)
    outlets = {
        "own": marker_outlet(f"{name}-markers"),
        "there": marker_outlet(unique("there")),
        "same id": elsewhere(marker_outlet(f"{name}-markers")),
    }
    source = connect(f"lsl:{name}")
    until(lambda: len(source.info.cue_routes) == 3)
    patients, casual = (RunCues(source.info, {}, HANDS, only) for only in (True, False))
    outlets["later"] = marker_outlet(unique("later"))
    until(lambda: len(source.info.cue_routes) == 4)
    eeg.push_sample([1] * 3)
    for label, outlet in outlets.items():
        outlet.push_sample([label])
    markers = collect(source, 1, n_markers=4)[2]
    assert [marker.label for marker in patients.admit(markers)] == ["own"]
    assert {marker.label for marker in casual.admit(markers)} == {"own", "there", "same id"}


def test_named_stream_is_chosen_tied_to_its_computer_and_reported_on_restart(connect, elsewhere):
    eeg, other = eeg_outlet(name := unique(), MOTOR), marker_outlet(unique("buttons"))
    here, there = marker_outlet(cues := unique("cues")), elsewhere(marker_outlet(cues))
    host = here.get_info().hostname()
    with pytest.raises(InputError, match=f"Several computers.*{cues}@room-2"):
        connect(f"lsl:{name}", cues_from=cues)
    source = connect(f"lsl:{name}", cues_from=f"{cues}@{host}")
    (route,) = RunCues(source.info, {}, HANDS, only_chosen=True).routes
    assert (route.name, route.host, route.chosen) == (cues, host, True)
    assert not other.have_consumers() and not there.have_consumers()
    del here
    here = marker_outlet(cues)
    assert cues in until(lambda: next_chunk(source, eeg, 1).reconnected)
    until(lambda: source.info.cue_routes == (route,))
    here.push_sample(["left_hand"])
    assert [(m.label, m.route) for m in collect(source, 0, 1)[2]] == [("left_hand", route)]


def test_restart_of_a_stream_that_was_not_chosen_is_no_reconnection(connect):
    eeg, cues = eeg_outlet(name := unique(), MOTOR), marker_outlet(other := unique("Anna's"))
    source = connect(f"lsl:{name}")
    (route,) = until(lambda: source.info.cue_routes)
    del cues
    _cues = marker_outlet(other)
    chunk = until(lambda: chunk if (chunk := next_chunk(source, eeg, 1)).rejoined else None)
    assert (chunk.rejoined, chunk.reconnected) == ((route,), "")


def test_missing_cue_stream_is_named_with_those_that_are_there(connect):
    _outlets = eeg_outlet(name := unique(), MOTOR), marker_outlet(there := unique("there"))
    with pytest.raises(InputError, match=f"No cues come from 'PsychoPy'.*{there}"):
        connect(f"lsl:{name}", cues_from="PsychoPy", wait=2)
