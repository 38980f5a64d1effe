"""The display: starting Qt, which aborts where it cannot, and keeping the screen awake."""

import ctypes
import os
import re
import sys
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from calibration_free.errors import InputError

if TYPE_CHECKING:
    from PyQt6.QtCore import QtMsgType
    from PyQt6.QtWidgets import QApplication

_HEADLESS = "'bci-online run --headless' needs no display."
_MAY_SLEEP = (
    "The screen could not be kept awake, so the cues may vanish during the run. "
    "Switch the screen saver off in the system's settings."
)
_AWAKE = ExitStack()  # holds the request to the system while a run lasts
_PACKAGES = {"libglib-2.0": "libglib2.0-0", "libgthread-2.0": "libglib2.0-0"}


def missing_library(error: Exception) -> str:
    """Word a failed load of a Qt library, with what to install."""
    found = re.search(r"(lib[\w.+-]+?)\.so\.(\d+)", str(error))
    if not found:
        return f"Qt did not load ({error}). Run: pip install --force-reinstall PyQt6 PyQt6-Qt6"
    name, version = found.groups()
    joint = "-" if name[-1].isdigit() else ""  # Debian's rule: libegl1, but libdbus-1-3
    package = _PACKAGES.get(name, f"{name.lower()}{joint}{version}")
    return (
        f"The system library {found[0]} is missing. "
        f"Install it (Debian and Ubuntu: sudo apt install {package})."
    )


def _check_linux() -> None:
    from PyQt6.QtCore import QLibraryInfo

    asked = os.environ.get("QT_QPA_PLATFORM") or "xcb"
    if asked != "xcb" or os.environ.get("WAYLAND_DISPLAY"):
        return
    if not os.environ.get("DISPLAY"):
        raise InputError(f"There is no display. Start from a desktop; {_HEADLESS}")
    plugins = Path(QLibraryInfo.path(QLibraryInfo.LibraryPath.PluginsPath))
    if (plugin := plugins / "platforms" / "libqxcb.so").exists():
        ctypes.CDLL(str(plugin))  # Qt would not say which library it lacks


def _leave_if_fatal(kind: "QtMsgType", context: object, message: str | None) -> None:
    if kind.name == "QtFatalMsg":
        where = os.environ.get("QT_QPA_PLATFORM") or os.environ.get("DISPLAY") or "default"
        line = f"Cannot open a window on the display '{where}'. Start from a desktop; {_HEADLESS}"
        print(f"bci-online: {line}", file=sys.stderr, flush=True)
        os._exit(1)  # Qt aborts as soon as this returns


def keep_awake(awake: bool) -> str | None:
    """Keep the screen from sleeping, or let it again. Nobody touches a key during a run.

    Returns:
        A notice for the operator if the screen cannot be kept awake, else None.
    """
    _AWAKE.close()
    if not awake or os.environ.get("QT_QPA_PLATFORM") == "offscreen":
        return None
    from wakepy import keep

    mode = _AWAKE.enter_context(keep.presenting(on_fail="pass"))
    return None if mode.active else _MAY_SLEEP


@cache  # which also keeps it alive
def application() -> "QApplication":
    """Return the themed QApplication, or say in one line why there can be none."""
    try:
        from PyQt6.QtCore import qInstallMessageHandler
        from PyQt6.QtWidgets import QApplication

        app: object = QApplication.instance()
        if app is None and sys.platform == "linux":
            _check_linux()
    except (ImportError, OSError) as error:
        raise InputError(missing_library(error)) from error
    if not isinstance(app, QApplication):
        qInstallMessageHandler(_leave_if_fatal)
        app = QApplication(["bci-online"])
        qInstallMessageHandler(None)

    from bci_online.gui import theme

    theme.apply(app)
    return app
