"""Checks of the installation, for `doctor`. Each says what it found, or raises what is wrong."""

import shutil
import subprocess
import sys
import tempfile

from calibration_free.errors import InputError


def check_folder() -> str:
    """Write a file in the data folder, and return its path and free space."""
    from bci_online.home import data_folder

    folder = data_folder()
    with tempfile.TemporaryFile(dir=folder):
        free_gb = shutil.disk_usage(folder).free / 1e9
    if free_gb < 0.2:
        raise InputError(f"The disk of {folder} is almost full. Make room for recordings.")
    return f"{folder} ({free_gb:.1f} GB free)"


def check_models() -> str:
    """Load every shipped model, and return their names."""
    from calibration_free.model.file import load_model, shipped_models

    load_model()
    return ", ".join(load_model(name).name for name in shipped_models())


def check_profiles() -> str:
    """Load every headset profile, and return how many there are."""
    from bci_online.sources.profiles import load_profile, profile_names

    return f"{len([load_profile(name) for name in profile_names()])}; --profiles lists them"


def check_lsl() -> str:
    """Load liblsl, and return its version."""
    from bci_online.liblsl import liblsl

    return "liblsl {}.{}".format(*divmod(liblsl().library_version(), 100))


def check_brainflow() -> str:
    """Load BrainFlow's library, and return its version."""
    from bci_online.sources.boards import brainflow

    return brainflow().BoardShim.get_version()


def check_screen() -> str:
    """Start Qt in another process, and return its version."""
    return _in_qt("from PyQt6.QtCore import qVersion; print('Qt', qVersion())")


def check_sound() -> str:
    """Return the name of the first loudspeaker that Qt finds."""
    return _in_qt(
        "from PyQt6.QtMultimedia import QMediaDevices; outputs = QMediaDevices.audioOutputs(); "
        "print(outputs[0].description()) if outputs else sys.exit('Connect a loudspeaker.')"
    )


_QT_PROBE = """
import sys
from bci_online.gui.display import application, missing_library
try:
    app = application()
    {}
except ImportError as error:
    sys.exit(missing_library(error))
except ValueError as error:
    sys.exit(str(error))
"""


def _in_qt(statement: str) -> str:
    """Ask in another process, because Qt aborts the one in which it cannot start."""
    command = [sys.executable, "-c", _QT_PROBE.format(statement)]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=120)
    if done.returncode:
        last = done.stderr.strip().rpartition("\n")[2].removeprefix("bci-online: ")
        raise InputError(last or "Qt crashed. Run: pip install --force-reinstall PyQt6 PyQt6-Qt6")
    return done.stdout.strip()
