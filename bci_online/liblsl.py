"""Loads LSL's library, for sources and outputs alike."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from calibration_free.errors import InputError

_CONFIG_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")


@cache
def liblsl() -> Any:
    """Import pylsl, or say what to install."""
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError) as error:
        raise InputError(
            "LSL needs the library liblsl, which could not be loaded. Run 'pip install "
            "--force-reinstall pylsl'; on Windows also install the Visual C++ Redistributable."
        ) from error
    _quieten(pylsl)
    return pylsl


@cache
def mne_lsl() -> Any:
    """Import `mne_lsl.lsl`, or say what to install. It loads MNE, and a liblsl of its own."""
    liblsl()  # whose clock gives the stamps
    try:
        from mne_lsl import lsl
    except (ImportError, RuntimeError, OSError) as error:
        raise InputError(
            "Sending EEG over LSL needs mne-lsl, which could not be loaded. "
            "Run 'pip install --force-reinstall mne-lsl'."
        ) from error
    _quieten(lsl)
    return lsl


def _quieten(library: Any) -> None:
    if not _configured():  # by default its log would bury our messages
        with suppress(NotImplementedError):  # an older liblsl, named by PYLSL_LIB
            library.set_config_content("[log]\nlevel = -3\n")


def _configured() -> bool:
    files = (Path(name).expanduser() for name in _CONFIG_FILES)
    return bool(os.environ.get("LSLAPICFG")) or any(file.exists() for file in files)
