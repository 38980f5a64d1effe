import pytest

from calibration_free.errors import InputError
from calibration_free.signal.montage import (
    cap_channels,
    mirrored,
    naming_question,
    require_unique,
    sees_eyes,
    standard_name,
    standard_names,
)


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("T3", "T7"),
        ("t6", "P8"),
        ("EEG C3-REF", "C3"),
        ("EEG:C4", "C4"),
        ("EEG-Cz", "Cz"),
        ("Fc3.", "FC3"),
        ("Cz..", "Cz"),
        ("FCZ", "FCz"),
        (" C3-A2 ", "C3"),
        ("C3-P3", None),
        ("EEG", None),
        ("Channel 1", None),
    ],
)
def test_standard_name(label, name):
    assert standard_name(label) == name


def test_a_doubled_electrode_asks_for_a_mapping():
    require_unique(["C3", "AUX", "AUX"])
    with pytest.raises(InputError, match=r"C3.*--channels"):
        require_unique(["C3", "C4", "C3"])


def test_mirror_and_eyes():
    assert [mirrored(name) for name in ("C3", "FT10", "Cz")] == ["C4", "FT9", "Cz"]
    assert all(map(sees_eyes, ("Fp1", "AFz", "F7", "FT8")))
    assert not any(map(sees_eyes, ("F3", "FC5", "C3")))


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        ([f"{row}{i}" for row in "ABCD" for i in range(1, 33)], "--channels biosemi128"),
        ([f"A{i}" for i in range(1, 33)], "--channels biosemi32"),
        ([f"C{i}" for i in range(1, 9)], "C1 to C8"),
        (["T3-C3", "C3-Cz", "Cz-C4", "C4-T4"], "bipolar"),
        (["EEG Fpz-Cz", "EEG Pz-Oz"], "bipolar"),
        (["C3", "C4", "A1", "A2", "E1", "E2"], None),
        (["C3-A2", "C4-A1", "Cz-A1"], None),
        (["C3", "Cz", "C4", "Fp1-F7", "Fp2-F8"], None),
    ],
)
def test_a_question_wherever_a_name_could_mean_two_places(labels, words):
    question = naming_question(standard_names(labels))
    assert words in question if words else question is None


def test_a_reference_that_all_share_is_dropped():
    assert standard_names(["C3-Pz", "EEG C4 - Pz", "EOG"]) == ("C3", "C4", "EOG")


def test_biosemis_sockets_have_the_places_that_biosemi_gives():
    names = cap_channels(["biosemi128"])
    assert [names[i] for i in (0, 32 + 21, 96 + 18)] == ["Cz", "C4", "C3"]  # A1, B22, D19
    assert cap_channels(["BioSemi64"])[12] == "C3" and cap_channels(["C3"]) == ("C3",)
