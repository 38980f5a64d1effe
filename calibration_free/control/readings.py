"""One trial's evidence for a side and for effort, gathered from its steps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from calibration_free.control.commands import log_odds, sides
from calibration_free.signal.steps import STEPS_PER_SECOND
from calibration_free.stream import Step

TRIAL_S = 4.0
_FIRST_WINDOW_S = 2.0  # a window that ends sooner after the onset is mostly from before it
_USABLE = 0.5  # of the steps from then on must have a decision


@dataclass(frozen=True)
class Reading:
    """What one trial showed, without its cue.

    Attributes:
        side: the mean log-odds of the right hand against the left; 0 if one is not a class.
        effort: `Step.effort` at the trial's last decision, which sums it up since the onset.
    """

    side: float
    effort: Mapping[str, float]


class TrialReader:
    """Gathers the steps of the trial that begins at `onset`, seconds on the EEG's clock.

    The stream must have been told of that onset (`StreamDecoder.cue`). `classes` is its order.
    """

    def __init__(self, classes: Sequence[str], onset: float) -> None:
        self.onset = onset
        self._places = sides(classes)
        self._sides: list[float] = []
        self._effort: Mapping[str, float] = {}

    def push(self, step: Step) -> None:
        """Take the trial's next step."""
        early = step.time < self.onset + _FIRST_WINDOW_S
        if early or step.probabilities is None or step.effort is None:
            return
        places, p = self._places, step.probabilities
        self._sides.append(log_odds(p[places[0]], p[places[1]]) if places else 0.0)
        self._effort = step.effort

    def reading(self, end: float) -> Reading | None:
        """Sum up the trial that ended at `end`. None if too little of its signal was usable."""
        expected = (end - self.onset - _FIRST_WINDOW_S) * STEPS_PER_SECOND
        if len(self._sides) < max(1, _USABLE * expected):
            return None
        return Reading(sum(self._sides) / len(self._sides), dict(self._effort))
