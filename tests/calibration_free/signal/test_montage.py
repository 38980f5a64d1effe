import pytest

from calibration_free.errors import InputError
from calibration_free.signal.montage import mirrored, require_unique, sees_eyes, standard_name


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
