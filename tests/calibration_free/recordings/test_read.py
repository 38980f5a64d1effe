"""Binary formats, written here by other people's writers and read back."""

import pickle
import struct
import tracemalloc

import edfio
import mne
import numpy as np
import pytest
from scipy.io import savemat

from calibration_free.errors import InputError
from calibration_free.recordings.read import FILE_SUFFIXES, read_recording
from tools.testdata.generated_data import write_edf, write_gdf

DATA = np.random.default_rng(0).normal(0, 20, (1000, 4))
LABELS = ["EEG C3-REF", "EOG left", "CZ", "T4"]


def raw():
    info = mne.create_info(LABELS, 250, "eeg")
    made = mne.io.RawArray(DATA.T * 1e-6, info, first_samp=500, verbose="error")
    return made.set_annotations(mne.Annotations([1.0, 3.0], 0, ["769", "770"]))


def exported(path):
    made = mne.io.RawArray(DATA.T * 1e-6, raw().info, verbose="error")
    made.set_annotations(mne.Annotations([1.0, 3.0], 0, ["769", "770"]))
    made.export(path, verbose="error")


WRITERS = {
    "a.edf": exported,
    "a.bdf": exported,
    "a.vhdr": exported,
    "a.set": exported,
    "a.fif": lambda path: raw().save(path, verbose="error"),
    "a.fif.gz": lambda path: raw().save(path, verbose="error"),
    "a.gdf": lambda path: write_gdf(path, DATA, LABELS, 250, [(250, 769), (750, 770)]),
    "Ünï code.EDF": lambda path: write_edf(path, DATA, LABELS, 250, [(1, "769"), (3, "770")]),
}


def events(recording):
    return [(round(e.onset_s, 3), e.label.rpartition("/")[2]) for e in recording.events]


def signal(label, values=DATA[:, 0], sfreq=250, **more):
    return edfio.EdfSignal(values, sfreq, label=label, **more)


@pytest.mark.parametrize("name", WRITERS)
def test_names_units_and_events_survive(tmp_path, name):
    WRITERS[name](tmp_path / name)
    recording = pickle.loads(pickle.dumps(read_recording(tmp_path / name)))
    assert (recording.channels, recording.sfreq) == (("C3", "Cz", "T8"), 250)
    np.testing.assert_allclose(recording.read(123, 2000), DATA[123:, [0, 2, 3]], atol=0.06)
    assert events(recording) == [(1, "769"), (3, "770")]


def write_ant(path):
    from antio.libeep import pyeep

    channels = pyeep.create_channel_info()
    for label in ("C3", "Cz", "C4", "BIP1"):
        pyeep.add_channel(channels, label, "CPz", "uV")
    file = pyeep.write_cnt(str(path), 250, channels, 0)
    pyeep.add_samples(file, DATA.ravel().tolist(), 4)
    pyeep.close(file)


