import pytest

from bci_online.gui import theme
from bci_online.gui.clinic import work
from tools.screenshots.clinician import Clinician


@pytest.fixture
def clinician(qapp, monkeypatch):
    theme.apply(qapp)
    monkeypatch.setattr("PyQt6.QtGui.QDesktopServices.openUrl", lambda url: True)
    made = Clinician()
    yield made
    made.quit()
    made.window.deleteLater()


@pytest.fixture
def in_thread(monkeypatch):
    """Spare a test the start of a process."""
    monkeypatch.setattr(work, "in_process", lambda job, progress: job(progress))
