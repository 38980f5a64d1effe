"""The trials of a run, from their cues to their scores."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bci_online.records.recording.recorder import Recorder
from bci_online.records.score import Score
from calibration_free.model.interface import Interval
from calibration_free.stream import StreamDecoder, Trial

LEAD_S = 0.15  # the decoder settles a trial up to a hop before its end


@dataclass(frozen=True)
class _Open:
    onset: float
    label: str
    interval: Interval


class Trials:
    """Tells the decoder of a cue only as its interval ends, so that it can still be dropped."""

    def __init__(
        self, classes: Sequence[str], stream: StreamDecoder | None, recorder: Recorder
    ) -> None:
        self.done: tuple[Trial, ...] = ()
        self.score = Score.of(classes)
        self.scored_until = -math.inf  # the end of the newest trial's interval
        self._stream, self._recorder = stream, recorder
        self._open: list[_Open] = []

    def cue(self, onset: float, label: str, interval: Interval) -> None:
        """Record a cue, and open its trial, to be scored on `interval` seconds after `onset`."""
        self.scored_until = onset + interval[1]
        self._recorder.cue(onset, label)
        self._open.append(_Open(onset, label, interval))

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
            self._recorder.event(trial.onset, "abandoned", cue=trial.label)
            self.settle(Trial(trial.onset, trial.label, None, None, reason))
        return bool(dropped)

    def settle(self, trial: Trial) -> None:
        """Record a finished trial, and count it in the score."""
        self._recorder.trial(trial)
        self.done += (trial,)
        self.score = self.score.after(trial.cue, trial.decision)
