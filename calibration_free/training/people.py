"""Splitting the training people, so that a choice is judged on people left out."""

from collections.abc import Sequence


def deal(people: Sequence[str], n_folds: int = 0) -> list[list[str]]:
    """Deal people into folds like cards. With `n_folds` 0, each has a fold of their own."""
    n_folds = min(n_folds or len(people), len(people))
    return [list(people[start::n_folds]) for start in range(n_folds)]
