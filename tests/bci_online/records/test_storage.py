import subprocess
import sys
from pathlib import Path

import pytest

from bci_online.records.storage import staged
from bci_online.records.store.locks import claim_application
from calibration_free import InputError


def test_a_file_that_appears_while_the_draft_is_made_is_kept(tmp_path):
    target = tmp_path / "out" / "backup.zip"
    with pytest.raises(InputError, match="already exists"), staged(target) as draft:
        draft.write_bytes(b"ours")
        target.write_bytes(b"theirs")
    assert target.read_bytes() == b"theirs" and list(target.parent.iterdir()) == [target]


def test_a_report_held_open_by_a_viewer_asks_to_close_it(tmp_path, monkeypatch):
    def refuse(*_):  # as Windows does
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(InputError, match="has it open"), staged(tmp_path / "a.pdf") as draft:
        draft.write_bytes(b"new")


def test_a_crashed_programs_draft_is_swept_and_a_living_ones_is_not(tmp_path):
    die = (
        "import os, pathlib, sys; from bci_online.records.storage import staged\n"
        "with staged(pathlib.Path(sys.argv[1])) as draft: draft.write_text('P1'); os._exit(9)"
    )
    out, root = tmp_path / "out", Path(__file__).parents[3]
    assert subprocess.run([sys.executable, "-c", die, out / "lost.csv"], cwd=root).returncode == 9
    assert list(out.glob(".partial-*/draft.csv"))
    with staged(out / "kept.csv") as draft:
        draft.write_text("P2")
        claim_application()
    assert [path.name for path in out.iterdir()] == ["kept.csv"]
