from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from wakepy import keep

from bci_online.gui.display import keep_awake


@pytest.mark.parametrize("granted", [True, False])
def test_the_screen_is_held_awake_until_the_run_ends_or_a_notice_says_not(monkeypatch, granted):
    held = []

    @contextmanager
    def presenting(on_fail):
        held.append(True)
        yield SimpleNamespace(active=granted)
        held.pop()

    monkeypatch.setattr(keep, "presenting", presenting)
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    keep_awake(True)
    notice = keep_awake(True)
    assert held == [True]
    assert notice is None if granted else "screen saver" in notice
    assert keep_awake(False) is None and not held
