"""From a stream of scores to evidence, in spreads of the user's own rest."""

import math
from collections import deque

import numpy as np

from calibration_free.arrays import Bools, Floats
from calibration_free.effort.rest import SAMPLES_A_SECOND, WINDOW_S, RestHistory
from calibration_free.effort.spans import SETTLING_S, RestSpans
from calibration_free.signal.steps import STEPS_PER_SECOND

_SCORE_S = 0.5  # of signal behind one score
_REACTION_S = 0.75  # a score that ends sooner after a cue cannot hold its effort yet
_LINGERING = 1.0  # evidence at a cue from which an earlier effort may still be under way
_MEMORY_S = 2.5
_FADE = math.exp(-1 / (_MEMORY_S * STEPS_PER_SECOND))
_RECENT = 8 * STEPS_PER_SECOND  # steps that the evidence can span
_REVISABLE = 64 * SAMPLES_A_SECOND  # samples that a late declaration can still reach
_LARGEST = 2.6  # spreads that one score can count for, so that a brief dip is not enough
_SLOW_SHARE = 0.35  # of a window's variance at rest, which longer averaging does not remove
_MEAN_DOUBT, _SPREAD_DOUBT = 8.0, 30.0  # samples at which each estimate's error equals rest's own
# In a session's first seconds, real rest strays further than those errors explain.
_EARLY_DOUBT, _EARLY_S = 0.6, 15.0
_PATIENCE = 0.2  # how much less a short average is believed than its variance alone would say


class Evidence:
    """Averages each score since the last cue, and compares that with the user's rest.

    It is told when a trial begins, but never its class. A score that is already high at the cue
    counts only from SETTLING_S after it, so that the end of one effort cannot pass for the next.

    Attributes:
        spans: where rest is declared.
    """

    def __init__(self, n_scores: int) -> None:
        self.spans = RestSpans()
        self._history = RestHistory(n_scores)
        self._rest = self._history.estimate(0.0)
        self._steps = 0
        self._stimulated_at = -math.inf  # in steps
        self._onsets: list[float] = []
        self._lingering: tuple[float, Bools] | None = None  # an onset, and the scores high at it
        # The recent steps, oldest first. One with no score has the weight 0.
        self._scores = np.zeros((_RECENT, n_scores))
        self._times, self._weights = np.zeros((2, _RECENT))
        self._unfiled: list[tuple[Floats, float]] = []  # samples and their elapsed time
        self._sample_times: deque[float] = deque(maxlen=_REVISABLE)

    def begin_trial(self, onset: float) -> None:
        """Let the evidence start anew at `onset`, which may lie ahead or a little behind."""
        self._onsets.append(onset)
        self._onsets.sort()

    def rewind(self, after: float, until: float) -> None:
        """Forget the trials and the rest of a span that the clock has jumped back over."""
        self.spans.forget(before=until)
        self._onsets = [onset for onset in self._onsets if not after < onset <= until]

    def push(self, time: float, scores: Floats | None, stimulated: bool) -> None:
        """Take a step's (n_scores,), higher for effort; None if the signal gave none."""
        self._steps += 1
        if stimulated:
            self._stimulated_at = self._steps
        for recent in (self._scores, self._times, self._weights):
            recent[:-1] = recent[1:]
        self._weights *= _FADE
        self._times[-1], self._weights[-1] = time, scores is not None
        if scores is not None:
            self._scores[-1] = scores
            self._sample(time, scores)
        if self._steps % STEPS_PER_SECOND == 0:
            self._learn(time)

    def at(self, time: float) -> Floats:
        """Return the (n_scores,) evidence after the newest step, which ended at `time`."""
        while len(self._onsets) > 1 and self._onsets[1] <= time:
            del self._onsets[0]
        if not self._onsets or self._onsets[0] > time:
            return self._average(self._weights)
        onset = self._onsets[0]
        if self._lingering is None or self._lingering[0] != onset:
            before = self._average(self._weights * (self._times <= onset))
            self._lingering = onset, before >= _LINGERING
        evidence = self._average(self._weights * (self._times >= onset + _REACTION_S))
        if (lingering := self._lingering[1]).any():
            settled = self._average(self._weights * (self._times >= onset + SETTLING_S))
            evidence[lingering] = settled[lingering]
        return evidence

    def restart(self, time: float | None) -> None:
        """Begin a new segment after the step at `time`. What was learnt of rest stays."""
        if time is not None:
            self._learn(time)
        self._weights[:] = 0
        self._lingering = None
        self._sample_times.clear()  # the clock may have gone back

    def finish(self, time: float | None) -> None:
        """End a run after the step at `time`, and forget all that was declared on its clock."""
        self.restart(time)
        self.spans.forget()
        self._onsets.clear()

    def _average(self, weights: Floats) -> Floats:
        """Return the (n_scores,) evidence of the recent steps, for their (_RECENT,) weights."""
        rest, total = self._rest, weights.sum()
        if not total:
            return np.zeros_like(rest.mean)
        spreads = np.clip((self._scores - rest.mean) / rest.spread, -_LARGEST, _LARGEST)
        seconds = _SCORE_S + (total**2 / (weights @ weights) - 1) / STEPS_PER_SECOND
        variance = _SLOW_SHARE + (1 - _SLOW_SHARE) * WINDOW_S / seconds
        variance += _MEAN_DOUBT / rest.mean_samples
        variance *= 1 + _SPREAD_DOUBT / rest.spread_samples
        variance *= 1 + _EARLY_DOUBT * math.exp(-self._steps / (_EARLY_S * STEPS_PER_SECOND))
        belief = (seconds / WINDOW_S) ** _PATIENCE
        return weights @ spreads * (belief / total / math.sqrt(variance))

    def _sample(self, time: float, scores: Floats) -> None:
        due = self._steps % (STEPS_PER_SECOND // SAMPLES_A_SECOND) == 0
        if due and self._steps - self._stimulated_at > SETTLING_S * STEPS_PER_SECOND:
            self._unfiled.append((scores, self._steps / STEPS_PER_SECOND))
            self._sample_times.append(time)

    def _learn(self, now: float) -> None:
        unfiled, self._unfiled = self._unfiled, []
        scores = np.reshape([s for s, _ in unfiled], (len(unfiled), self._scores.shape[1]))
        resting = self.spans.covers(np.array(self._sample_times), now)
        self._history.extend(scores, np.array([elapsed for _, elapsed in unfiled]), resting)
        self._rest = self._history.estimate(self._steps / STEPS_PER_SECOND)
        if self._sample_times:
            self.spans.forget(before=self._sample_times[0] - SETTLING_S)
