"""Starting Qt, which aborts the process where a library or the display is missing."""

import ctypes
import os
import re
import sys
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from calibration_free.errors import InputError

if TYPE_CHECKING:
    from PyQt6.QtCore import QtMsgType
    from PyQt6.QtWidgets import QApplication

_HEADLESS = "'bci-online run --headless' needs no display."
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


def keep_awake(awake: bool) -> None:
    """Nobody touches a key during a run, so Windows would switch the participant's screen off."""
    if sys.platform == "win32":
        continuous, system_and_display = 0x80000000, 0x3
        flags = ctypes.c_uint(continuous | system_and_display * awake)
        ctypes.windll.kernel32.SetThreadExecutionState(flags)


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
