import mne
import numpy as np
import pytest

from calibration_free.errors import InputError
from calibration_free.recordings.read import read_recording
from tools.testdata.generated_exports import bci2000_bytes

DATA = np.random.default_rng(0).normal(0, 20, (1000, 3)).round(1)
STATES = {"SourceTime": np.arange(1000), "StimulusCode": np.repeat([0, 2, 0, 1025], 250)}


def written(folder, names=("C3", "EOG", "EEG%20C4"), **options):
    (folder / "a.dat").write_bytes(bci2000_bytes(DATA, names, 250, STATES, **options))
    return folder / "a.dat"


@pytest.mark.parametrize("gain", ["0.1", "0.1muV", "1e-4mV"])
@pytest.mark.parametrize("form", ["", "int16", "int32", "float32"])
def test_gains_offsets_and_states(tmp_path, form, gain):
    recording = read_recording(written(tmp_path, form=form, gain=gain))
    assert (recording.channels, recording.sfreq, recording.warnings) == (("C3", "C4"), 250, ())
    np.testing.assert_allclose(recording.read(7, 1000), DATA[7:, [0, 2]], atol=1e-6)
    assert [(event.onset_s, event.label) for event in recording.events] == [(1, "2"), (3, "1025")]


def test_mne_finds_the_same_events_in_the_generated_file(tmp_path):
    raw = mne.io.read_raw_bci2k(written(tmp_path), preload=True, verbose="error")
    assert mne.find_events(raw, verbose="error")[:, [0, 2]].tolist() == [[250, 2], [750, 1025]]


def test_no_names_too_many_names_and_a_cut(tmp_path):
    path = written(tmp_path, names=())
    path.write_bytes(path.read_bytes()[:-3])
    recording = read_recording(path)
    assert recording.channels[0] == "Channel 1" and recording.n_samples == 999
    with pytest.raises(InputError, match="4 channel labels but has 3"):
        read_recording(written(tmp_path, names=("Fz", "C3", "Cz", "C4")))
