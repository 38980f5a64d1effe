import json
import zipfile

import pytest

from calibration_free import InputError, load_model
from calibration_free.model.file import DEFAULT_MODEL, FORMAT_VERSION, save_model, shipped_models

DEFAULT = shipped_models()[DEFAULT_MODEL]


def test_shipped_models_have_cards_and_stay_small():
    paths = shipped_models().values()
    assert {"riemann", "sisae", "ae-fbcsp", "ga-som"} <= set(shipped_models())
    assert all(
        "Attribution License" in path.with_suffix(".md").read_text("utf-8") for path in paths
    )
    assert sum(path.stat().st_size for path in paths) < 30e6


def test_saving_what_was_loaded_keeps_every_member(tmp_path):
    save_model(load_model(), tmp_path / "copy")
    with zipfile.ZipFile(DEFAULT) as a, zipfile.ZipFile(tmp_path / "copy") as b:
        assert {n: a.read(n) for n in a.namelist()} == {n: b.read(n) for n in b.namelist()}


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:20_000] + bytes(64) + b[20_064:]],
)
def test_a_damaged_file_is_named(tmp_path, damage):
    (tmp_path / "broken.npz").write_bytes(damage(DEFAULT.read_bytes()))
    with pytest.raises(InputError, match=r"broken\.npz is damaged"):
        load_model(tmp_path / "broken.npz")


def test_a_newer_format_asks_for_an_update(tmp_path):
    with zipfile.ZipFile(tmp_path / "new.npz", "w") as archive:
        archive.writestr("model.json", json.dumps({"format_version": FORMAT_VERSION + 1}))
    with pytest.raises(InputError, match="update bci-online"):
        load_model(tmp_path / "new.npz")


def test_an_unknown_name_lists_the_models():
    with pytest.raises(InputError, match=r"no model 'best'.*riemann"):
        load_model("best")
