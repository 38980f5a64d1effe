"""Choosing one of many with a single switch."""

import math

_NEEDED = math.log(1500)  # log-odds; at rest, at most 1 lit choice in 1500 gets there


class Scanner:
    """Lights each of `n` choices in turn. The user presses while theirs is lit, and else rests.

    After a press the light stays, and Wald's sequential test decides between someone who means
    that choice and someone who does not. So a choice takes two presses or more, and a weaker
    switch takes longer instead of erring more.

    Args:
        n: the number of choices.
        hit_rate, false_rate: how often a trial with an effort, and one with none, gives a press.
            Each is above 0 and below 1. Unless the first is the larger, nothing is ever chosen.
    Attributes:
        lit: the index of the choice on offer.
    """

    def __init__(self, n: int, hit_rate: float, false_rate: float) -> None:
        self.n, self.lit = n, 0
        self._log_odds = 0.0
        self._press = min(math.log(hit_rate / false_rate), _NEEDED / 2)
        self._miss = -abs(math.log((1 - hit_rate) / (1 - false_rate)))

    @property
    def progress(self) -> float:
        """How far the lit choice has come, from 0 to 1, at which it is taken."""
        return self._log_odds / _NEEDED

    def update(self, pressed: bool) -> int | None:
        """Take one trial, and return the chosen index or None. After a choice it starts afresh."""
        self._log_odds += self._press if pressed else self._miss
        if self._log_odds >= _NEEDED:
            chosen, self.lit, self._log_odds = self.lit, 0, 0.0
            return chosen
        if self._log_odds <= 0:
            self.lit, self._log_odds = (self.lit + 1) % self.n, 0.0
        return None
