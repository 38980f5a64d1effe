"""The real windows, opened for `bci-online benchmark` and the soak to measure."""

from array import array
from collections.abc import Sequence
from typing import TYPE_CHECKING

from bci_online.gui.display import application

if TYPE_CHECKING:
    from bci_online.session.engine import Engine


def first_window() -> None:
    """Print `shown` once the operator's window has been painted."""
    application()
    from bci_online.gui.main_window import MainWindow

    window = MainWindow()
    window.first_painted.connect(lambda: print("shown", flush=True))
    window.first_painted.connect(window.close)
    window.present()
    window.serve()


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

    def leave() -> None:
        engine.on_change = window.bridge.controller.engine = None  # the run is the caller's to end
        window.close()

    window.present()
    page.participant.resize(1920, 1080)
    page.participant.show()
    app.processEvents()
    window.bridge.controller.attach(engine)
    QTimer.singleShot(round(1000 * seconds), leave)
    window.serve()
    return latencies


if __name__ == "__main__":
    first_window()
