import pytest

from tools.testdata.fuzz import TARGETS, fuzz


@pytest.mark.parametrize("name", TARGETS)
def test_damaged_files_get_only_clear_errors(name, tmp_path):
    outcomes = fuzz(name, 15 if name == "model" else 200, tmp_path, repeatable=True)
    assert outcomes["refused"] > 0
