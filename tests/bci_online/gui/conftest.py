import pytest
from PyQt6.QtWidgets import QApplication

from bci_online.gui.display import application
from bci_online.gui.stage.sound import Sound
from tests.support.gui import Operator


@pytest.fixture
def operator(qtbot, home, monkeypatch):
    monkeypatch.setattr(Sound, "load", lambda self: None)  # spare whoever runs the tests
    application()
    user = Operator(qtbot)
    yield user
    user.leave()


@pytest.fixture(autouse=True)
def no_window_left():
    """A modal window that one test leaves open would swallow the keys of the next."""
    yield
    for widget in QApplication.topLevelWidgets():
        widget.hide()