def test_fif_epochs_are_refused_as_epochs(tmp_path):
    epochs = mne.EpochsArray(DATA.T.reshape(2, 4, 500), raw().info, verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    with pytest.raises(InputError, match="cut into epochs"):
        read_recording(tmp_path / "a-epo.fif")


def test_annotations_in_a_code_page_get_a_note(tmp_path):
    write_edf(path := tmp_path / "a.edf", DATA, LABELS, 250, [(1, "word")])
    path.write_bytes(path.read_bytes().replace(b"word", "左手".encode("gbk")))
    assert "not UTF-8" in read_recording(path).warnings[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_brainvisions_markers_agree_with_mne_in_any_encoding(tmp_path, encoding):
    exported(path := tmp_path / "a.vhdr")
    markers = path.with_suffix(".vmrk")
    markers.write_text(text := markers.read_text().replace("769", "élan\\1 gauche"), "utf-8")
    theirs = mne.io.read_raw(path, verbose="error").annotations
    markers.write_text(text, encoding)
    ours = [(e.onset_s, e.duration_s, e.label) for e in read_recording(path).events]
    assert ours == list(zip(theirs.onset, theirs.duration, theirs.description, strict=True))


def test_ant(tmp_path):
    write_ant(path := tmp_path / "a.cnt")
    path.with_suffix(".trg").write_text("0.004 4\n1.000 1000 769\n")
    recording = read_recording(path)
    assert recording.channels == ("C3", "Cz", "C4") and events(recording) == [(1, "769")]
    np.testing.assert_allclose(recording.read(10, 900), DATA[10:900, :3], atol=0.02)
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(InputError, match="cut short"):
        read_recording(path)


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
def test_neuroscan_samples_of_either_width(tmp_path, dtype):
    counts = (DATA * 10).astype(dtype)
    head = bytearray(900 + 75 * 4)
    struct.pack_into("<H4xH", head, 370, 4, 250)
    struct.pack_into("<i", head, 886, len(head) + counts.nbytes)
    for i, label in enumerate((b"C3", b"CZ", b"C4", b"VEO")):
        struct.pack_into("<10s9xff32xf8xf", head, 900 + 75 * i, label, i, i * i, 204.8, 0.1)
    (path := tmp_path / "a.cnt").write_bytes(head + counts.tobytes() + struct.pack("<Bii", 2, 0, 0))
    np.testing.assert_allclose(read_recording(path).read(0, 1000), DATA[:, :3], atol=0.11)


def test_recoverix(tmp_path):
    trig = np.repeat([0, 1, 0, -1], [256, 2048, 512, 2048])
    savemat(path := tmp_path / "P1.mat", {"y": np.ones((4864, 16)), "trig": np.c_[trig], "fs": 256})
    recording = read_recording(path)
    assert len(recording.channels) == 16 and "C3" not in recording.channels
    assert events(recording) == [(3, "left_hand"), (13, "right_hand")]


@pytest.mark.parametrize("name", ["eegmmidb/S001R04.edf", "formats/bdf/test_bdf_stim_channel.bdf"])
def test_real_edf_and_bdf_agree_with_mne(real_data, name):
    theirs = mne.io.read_raw(real_data(name), verbose="error").get_data("eeg", units="uV").T
    np.testing.assert_allclose(read_recording(real_data(name)).read(7, 4001), theirs[7:4001], 1e-9)


def test_a_real_gdf_is_in_microvolts(real_data):
    assert 2 < read_recording(real_data("formats/gdf/biosig_sample.gdf")).read(0, 9999).std() < 9


@pytest.mark.parametrize(("unit", "size"), [("mV", 1e3), ("V", 1e6), ("", 1e6), ("", 1)])
def test_edf_units(tmp_path, unit, size):
    values = DATA[:, 0] / size
    edfio.Edf([signal("C3", values, physical_dimension=unit)]).write(path := tmp_path / "a.edf")
    np.testing.assert_allclose(read_recording(path).read(0, 1000)[:, 0], DATA[:, 0], atol=0.1)


def test_other_rates_leave_the_eeg_alone_and_keep_their_triggers(tmp_path):
    pulses = np.zeros(4000)
    pulses[[1001, 3002]] = 5, 6
    others = [signal("EMG", np.tile(DATA[:, 1], 4), 1000), signal("Trigger", pulses, 1000)]
    edfio.Edf([*others, signal("C3")]).write(path := tmp_path / "a.edf")
    recording = read_recording(path)
    assert (recording.channels, recording.sfreq) == (("C3",), 250)
    np.testing.assert_allclose(recording.read(0, 1000)[:, 0], DATA[:, 0], atol=0.01)
    assert events(recording) == [(1, "5"), (3, "6")]


@pytest.mark.parametrize("biosemi", [True, False])
def test_a_bdf_status_channel(tmp_path, biosemi):
    codes = np.repeat([0.0, 2, 0, 3], 250) + biosemi * 0x1C0000
    limits = (-(2**23), 2**23 - 1) if biosemi else None
    status = edfio.BdfSignal(codes, 250, label="Status", physical_range=limits)
    edfio.Bdf([edfio.BdfSignal(DATA[:, 0], 250, label="C3"), status]).write(tmp_path / "a.bdf")
    assert events(read_recording(tmp_path / "a.bdf")) == [(1, "2"), (3, "3")]


def test_a_discontinuous_edf_keeps_its_gap(tmp_path):
    write_edf(path := tmp_path / "a.edf", DATA, LABELS, 250, [(3.5, "T1")])
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    path.write_bytes(content.replace(b"+3\x14", b"+8\x14").replace(b"+3.5\x14", b"+8.5\x14"))
    recording = read_recording(path)
    assert recording.times(875, 876)[0] == recording.events[0].onset_s == 8.5


def test_a_cut_edf_opens_up_to_the_cut(tmp_path):
    write_edf(path := tmp_path / "a.edf", DATA, LABELS, 250)
    path.write_bytes(path.read_bytes()[:-100])
    recording = read_recording(path)
    assert recording.n_samples == 750 and "cut short" in recording.warnings[0]


def test_a_long_edf_takes_no_more_memory_than_a_short_one(tmp_path):
    write_edf(path := tmp_path / "a.edf", np.tile(DATA[:250], 16), ["C3"] * 64, 250)
    content = path.read_bytes()
    head, record = bytearray(content[: 256 * 66]), content[256 * 66 :]

    def peak(seconds):
        head[236:244] = f"{seconds:<8}".encode()
        path.write_bytes(head + record * seconds)
        tracemalloc.start()
        assert sum(len(data) for data, _ in read_recording(path).chunks()) == 250 * seconds
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(1200) < peak(300) + 500_000


def test_an_event_that_is_annotation_and_trigger_counts_once(tmp_path):
    data = np.c_[DATA[:, 0], np.repeat([0, 2, 0, 3], 250)]
    write_edf(path := tmp_path / "a.edf", data, ["C3", "STI 014"], 250, [(1, "2")])
    assert events(read_recording(path)) == [(1, "2"), (3, "3")]
    with pytest.raises(InputError, match="holds events"):
        read_recording(path, channels=["C3", "C4"])


def test_annotated_stimulation_is_excluded(tmp_path):
    marks = [edfio.EdfAnnotation(1, 1.5, "BAD_stimulation"), edfio.EdfAnnotation(3, 0.5, "BAD_gap")]
    edfio.Edf([signal("C3")], annotations=marks).write(path := tmp_path / "a.edf")
    assert read_recording(path).excluded == ((1, 2.5),)


def test_channels_name_the_leading_columns(tmp_path):
    write_edf(path := tmp_path / "a.edf", DATA, LABELS, 250)
    recording = read_recording(path, channels=["c4", "EOG", "Cz"])
    assert recording.channels == ("C4", "Cz") and "C3 as c4" in recording.warnings[0]
    np.testing.assert_allclose(recording.read(0, 1000), DATA[:, [0, 2]], atol=0.01)
    with pytest.raises(InputError, match="4 channels, but 5"):
        read_recording(path, channels=["C3", "C1", "Cz", "C2", "C4"])


def test_repeated_labels_stay_repeated(tmp_path):
    write_gdf(path := tmp_path / "a.gdf", DATA, ["C3", "C3", "EEG", "EEG"], 250, [])
    assert read_recording(path).channels == ("C3", "C3", "EEG", "EEG")


@pytest.mark.parametrize(("place", "value"), [(252, b"9999"), (244, b"0.000001"), (244, b"0   ")])
def test_limits(tmp_path, place, value):
    write_edf(path := tmp_path / "a.edf", DATA, LABELS, 250)
    content = path.read_bytes()
    path.write_bytes(content[:place] + value + content[place + len(value) :])
    with pytest.raises(InputError, match=r"1024|100,000 Hz"):
        read_recording(path)


@pytest.mark.parametrize("suffix", [*FILE_SUFFIXES, ".eeg", ".docx"])
@pytest.mark.parametrize(
    "content", [None, b"", b"Dear Anna,\n" * 99, bytes(range(256)) * 20], ids=range(4)
)
def test_anything_else_gets_one_line_that_names_the_file(tmp_path, suffix, content):
    path = tmp_path / f"odd{suffix}"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=f"^Cannot read odd{suffix}[^\n]*$"):
        read_recording(path)


def test_a_file_that_goes_away_while_it_is_read(tmp_path):
    write_edf(path := tmp_path / "a.edf", DATA, LABELS, 250)
    recording = read_recording(path)
    path.unlink()
    with pytest.raises(InputError, match="moved"):
        recording.read(0, 10)
