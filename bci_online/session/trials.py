"""The trials of a run, from their cues to their scores."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bci_online.records.score import Score
from bci_online.session.logbook import Logbook
from calibration_free.control.swap import SwapCheck
from calibration_free.model.interface import Interval
from calibration_free.stream import StreamDecoder, Trial

LEAD_S = 0.15  # the decoder settles a trial up to a hop before its end
SWAPPED = (
    "Left and right may be swapped: the EEG keeps pointing to the hand that was not cued. "
    "Check that each lead, above all C3 and C4, is in its own socket."
)


@dataclass(frozen=True)
class _Cued:
    onset: float
    label: str
    interval: Interval
    armed: bool


class Trials:
    """Tells the decoder of a cue only as its interval ends, so that it can still be dropped."""

    def __init__(self, classes: Sequence[str], stream: StreamDecoder | None, log: Logbook) -> None:
        self.done: tuple[Trial, ...] = ()
        self.score = Score.of(classes)
        self.scored_until = -math.inf  # the end of the newest trial's interval
        self._stream, self._log = stream, log
        self._open: list[_Cued] = []
        self._unsettled: dict[tuple[float, str], _Cued] = {}
        self._swap = SwapCheck() if {"left_hand", "right_hand"} <= set(classes) else None

    def open(self, onset: float, label: str, interval: Interval, armed: bool) -> None:
        """Begin a trial, to be scored on `interval`, in seconds after `onset`."""
        self.scored_until = onset + interval[1]
        self._open.append(_Cued(onset, label, interval, armed))
        self._unsettled[onset, label] = self._open[-1]

    def release(self, until: float) -> None:
        """Hand over the trials that the samples up to `until` complete, before they are pushed."""
        for trial in [t for t in self._open if t.onset + t.interval[1] <= until + LEAD_S]:
            self._open.remove(trial)
            if self._stream:
                self._stream.cue(trial.onset, trial.label, trial.interval)
            else:
                self.settle(Trial(trial.onset, trial.label, None, None, "no model"))

    def abandon(self, until: float, reason: str) -> bool:
        """Reject the open trials that began by `until`. Return whether there was one."""
        dropped = [trial for trial in self._open if trial.onset <= until]
        for trial in dropped:
            self._open.remove(trial)
            self._log.recorder.event(trial.onset, "abandoned", cue=trial.label)
            self.settle(Trial(trial.onset, trial.label, None, None, reason))
        return bool(dropped)

    def settle(self, trial: Trial) -> None:
        """Record a finished trial, count it in the score, and warn once of swapped sides."""
        cued = self._unsettled.pop((trial.onset, trial.cue), None)
        how = {"interval": cued.interval, "armed": cued.armed} if cued else {}
        self._log.recorder.trial(trial, **how)
        self.done += (trial,)
        self.score = self.score.after(trial.cue, trial.decision)
        if self._swap and not self._swap.swapped and self._swap.add(trial):
            self._log.event("swapped")
            self._log.notices.say("swapped", SWAPPED, safety=True)
