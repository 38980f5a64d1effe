"""Slow work, kept off the GUI thread."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from typing import TypeVar

from PyQt6 import sip
from PyQt6.QtCore import QObject, Qt, pyqtSignal

from calibration_free.errors import describe

T = TypeVar("T")


class _Courier(QObject):
    """Lives on the GUI thread and outlives every window, so a worker can always post to it."""

    posted = pyqtSignal(object, object, arguments=["owner", "action"])

    def __init__(self) -> None:
        super().__init__()
        self.posted.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def _deliver(self, owner: QObject, action: Callable[[], object]) -> None:
        if not sip.isdeleted(owner):
            action()


@cache
def _courier() -> _Courier:
    return _Courier()


def on_gui_thread(owner: QObject, action: Callable[..., object]) -> Callable[..., None]:
    """Wrap `action` so that any thread may call it. Calls are dropped once `owner` is deleted."""
    courier = _courier()
    return lambda *args: courier.posted.emit(owner, partial(action, *args))


def background(
    owner: QObject,
    work: Callable[[], T],
    done: Callable[[T], object],
    failed: Callable[[str], object],
) -> threading.Thread:
    """Do `work` in a thread; give its result, or its error as one line, to the GUI thread."""
    finish, fail = on_gui_thread(owner, done), on_gui_thread(owner, failed)

    def attempt() -> None:
        try:
            result = work()
        except Exception as error:
            fail(describe(error))
        else:
            finish(result)

    thread = threading.Thread(target=attempt, name="gui-task", daemon=True)
    thread.start()
    return thread


class TaskQueue:
    """Does slow jobs one at a time, in order, on one worker thread. Use it from the GUI thread."""

    def __init__(self, owner: QObject) -> None:
        self.closed = False
        self._doing: list[str] = []
        self._worker = ThreadPoolExecutor(1, "gui-tasks")
        self._post = on_gui_thread(owner, lambda action: action())

    @property
    def busy(self) -> str:
        """The words of the first unfinished job that has any; empty if there is none."""
        return next(filter(None, self._doing), "")

    def submit(
        self, doing: str, work: Callable[[], object], done: Callable[[Exception | None], None]
    ) -> None:
        """Queue `work`, worded as `doing`. `done` gets its error, or None, on the GUI thread."""

        def attempt() -> None:
            try:
                work()
            except Exception as error:
                self._post(partial(finish, error))
            else:
                self._post(partial(finish, None))

        def finish(error: Exception | None) -> None:
            self._doing.remove(doing)
            if not self.closed:
                done(error)

        if not self.closed:
            self._doing.append(doing)
            self._worker.submit(attempt)

    def close(self) -> None:
        """Wait for the job under way and drop the rest. No `done` is called from now on."""
        self.closed = True
        self._worker.shutdown(cancel_futures=True)
