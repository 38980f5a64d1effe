import numpy as np
import pytest

from bci_online.sources.base import MappingNeeded
from bci_online.sources.layout import Header, Layout, Naming, StreamColumn
from bci_online.sources.profiles import list_profiles, load_profile, profile_names, save_mapping
from calibration_free.errors import InputError
from calibration_free.model.file import load_model
from calibration_free.signal.montage import standard_name, standard_names

CLEAN = 'title = "Ours"\nchannels = ["C3", "Cz", "C4"]\nunit = "mV"\nsfreq = 250.5\n'


def header(labels, name="amp", sfreq=250.0, unit="", **rest):
    columns = tuple(StreamColumn(label, unit=unit) for label in labels)
    return Header(f"lsl:{name}", name, columns, sfreq, **rest)


@pytest.mark.parametrize("name", profile_names())
def test_shipped_profile_is_complete_and_decodable(name):
    profile = load_profile(name)
    assert profile.title and profile.unit and profile.reference and profile.tested
    assert profile.mains_hz in (50, 60)
    assert all(map(standard_name, profile.channels))
    if profile.channels:
        assert {"C3", "C4"} <= set(load_model().decoder().picks(standard_names(profile.channels)))


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n\r\n").encode("utf-16"),
        ("Our lab's cap\n" + CLEAN.replace("250.5", "250,5").replace("unit", "UNIT")).encode(),
        CLEAN.replace('["C3", "Cz", "C4"]', '"C3; Cz; C4"').encode(),
    ],
)
def test_windows_and_spreadsheet_spellings_read_as_the_clean_one(tmp_path, saved):
    path = tmp_path / "ours.toml"
    path.write_text(CLEAN)
    clean = load_profile(path)
    path.write_bytes(saved)
    assert load_profile(path) == clean
    assert (clean.channels, clean.microvolts_per_unit) == (("C3", "Cz", "C4"), 1000)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("version = 2", "newer"),
        ('chanels = ["C3"]', "'channels'"),
        ("channels = [1, 2]", "list of names"),
        ('channels = ["C3", "c3."]', "C3"),
        ('unit = "ohm"', "ohm"),
        ("sfreq = nan", "sfreq"),
        ("mains_hz = 55", "50 or 60"),
        ("trust_stream = 1", "true or false"),
    ],
)
def test_bad_profile_is_named_and_hides_no_other(home, text, named):
    (home / "profiles").mkdir(parents=True)
    (home / "profiles" / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=named):
        load_profile("bad")
    assert {p.name for p in list_profiles()} == set(profile_names()) - {"bad"}


def test_saved_mapping_is_offered_next_time_but_not_applied():
    stream = header([""] * 4, name="amp [2]")
    assert stream.candidate().profile is None
    saved = save_mapping("Ward 3", ["c4", "", "EEG C3-REF"], stream.candidate(), unit="V")
    assert stream.candidate().profile == saved.name
    with pytest.raises(MappingNeeded, match=saved.name):
        Layout(stream, Naming())
    assert Layout(stream, Naming(load_profile(saved.name))).channels == ("C4", "C3")


def test_saving_replaces_nothing_unasked():
    assert save_mapping("Unicorn", ["C3", "C4"]).name != "unicorn"
    with pytest.raises(InputError, match="already"):
        save_mapping("Unicorn", ["C1", "C2"])
    assert save_mapping("Unicorn", ["C1", "C2"], overwrite=True).channels == ("C1", "C2")
    assert len(load_profile("unicorn").channels) == 8
    with pytest.raises(InputError, match="No column"):
        save_mapping("Empty", ["-", "-"])


def test_shipped_profile_yields_to_the_streams_labels_and_units():
    stream = header(["C4", "C3", "Counter"], unit="mV")
    layout = Layout(stream, Naming(load_profile("gusbamp-recoverix")))
    assert layout.channels == ("C4", "C3")
    assert layout.eeg(np.array([[1.0, 2, 3]])).tolist() == [[1000, 2000]]


def test_own_profile_corrects_a_wrong_unit():
    profile = save_mapping("Volts", ["C3", "C4"], unit="V")
    layout = Layout(header(["C3", "C4"], unit="microvolts"), Naming(profile))
    assert layout.eeg(np.array([[1e-6, 2e-6]])).tolist() == [[1, 2]]


def test_counter_in_an_electrodes_column_is_not_that_electrode():
    stream = header([*map(str, range(1, 16)), "Counter"])
    info = Layout(stream, Naming(load_profile("gusbamp-recoverix"))).info()
    assert len(info.channels) == 15
    assert "Pz is missing" in info.warnings[0]


def test_event_column_is_no_electrode_whatever_it_is_called():
    layout = Layout(header(["", "", "Trigger"]), Naming(channels=("C3", "C4", "Cz")))
    assert layout.channels == ("C3", "C4")


def test_profile_of_a_smaller_headset_is_queried():
    info = Layout(header([""] * 64), Naming(load_profile("unicorn"))).info()
    assert "more channels" in info.warnings[0]


def test_more_names_than_columns_is_refused():
    with pytest.raises(MappingNeeded, match="4 channels"):
        Layout(header([""] * 4), Naming(load_profile("unicorn")))


def test_trigger_column_gives_markers_across_chunks():
    layout = Layout(header(["C3", "C4", "Trigger"]), Naming())
    levels = np.array([65535, 65535, 769, 769, 65535, 0, 770])
    raw, times = np.column_stack([levels] * 3), np.arange(7.0)
    markers = layout.markers(raw[:3], times[:3]) + layout.markers(raw[3:], times[3:])
    assert [(m.time, m.label) for m in markers] == [(2, "769"), (6, "770")]


def test_counts_without_a_scale_are_flagged():
    info = Layout(header(["C3", "C4"], integers=True), Naming()).info()
    assert len(info.warnings) == 1
    assert "microvolts_per_count" in info.warnings[0]
