"""Progress and checkpoints of one fit."""

import zipfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from calibration_free.files import atomic_write
from calibration_free.model.interface import FitOptions

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Checkpoints:
    """Reports a fit's progress, and keeps its finished stages in `folder`. Either may be None.

    Stages are named, and a stage's name is also that of its checkpoint.
    """

    folder: Path | None = None
    progress: Callable[[str, float], None] | None = None

    @classmethod
    def of(cls, options: FitOptions) -> Self:
        """Take the folder and the progress callback that a fit was given."""
        return cls(options.checkpoints, options.progress)

    def silent(self) -> "Checkpoints":
        """Return one that neither reports nor saves, for a stage that does so as a whole."""
        return replace(self, folder=None, progress=None)

    def report(self, stage: str, share: float) -> None:
        """Tell the callback that `share`, 0 to 1, of a stage is done."""
        if self.progress:
            self.progress(stage, share)

    def path(self, stage: str) -> Path | None:
        """Return the file of a stage's checkpoint, or None if none are kept."""
        return self.folder / ("-".join(stage.split()) + ".checkpoint") if self.folder else None

    def save(self, stage: str, write: Callable[[Any], None]) -> None:
        """Write a checkpoint whole or not at all. `write` is given the open binary file."""
        if path := self.path(stage):
            path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_write(path) as draft, draft.open("wb") as file:
                write(file)

    def once(self, stage: str, work: Callable[[], Arrays]) -> Arrays:
        """Do the work, unless an earlier attempt left its result."""
        if (path := self.path(stage)) and path.exists():
            try:
                with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                    return dict(stored)
            except (ValueError, EOFError, zipfile.BadZipFile):
                pass  # a damaged checkpoint costs only its time
        arrays = work()
        # NumPy 2.1 would store allow_pickle=False as one more array. Loading refuses pickles.
        self.save(stage, lambda file: np.savez(file, **arrays))  # type: ignore[arg-type]
        return arrays
