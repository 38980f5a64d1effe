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
    assert all(map(standard_name, set(profile.channels) - {"F11", "F12", "FT11", "FT12"}))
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
    layout = Layout(stream, Naming(load_profile("gusbamp-recoverix")))
    assert (len(layout.channels), layout.counter) == (15, 15)
    assert "Pz is missing" in layout.warnings[0]


def test_event_column_is_no_electrode_whatever_it_is_called():
    layout = Layout(header(["", "", "Trigger"]), Naming(channels=("C3", "C4", "Cz")))
    assert layout.channels == ("C3", "C4")


def test_profile_of_a_smaller_headset_is_queried():
    layout = Layout(header([""] * 64), Naming(load_profile("unicorn")))
    assert "more channels" in layout.warnings[0]


def test_more_names_than_columns_is_refused():
    with pytest.raises(MappingNeeded, match="4 channels"):
        Layout(header([""] * 4), Naming(load_profile("unicorn")))


def test_counts_without_a_scale_are_flagged():
    (warning,) = Layout(header(["C3", "C4"], integers=True), Naming()).warnings
    assert "microvolts_per_count" in warning


@pytest.mark.parametrize(
    ("name", "width", "profile"),
    [
        ("UB-2015.05.10", 16, "gusbamp-recoverix"),
        ("UB-2015.05.10", 10, "gusbamp-stroke"),
        ("NB-2015.10.15", 16, "gnautilus-recoverix"),
        ("NB-2015.10.15", 10, "gnautilus-stroke"),
    ],
)
def test_gtec_serial_number_is_offered_the_profile_of_its_width(name, width, profile):
    assert header([str(n + 1) for n in range(width)], name).candidate().profile == profile


@pytest.mark.parametrize(
    ("profile", "c3"), [("neuroscan-acquire", 26), ("neuroscan-curry", 26), ("neuroscan-f11", 28)]
)
def test_quik_cap_order_is_to_be_confirmed_unless_the_source_has_labels(profile, c3):
    naming = Naming(load_profile(profile))
    unlabelled = Layout(header([""] * 64), naming)
    assert unlabelled.channels[c3 - 1] == "C3"
    assert f"C3 is channel {c3}" in unlabelled.warnings[0]
    assert Layout(header(["CZ", "C3"]), naming).warnings == ()


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ([f"{row}{n}" for row in "ABCD" for n in range(1, 33)], "sockets"),
        (["F3-C3", "C3-P3", "F4-C4", "C4-P4"], "bipolar"),
    ],
)
def test_labels_that_could_mean_other_places_raise_a_question(labels, cause):
    with pytest.raises(MappingNeeded, match=cause):
        Layout(header(labels), Naming())


def test_shared_reference_and_numbered_cap_are_understood():
    assert Layout(header(["C3-Pz", "C4-Pz"]), Naming()).channels == ("C3", "C4")
    sockets = header([f"{row}{n}" for row in "ABCD" for n in range(1, 33)])
    layout = Layout(sockets, Naming(channels=("biosemi128",)))
    assert sockets.columns[layout.picks[layout.channels.index("C3")]].label == "D19"
