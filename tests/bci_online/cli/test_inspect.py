import json

import numpy as np
import pytest

from bci_online.cli import main
from tools.testdata.generated_data import write_edf

TRIGGERS = {"1": 7, "2": 1, "4": 1}
FORMATS = [  # file, channels, rate, samples, some events
    ("xdf/mi_openbci_3class.xdf", 16, 125, 53600, {"1": 20, "2": 20, "3": 20}),
    ("xdf/empty_streams.xdf", 1, 1, 10, {}),
    ("gdf/biosig_sample.gdf", 4, 256, 97419, {"769": 20, "770": 20}),
    ("bdf/test_bdf_stim_channel.bdf", 3, 500, 5000, TRIGGERS),
    ("curry/test_bdf_stim_channel Curry 7.dat", 3, 500, 5000, TRIGGERS),
    ("brainvision/test.vhdr", 26, 1000, 7900, {"Stimulus/S255": 5}),
    ("cnt/neuroscan_scan41_short.cnt", 128, 400, 3070, {"7": 3, "109": 2}),
    ("gtec/UnicornRecorder_20210125_144721.csv", 8, 250, 10248, {}),
    ("gtec/grecorder_hiamp_eog.hdf5", 2, 512, 55891, {"trialLaptop": 20}),
    ("openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt", 8, 250, 22490, {}),
    ("openvibe/graz_mi_3ch.csv", 3, 250, 34024, {"769": 7, "770": 3, "786": 10}),
    ("brainflow/ganglion_emg.csv", 4, 200, 2992, {}),
    ("eegmmidb_128hz_S088R10.edf", 64, 128, 15872, {"T1": 10, "T2": 9}),
    ("keirn_subject1_baseline_trial1.dat", 6, 250, 2500, {}),
]


@pytest.fixture
def inspect(capsys):
    def run(path, *options):
        assert main(["inspect", str(path), "--json", *options]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize(("name", "channels", "sfreq", "samples", "events"), FORMATS)
def test_real_files(real_data, inspect, name, channels, sfreq, samples, events):
    summary = inspect(real_data(f"formats/{name}"))
    assert (len(summary["channels"]), summary["sfreq"]) == (channels, sfreq)
    assert summary["duration_s"] == pytest.approx(samples / sfreq, rel=0.002)
    assert events.items() <= summary["events"].items()


def test_a_real_clock_reset_loses_no_marker(real_data, inspect):
    summary = inspect(real_data("formats/xdf/clock_resets.xdf"))
    assert (len(summary["channels"]), summary["sfreq"]) == (8, 100)
    assert sum(summary["events"].values()) == 175


def test_a_missing_side_file_is_named(real_data, capsys):
    assert main(["inspect", str(real_data("formats/eeglab/test_raw_h5.set"))]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "test_raw_h5.fdt" in line


def test_only_a_profile_names_the_unicorns_electrodes(real_data, inspect):
    path = real_data("formats/gtec/UnicornRecorder_20210125_144721.csv")
    assert "C3" not in inspect(path)["channels"]
    assert inspect(path, "--profile", "unicorn")["channels"][:4] == ["Fz", "C3", "Cz", "C4"]


def test_the_text_says_what_decoding_still_needs(tmp_path, capsys):
    data = np.random.default_rng(0).normal(0, 10, (500, 2))
    write_edf(path := tmp_path / "a.edf", data, ["C3", "C3"], 250, [(1.0, "T1")])
    main(["inspect", str(path)])
    text = capsys.readouterr().out
    assert "More than one channel is labelled C3" in text and "--events" in text
    main(["inspect", str(path), "--channels", "C3,C4", "--events", "T1=left_hand"])
    assert "1 x T1 (left_hand)" in capsys.readouterr().out
