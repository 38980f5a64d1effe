"""The errors that users are meant to see."""

import os
import sys
from pathlib import Path


class InputError(ValueError):
    """Something that the user can put right. The message is one line: cause, then remedy."""


class TorchNeeded(InputError):
    """PyTorch is not installed, and `work`, such as "Training sisae", cannot do without it."""

    def __init__(self, work: str) -> None:
        super().__init__(f"{work} needs PyTorch. To install it, run: {torch_install_command()}")
        self._work = work

    def __reduce__(self) -> tuple[type, tuple[str]]:
        # Else the message would be wrapped twice on its way out of a worker process.
        return type(self), (self._work,)


def torch_install_command() -> str:
    """Return the command that adds PyTorch to this installation, as the user would type it."""
    start = Path(sys.prefix).parent / "tools" / "start.py"
    if Path(sys.prefix).name == ".venv" and start.is_file():
        return f'{"py" if os.name == "nt" else "python3"} "{start}" torch'
    return "pip install torch"


def describe(error: BaseException) -> str:
    """Word any error as one line for the screen."""
    if isinstance(error, InputError):
        text = str(error)
    elif isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    else:
        text = f"Unexpected {type(error).__name__}: {error}"
    return " ".join(text.split())
