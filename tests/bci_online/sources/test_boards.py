import time

import numpy as np
import pytest

from bci_online.sources import boards
from bci_online.sources.base import BoardSettings, MappingNeeded, now
from bci_online.sources.connect import boards as list_boards
from bci_online.sources.connect import describe_source, open_source
from bci_online.sources.profiles import load_profile
from calibration_free.errors import InputError
from tests.support.outlets import collect, until


def playback(folder, board_id):
    """Write 100 samples as that board would, with one marker."""
    rows = boards.brainflow().BoardShim.get_board_descr(board_id)
    table = np.zeros((100, rows["num_rows"]))
    eeg = np.random.default_rng(0).normal(0, 10, (100, len(rows["eeg_channels"]))).round(3)
    table[:, rows["eeg_channels"]] = eeg
    table[:, rows["timestamp_channel"]] = time.time() + np.arange(100) / rows["sampling_rate"]
    table[40, rows["marker_channel"]] = 769
    np.savetxt(folder / "board.csv", table, "%.6f", "\t")
    return BoardSettings(file=str(folder / "board.csv"), master_board=str(board_id)), eeg


@pytest.mark.parametrize("name", ["synthetic", "-1", "SYNTHETIC_BOARD"])
def test_synthetic_board_counts_as_simulated_and_runs_on_the_lsl_clock(connect, name):
    before = now()
    source = connect(f"brainflow:{name}")
    data, times, _ = collect(source, 20)
    assert source.info.origin == "simulated"
    assert data.shape[1] == 16 and "C3" in source.info.channels
    assert before - 0.1 < times[0] <= times[-1] < now() + 0.1


@pytest.mark.parametrize(
    ("board_id", "profile"), [(8, "unicorn-brainflow"), (0, "openbci-cyton"), (2, "openbci-daisy")]
)
def test_each_headset_plays_back_with_its_profile(connect, tmp_path, board_id, profile):
    settings, eeg = playback(tmp_path, board_id)
    assert describe_source("brainflow:playback", board=settings).profile == profile
    source = connect("brainflow:playback", board=settings, profile=profile)
    data, times, markers = collect(source)
    assert (source.info.origin, source.info.channels) == (
        "replayed",
        load_profile(profile).channels,
    )
    np.testing.assert_allclose(data, eeg)
    assert [(m.time, m.label) for m in markers] == [(times[40], "769")]


def test_cytons_default_placement_is_not_assumed():
    with pytest.raises(MappingNeeded, match="openbci-cyton"):
        open_source("brainflow:cyton")
    assert not {b.name: b for b in list_boards()}["unicorn"].needs_mapping


def test_mistakes_are_named(tmp_path):
    settings, _ = playback(tmp_path, 0)
    for spec, board, named in [
        ("brainflow:unicron", BoardSettings(), "unicorn"),
        ("brainflow:cyton", BoardSettings(), "--serial-port"),
        ("brainflow:playback", BoardSettings(), "--master-board"),
        ("brainflow:playback", BoardSettings(master_board="cyton"), "--file"),
        ("brainflow:playback", BoardSettings(file=settings.file, master_board="8"), "19 columns"),
    ]:
        with pytest.raises(InputError, match=named):
            open_source(spec, board=board, channels=["C3", "C4"])


def test_second_connection_is_refused_and_spares_the_first(connect):
    first = connect("brainflow:synthetic")
    with pytest.raises(InputError, match="already"):
        connect("brainflow:synthetic")
    assert len(collect(first, 100)[1]) >= 100


def test_board_that_falls_silent_is_connected_again(connect, monkeypatch):
    monkeypatch.setattr(boards, "_SILENCE_S", 0.2)
    source = connect("brainflow:synthetic")
    source._board.stop_stream()
    stopped = now()
    source.read(0)
    chunk = until(lambda: chunk if (chunk := source.read(0.05)).reconnected else None)
    assert chunk.times[0] > stopped and "synthetic" in chunk.reconnected


@pytest.mark.parametrize(("board_id", "step", "wrap"), [(0, 1, 256), (2, 2, 256), (8, 1, 10**6)])
def test_package_numbers_show_lost_samples(connect, tmp_path, board_id, step, wrap):
    settings, _ = playback(tmp_path, board_id)
    table = np.loadtxt(settings.file)
    table[:, 0 if board_id != 8 else 15] = (200 + step * np.r_[0:50, 75:125]) % wrap
    np.savetxt(settings.file, table, "%.6f", "\t")
    source = connect("brainflow:playback", board=settings, channels=["C3", "C4"])
    assert sum(chunk.lost for chunk in iter(lambda: source.read(0.05), None)) == 25
