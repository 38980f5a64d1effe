"""Slow work, kept off the GUI thread."""

import threading
from collections.abc import Callable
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
