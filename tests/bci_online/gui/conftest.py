import pytest

from bci_online.gui.display import application
from tests.support.gui import Operator


@pytest.fixture
def operator(qtbot, home):
    application()
    user = Operator(qtbot)
    yield user
    user.leave()
