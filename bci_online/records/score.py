"""The one rule by which trials are scored: live, for a file, and for a stored run or visit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from calibration_free.metrics import chance_threshold, confusion

SCORE_COLUMNS = ("Trials", "Rejected", "Accuracy", "Chance limit")


@dataclass(frozen=True)
class Score:
    """The outcome of some trials of one task. Scores of the same classes add up.

    Attributes:
        classes: the task's classes, in the order of `counts`.
        counts: (n_classes, n_classes) decided trials, by cue (rows) and decision (columns).
        rejected: trials with no decision. They are neither right nor wrong.
    """

    classes: tuple[str, ...]
    counts: tuple[tuple[int, ...], ...]
    rejected: int = 0

    @classmethod
    def of(cls, classes: Sequence[str], trials: Iterable[tuple[str, str | None]] = ()) -> "Score":
        """Score (cue, decision) pairs.

        A decision of None is a rejected trial. A cue that is not in `classes`, such as that of
        a catch trial, is not counted at all.
        """
        pairs = [pair for pair in trials if pair[0] in classes]
        counts = confusion([cue for cue, _ in pairs], [made for _, made in pairs], classes)
        rows = tuple(tuple(row) for row in counts.tolist())
        return cls(tuple(classes), rows, len(pairs) - int(counts.sum()))

    def __add__(self, other: "Score") -> "Score":
        order = [other.classes.index(name) for name in self.classes]
        rows = tuple(
            tuple(count + other.counts[cue][made] for count, made in zip(row, order, strict=True))
            for row, cue in zip(self.counts, order, strict=True)
        )
        return Score(self.classes, rows, self.rejected + other.rejected)

    def after(self, cue: str, decision: str | None) -> "Score":
        """Return the score with one more trial, counted as in `of`."""
        return self + Score.of(self.classes, [(cue, decision)])

    @property
    def decided(self) -> int:
        """The number of trials that had a decision, right or wrong."""
        return sum(map(sum, self.counts))

    @property
    def done(self) -> int:
        """The number of trials, decided or rejected."""
        return self.decided + self.rejected

    @property
    def correct(self) -> int:
        """The number of trials that were decided as cued."""
        return sum(row[index] for index, row in enumerate(self.counts))

    @property
    def accuracy(self) -> float | None:
        """The mean of the classes' recalls (balanced accuracy), 0 to 1.

        None until every class has a decided trial, since a bias would pass for skill.
        """
        if not self.counts or not all(map(sum, self.counts)):
            return None
        recalls = [row[index] / sum(row) for index, row in enumerate(self.counts)]
        return sum(recalls) / len(recalls)

    @property
    def effective_trials(self) -> float:
        """How many trials, in equal classes, would give as precise an accuracy; 0 with none."""
        sizes = [sum(row) for row in self.counts]
        return len(sizes) ** 2 / sum(1 / size for size in sizes) if sizes and all(sizes) else 0.0

    @property
    def chance(self) -> float:
        """The accuracy that guessing has on average."""
        return 1 / len(self.classes)

    @property
    def chance_limit(self) -> float:
        """The accuracy that guessing exceeds at most one time in twenty with these trials."""
        return chance_threshold(map(sum, self.counts), len(self.classes))

    @property
    def above_chance(self) -> bool:
        """Whether there is an accuracy, and it exceeds `chance_limit`."""
        return self.accuracy is not None and self.accuracy > self.chance_limit + 1e-9

    def cells(self) -> tuple[str, ...]:
        """Word the score for a table with SCORE_COLUMNS."""
        limit = "" if self.accuracy is None else percent(self.chance_limit)
        return str(self.done), str(self.rejected), percent(self.accuracy), limit


def percent(share: float | None) -> str:
    """Word a share as a whole percentage, or as "none"."""
    return "none" if share is None else f"{share:.0%}"


def task_name(classes: Iterable[str]) -> str:
    """Word a task by its classes, as "left hand / right hand"."""
    return " / ".join(name.replace("_", " ") for name in classes)
