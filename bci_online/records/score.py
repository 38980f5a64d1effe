"""The score of a run or a visit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from calibration_free.metrics import chance_threshold, confusion, recalls

SCORE_COLUMNS = ("Trials", "Rejected", "Accuracy", "Chance limit")


@dataclass(frozen=True)
class Score:
    classes: tuple[str, ...]
    counts: tuple[tuple[int, ...], ...]  # decided trials by cue (rows) and decision (columns)
    rejected: int = 0

    @classmethod
    def of(cls, classes: Sequence[str], trials: Iterable[tuple[str, str | None]]) -> "Score":
        """Score (cue, decision) pairs. A decision of None is a rejected trial."""
        pairs = [pair for pair in trials if pair[0] in classes]
        counts = confusion([cue for cue, _ in pairs], [made for _, made in pairs], classes)
        rows = tuple(tuple(row) for row in counts.tolist())
        return cls(tuple(classes), rows, len(pairs) - int(counts.sum()))

    def __add__(self, other: "Score") -> "Score":
        order = [other.classes.index(name) for name in self.classes]
        counts = np.array(self.counts) + np.array(other.counts)[np.ix_(order, order)]
        rows = tuple(tuple(row) for row in counts.tolist())
        return Score(self.classes, rows, self.rejected + other.rejected)

    @property
    def decided(self) -> int:
        return sum(map(sum, self.counts))

    @property
    def accuracy(self) -> float | None:
        """Balanced accuracy. None until every class has a trial, since a bias would pass for it."""
        if not self.counts or not all(map(sum, self.counts)):
            return None
        return float(recalls(np.array(self.counts)).mean())

    @property
    def chance(self) -> float:
        return 1 / len(self.classes)

    @property
    def threshold(self) -> float:
        """What guessing exceeds at most one time in twenty."""
        return chance_threshold(map(sum, self.counts), len(self.classes))

    @property
    def above_chance(self) -> bool:
        return self.accuracy is not None and self.accuracy > self.threshold + 1e-9

    def cells(self) -> tuple[str, ...]:
        """Word the score for a table with SCORE_COLUMNS."""
        level = "" if self.accuracy is None else percent(self.threshold)
        return str(self.decided + self.rejected), str(self.rejected), percent(self.accuracy), level


def percent(share: float | None) -> str:
    return "none" if share is None else f"{share:.0%}"


def task_name(classes: Iterable[str]) -> str:
    return " / ".join(name.replace("_", " ") for name in classes)
