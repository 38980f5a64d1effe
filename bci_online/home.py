"""Where the user's data lives."""

import os
from pathlib import Path

from platformdirs import user_data_path

from calibration_free.errors import InputError


def data_folder(*parts: str) -> Path:
    """Return the data folder, or the folder `parts` below it, creating it for its owner only.

    The data folder is BCI_ONLINE_HOME if that is set, else the platform's place for user data.

    Raises:
        InputError: if it cannot be created.
    """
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
