"""How much control a user has proved in cued trials, and which way of control suits them."""

import math
from dataclasses import dataclass
from statistics import NormalDist, fmean

from scipy.special import stdtr

from calibration_free.classes import SWITCHES
from calibration_free.control.readings import Reading

TWO_HANDS = "two_hands"  # left against right
MODES = (TWO_HANDS, *SWITCHES)
KEPT = 60  # trials, so that the proof follows a user who tires or improves

_FEWEST = 4  # trials of each half of a pair
_LUCK = 0.04 / len(MODES)  # shared among the modes, since the best of them is taken
_CLEAR_LUCK = 0.0005  # for stopping early, which is asked after every trial
_USEFUL, _CLEAR = 0.7, 0.85  # accuracies
_TWO_HANDS_BONUS = 0.05  # two commands are worth a little accuracy


@dataclass(frozen=True)
class Skill:
    """How well one mode's two kinds of trial could be told apart.

    Attributes:
        mode: one of MODES.
        fewest: the number of trials of the rarer kind.
        accuracy: of a single trial, estimated from the kinds' means and spread. Chance is 0.5.
        luck: how often a user with no control would do as well (a one-sided t-test).
        reliability: for `Chooser`, 0 to 1. It is 0 unless the mode `works`.
    """

    mode: str
    fewest: int = 0
    accuracy: float = 0.5
    luck: float = 1.0
    reliability: float = 0.0

    @property
    def works(self) -> bool:
        """Whether it is good enough to use, and too good for luck in any of the modes."""
        return self.luck < _LUCK and self.accuracy >= _USEFUL

    @property
    def clear(self) -> bool:
        """Whether it works so plainly that more trials would tell nothing new."""
        return self.luck < _CLEAR_LUCK and self.accuracy >= _CLEAR and self.fewest >= 6

    @property
    def promising(self) -> bool:
        """Whether there is a sign of control, which may still be luck."""
        return self.luck < 5 * _LUCK


@dataclass(frozen=True)
class Proof:
    """A user's latest cued trials: (cue, reading), oldest first. Cues are hands or `rest`."""

    trials: tuple[tuple[str, Reading], ...] = ()

    def after(self, cue: str, reading: Reading) -> "Proof":
        """Return the proof with one more trial."""
        return Proof((*self.trials, (cue, reading))[-KEPT:])

    def best(self) -> Skill:
        """Return the most accurate mode that works; with none, the one least likely to be luck."""
        skills = [self.skill(mode) for mode in MODES]
        if working := [skill for skill in skills if skill.works]:
            return max(working, key=lambda s: s.accuracy + _TWO_HANDS_BONUS * (s.mode == TWO_HANDS))
        return min(skills, key=lambda skill: (skill.luck, -skill.fewest))

    def skill(self, mode: str) -> Skill:
        """Judge one of MODES."""
        high, low = self._evidence(mode)
        fewest = min(len(high), len(low))
        if fewest < _FEWEST:
            return Skill(mode, fewest)
        means, freedom = (fmean(high), fmean(low)), len(high) + len(low) - 2
        groups = zip((high, low), means, strict=True)
        variance = sum((x - mean) ** 2 for group, mean in groups for x in group) / freedom + 1e-9
        gap, error = means[0] - means[1], math.sqrt(variance * (1 / len(high) + 1 / len(low)))
        accuracy = NormalDist().cdf(gap / math.sqrt(variance) / 2)
        luck = float(stdtr(freedom, -gap / error))
        if not Skill(mode, fewest, accuracy, luck).works:
            return Skill(mode, fewest, accuracy, luck)
        # The factor that turns the evidence into true log-odds, were the gap a standard error
        # smaller. A lean to one side counts as noise.
        reliability = (gap - error) / (variance + fmean(means) ** 2)
        return Skill(mode, fewest, accuracy, luck, min(1.0, reliability))

    def press_rates(self, switch: str, level: float) -> tuple[float, float]:
        """Return the shares of efforts and of rests that reached `level`, drawn towards 1/2, 0."""
        efforts, rests = self._evidence(switch)
        hits = (sum(x >= level for x in efforts) + 1) / (len(efforts) + 2)
        return hits, sum(x >= level for x in rests) / (len(rests) + 2)

    def _evidence(self, mode: str) -> tuple[list[float], list[float]]:
        """Return the evidence of the trials in which it should be high, and should be low."""
        if mode == TWO_HANDS:
            values = [(cue, reading.side) for cue, reading in self.trials]
            high, low = {"right_hand"}, "left_hand"
        else:
            values = [(cue, r.effort[mode]) for cue, r in self.trials if mode in r.effort]
            high, low = {"left_hand", "right_hand"} if mode == "either_hand" else {mode}, "rest"
            if not high <= {cue for cue, _ in values}:  # one hand proves nothing of the other
                return [], []
        return [x for cue, x in values if cue in high], [x for cue, x in values if cue == low]
