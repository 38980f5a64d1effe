"""The real windows, opened for `bci-online benchmark` and the soak to measure."""

from array import array
from collections.abc import Sequence
from typing import TYPE_CHECKING

from bci_online.gui.display import application

if TYPE_CHECKING:
    from bci_online.session.engine import Engine


def first_window() -> None:
    """Print `shown` once the operator's window has been painted."""
    app = application()
    from bci_online.gui.main_window import MainWindow

    window = MainWindow()
    window.first_painted.connect(lambda: print("shown", flush=True))
    window.first_painted.connect(app.exit)
    window.present()
    app.exec()


def run_window(engine: "Engine", seconds: float) -> Sequence[float]:
    """Show a running engine in both windows. Return the seconds from each decision to its paint."""
    app = application()
    from PyQt6.QtCore import QTimer

    from bci_online.gui.main_window import MainWindow
    from bci_online.gui.pages.run import RunPage

    window, latencies = MainWindow(), array("d")
    page = window.page("run")
    assert isinstance(page, RunPage)
    page.staged.decision_painted.connect(latencies.append)
    window.present()
    page.participant.resize(1920, 1080)
    page.participant.show()
    app.processEvents()
    window.link.attach(engine)
    QTimer.singleShot(round(1000 * seconds), app.exit)
    try:
        app.exec()
    finally:
        engine.on_change = window.link.engine = None  # the caller closes it
        window.close()
    return latencies


if __name__ == "__main__":
    first_window()
