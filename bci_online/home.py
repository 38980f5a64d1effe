"""Where the user's data lives."""

import os
from pathlib import Path

from platformdirs import user_data_path

from calibration_free.errors import InputError


def data_folder(*parts: str) -> Path:
    """Return a folder under BCI_ONLINE_HOME, else the platform's, made for its owner only."""
    folder = Path(os.environ.get("BCI_ONLINE_HOME") or user_data_path("bci-online", False))
    try:
        for part in ("", *parts):
            folder = folder / part
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot create the data folder {folder}: {error.strerror}. "
            "Set BCI_ONLINE_HOME to a folder that you can write to."
        ) from error
    return folder
