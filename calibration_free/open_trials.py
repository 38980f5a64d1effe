"""The trials that a StreamDecoder has been told of, and has yet to decide."""

from bisect import insort
from dataclasses import dataclass

from calibration_free.decisions import Trial
from calibration_free.model.interface import Interval
from calibration_free.signal.steps import SLACK_S

INTERRUPTED = "the signal was interrupted"
LATE = "the cue arrived after its trial"
_PATIENCE = 160  # hops for which a late cue waits, in case the clock is about to go back


@dataclass(frozen=True)
class OpenTrial:
    """A cue, and the seconds after it on which its trial is to be decided."""

    onset: float
    label: str
    interval: Interval

    @property
    def end(self) -> float:
        """When the interval is over, on the EEG's clock."""
        return self.onset + self.interval[1]

    def rejected(self, reason: str) -> Trial:
        """Return the trial with no decision."""
        return Trial(self.onset, self.label, None, None, reason)


class OpenTrials:
    """Keeps trials in the order of their ends, and apart those whose end had already passed."""

    def __init__(self) -> None:
        self._waiting: list[OpenTrial] = []
        self._stranded: dict[OpenTrial, int] = {}  # hops that each may still wait

    def add(self, trial: OpenTrial) -> None:
        """Keep a trial until it is due."""
        insort(self._waiting, trial, key=lambda waiting: waiting.end)

    def due(self, time: float) -> list[OpenTrial]:
        """Remove and return the trials that ended before `time`."""
        due = []
        while self._waiting and self._waiting[0].end + SLACK_S < time:
            due.append(self._waiting.pop(0))
        return due

    def strand(self, trial: OpenTrial) -> None:
        """Keep a trial that seems to be over, in case it is timed by a clock yet to start."""
        self._stranded[trial] = _PATIENCE

    def revisit_stranded(self, now: float) -> list[Trial]:
        """Pass one hop: wait again for those that now lie ahead, and return those given up."""
        stranded, self._stranded, late = self._stranded, {}, []
        for trial, hops in stranded.items():
            if now < trial.end:
                self.add(trial)
            elif hops:
                self._stranded[trial] = hops - 1
            else:
                late.append(trial.rejected(LATE))
        return late

    def give_up(self) -> list[Trial]:
        """Remove the stranded trials, and return them undecided."""
        stranded, self._stranded = self._stranded, {}
        return [trial.rejected(LATE) for trial in stranded]

    def drop_begun(self, after: float, until: float) -> list[Trial]:
        """Remove the trials cued in a span that the clock has jumped back over; return them."""
        begun = [trial for trial in self._waiting if after < trial.onset <= until]
        self._waiting = [trial for trial in self._waiting if trial not in begun]
        return [trial.rejected("the clock jumped") for trial in begun]
