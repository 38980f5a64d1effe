"""The jobs under way. They outlive the page that began them, so every page is told of them."""

from collections.abc import Callable
from functools import cache

from PyQt6.QtCore import QObject, pyqtSignal

from bci_online.gui.clinic.work import Job
from bci_online.gui.tasks import background, on_gui_thread


class Jobs(QObject):
    """Runs jobs in threads. `under_way` words each. Signals come on the GUI thread."""

    progressed = pyqtSignal(str, float, arguments=["line", "share"])
    finished = pyqtSignal(str, bool, arguments=["line", "succeeded"])

    def __init__(self) -> None:
        super().__init__()
        self.under_way: set[str] = set()

    def start(self, doing: str, job: Job, then: Callable[[], object] | None = None) -> None:
        """Begin a job, unless the same is being done already. `then` follows its success."""

        def show(stage: str, share: float) -> None:
            self.progressed.emit(f"{doing}… {stage}", share)

        def finish(line: str, succeeded: bool = True) -> None:
            self.under_way.discard(doing)
            self.finished.emit(line, succeeded)
            if succeeded and then:
                then()

        show("", 0.0)
        if doing not in self.under_way:
            self.under_way.add(doing)
            progress = on_gui_thread(self, show)
            background(self, lambda: job(progress), finish, lambda line: finish(line, False))


@cache
def jobs() -> Jobs:
    """Return the application's one `Jobs`."""
    return Jobs()
