"""Choosing one of many from a weak signal, by letting the time vary instead of the errors."""

import math
from numbers import Integral, Real

import numpy as np

from calibration_free.arrays import Bools
from calibration_free.errors import InputError

MAX_CHOICES = 1024
_SUREST = math.log(49)  # log-odds: no trial counts for more than 98%, so none rules a choice out
_TIE = 1e-6  # log-odds that differ by less are equal


class Chooser:
    """Picks one of `n` choices from trials of left against right.

    Show the choices in `left` on the left and the others on the right. The user imagines the hand
    on the side of theirs. Give that trial's probability to `update`, and show the groups again.

    It keeps a probability for each choice, and deals two groups of about equal probability
    (posterior matching; Omar et al. 2011, Int. J. Human-Computer Interaction 27:5). It departs
    from the paper in two ways. A choice is taken only if it would lead without any one of its
    trials, so one wrong trial costs time, never the choice. And the likeliest choice changes
    sides after each trial that it wins, so a decoder that leans one way chooses nothing.

    Args:
        n: the number of choices, 2 to 1024. They are known by their indices, from 0.
        confidence: the probability at which a choice is taken, above 0.5 and below 1.
        reliability: multiplies each trial's log-odds. At 1 probabilities are taken as they are,
            and at 0 nothing is ever chosen. It may be changed between trials.
    Attributes:
        left: the set of indices now on the left. Neither group is ever empty.
        trials: how many have added evidence to the choice under way.
    Raises:
        InputError: if an argument is out of range.
    """

    def __init__(self, n: int, confidence: float = 0.85, reliability: float = 1.0) -> None:
        if isinstance(n, bool) or not isinstance(n, Integral) or not 2 <= n <= MAX_CHOICES:
            raise InputError(f"A Chooser needs a whole number of 2 to {MAX_CHOICES} choices.")
        if not (_is_number(confidence) and 0.5 < confidence < 1):
            raise InputError("A Chooser's confidence must be above 0.5 and below 1.")
        if not (_is_number(reliability) and 0 <= reliability <= 1):
            raise InputError("A Chooser's reliability must be a number from 0 to 1.")
        self.n: int = int(n)
        self.confidence: float = confidence
        self.reliability: float = reliability
        self.reset()

    @property
    def probabilities(self) -> tuple[float, ...]:
        """How likely each of the `n` choices is. They sum to 1."""
        odds = np.exp(self._scores - self._scores.max())
        return tuple((odds / odds.sum()).tolist())

    def reset(self) -> None:
        """Forget the evidence, and deal the first groups: the first half is on the left."""
        self.trials = 0
        self.left = set(range(self.n // 2))
        self._scores = np.zeros(self.n)  # log-probabilities, but for a constant
        # The most that one trial has put the row's choice ahead of the column's.
        self._best_gains = np.zeros((self.n, self.n))

    def update(self, p_left: float | None) -> int | None:
        """Take one trial, and return the chosen index, or None if more trials are needed.

        After a choice it starts afresh, for the next one.

        Args:
            p_left: the probability that the user imagined the left hand. Give None for a trial
                with no effort or no decision. Like 0.5, that changes nothing.
        Raises:
            InputError: if `p_left` is not None or a number from 0 to 1. Nothing is changed.
        """
        if p_left is None:
            return None
        if not (_is_number(p_left) and 0 <= p_left <= 1):
            raise InputError(f"p_left must be a probability from 0 to 1, not {p_left!r:.40}.")
        odds = (float(p_left) + 1e-12) / (1 - float(p_left) + 1e-12)
        gain = min(self.reliability * abs(math.log(odds)), _SUREST)
        if not gain:
            return None
        on_left = np.isin(np.arange(self.n), list(self.left))
        won: Bools = on_left if odds > 1 else ~on_left
        self.trials += 1
        self._scores[won] += gain
        self._best_gains = np.maximum(self._best_gains, gain * np.outer(won, ~won))
        leader = int(self._scores.argmax())
        if self._is_sure_of(leader):
            self.reset()
            return leader
        self._deal(leader_left=odds < 1)
        return None

    def _is_sure_of(self, leader: int) -> bool:
        spare_leads = self._scores[leader] - self._scores - self._best_gains[leader]
        beaten = np.count_nonzero(spare_leads > _TIE)
        return beaten == self.n - 1 and self.probabilities[leader] >= self.confidence

    def _deal(self, leader_left: bool) -> None:
        """Give each choice, the likeliest first, to the group that is less likely so far."""
        groups: tuple[set[int], set[int]] = set(), set()
        sums, probabilities = [0.0, 0.0], self.probabilities
        for index in np.argsort(-self._scores, kind="stable").tolist():
            lighter = sums[1] < sums[0]
            groups[lighter].add(index)
            sums[lighter] += probabilities[index]
        self.left = groups[not leader_left]


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
