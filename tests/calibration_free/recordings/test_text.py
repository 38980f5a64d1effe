import pytest

from calibration_free.errors import InputError
from calibration_free.recordings.text import read_text, read_toml

CLEAN = (
    'title = "Détente, µV"\ncue_s = 1.25\nspoken = true\nspan = [0.5, 4.0]\n[words]\nrest = "A"\n'
)
TABLE = {
    "title": "Détente, µV",
    "cue_s": 1.25,
    "spoken": True,
    "span": [0.5, 4.0],
    "words": {"rest": "A"},
}


def toml(tmp_path, content):
    (path := tmp_path / "a.toml").write_bytes(content)
    return read_toml(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    assert toml(tmp_path, CLEAN.replace("\n", end).encode(encoding)) == TABLE


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("title", "My protocol, March\n\nTitle"),
        ("cue_s", ";;;\nCue S"),
        ("1.25", "1,25  # seconds"),
        ("true", "TRUE;;"),
        ("[0.5, 4.0]", "[0,5; 4,0]"),
        ('"A"', "\u201cA\u201d"),
        ("[words]", "[Words]"),
        (" = 1", "\u00a0= 1"),
    ],
)
def test_slips_with_one_meaning_are_forgiven(tmp_path, clean, typed):
    assert toml(tmp_path, CLEAN.replace(clean, typed).encode()) == TABLE


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"sfreq = 1,000", "1,000 is ambiguous"),
        (b"a = 1\nA = 2", "twice"),
        (b"a = 1\ncue_s 2", "Line 2"),
        (b"trials: 20\na = 1", "Line 1"),
        ('a = 1\nrest = "Отдых"'.encode("cp1251"), "Line 2 .* UTF-8"),
        (b"#" * 2_000_000, "limit"),
        (b"", "sets nothing"),
    ],
    ids=range(7),
)
def test_what_is_ambiguous_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        toml(tmp_path, content)


def test_a_code_page_is_harmless_in_comments_and_microvolts(tmp_path):
    assert toml(tmp_path, '# für Zoë\nunit = "µV"'.encode("cp1252")) == {"unit": "µV"}


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match="gone"):
        read_text(tmp_path / "gone.toml")
