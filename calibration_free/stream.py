"""The one path from samples to decisions, for live use, replay and every reported accuracy."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from calibration_free.adaptation import Adapt
from calibration_free.arrays import Floats
from calibration_free.effort.detector import EffortDetector
from calibration_free.errors import InputError
from calibration_free.model.file import Model
from calibration_free.model.interface import Interval, checked_interval
from calibration_free.signal.frontend import Block, FrontEnd
from calibration_free.signal.montage import require_unique, standard_names
from calibration_free.signal.quality import Quality
from calibration_free.signal.steps import hop_size

SLACK_S = 1e-4  # time stamps that differ by less are the same moment
_LATE = "the cue arrived after its trial"
_PATIENCE = 160  # hops
AFTERMATH_S = 0.5  # of stimulation, in the muscle and in the filters


@dataclass(frozen=True, eq=False)
class Step:
    """A decision on the latest window."""

    time: float  # of the newest sample used
    probabilities: Floats | None  # in the order of StreamDecoder.classes
    reason: str = ""  # why there are none
    effort: Mapping[str, float] | None = None  # by class, in spreads of the user's own rest
    hand_log_odds: float | None = None  # of either hand against rest, by the pretrained weights


@dataclass(frozen=True, eq=False)
class Trial:
    """A decision on a cued trial."""

    onset: float
    cue: str
    decision: str | None
    probabilities: Floats | None
    reason: str = ""
    side: float | None = None  # log-odds of the right hand against the left, with no cue learning


@dataclass(frozen=True)
class _Cue:
    onset: float
    label: str
    interval: Interval

    @property
    def end(self) -> float:
        return self.onset + self.interval[1]

    def rejected(self, reason: str) -> Trial:
        return Trial(self.onset, self.label, None, None, reason)


class StreamDecoder:
    """Decodes one session causally. The result does not depend on how samples are chunked.

    `channels` labels every column that will be pushed; the model picks its own. With
    `windows=False` only trials are decided, which is faster.
    """

    def __init__(
        self,
        model: Model,
        channels: Sequence[str],
        sfreq: float,
        classes: Sequence[str] | None = None,
        adapt: Adapt = "align",
        interval: Interval | None = None,
        windows: bool = True,
        effort: bool = False,
    ) -> None:
        decoder = model.decoder(classes)
        if adapt not in ("none", "align", "cues"):
            raise InputError(f"Adaptation must be none, align or cues, not '{adapt}'.")
        if adapt == "cues" and not decoder.learns_from_cues:
            raise InputError(f"Model '{model.name}' cannot learn from cues. Use --adapt align.")
        names = standard_names(channels)
        require_unique(names)
        self.classes = tuple(classes or decoder.classes)
        self.picks = decoder.picks(names)
        self.skip_windows = not windows
        self._model, self._decoder, self._adapt = model, decoder, adapt
        self._interval = checked_interval(interval or decoder.interval)
        self._order = np.array([decoder.classes.index(name) for name in self.classes])
        hop = hop_size(decoder.sfreq)
        self._detector = EffortDetector(model, decoder, names, adapt) if effort else None
        for_effort = self._detector.picks if self._detector else ()
        extra = [name for name in for_effort if name not in self.picks]
        self._effort_columns = [(*self.picks, *extra).index(name) for name in for_effort]
        self._front = FrontEnd(names, sfreq, self.picks, decoder.sfreq, hop, extra)
        self._state = decoder.start(self.picks, adapt)
        self._sfreq, self._n_channels, self._n_pushed = sfreq, len(names), 0
        # The next hop ends at most this much later, if the clock runs evenly.
        self._hop_s = math.ceil(hop * sfreq / decoder.sfreq) / sfreq
        self._cues: list[_Cue] = []
        self._stranded: dict[_Cue, int] = {}  # hops that each may still wait
        self._excluded: dict[float, float] = {}
        self._lesson: int | None = None
        self._time: float | None = None

    @property
    def quality(self) -> Quality:
        return self._front.monitor.report

    @property
    def samples_to_next_step(self) -> int:
        return self._front.missing

    def cue(self, time: float, label: str, interval: Interval | None = None) -> None:
        """Announce a trial before its interval ends. Labels outside `classes` are ignored."""
        if label in self.classes:
            self._cues.append(_Cue(time, label, checked_interval(interval or self._interval)))
            self._cues.sort(key=lambda cue: cue.end)

    def exclude(self, start: float, stop: float = math.inf) -> None:
        """Keep a stimulated span out of adaptation and trials. Call again to set its end."""
        self._excluded[start] = stop

    def rest(self, start: float, stop: float = math.inf, catch: bool = False) -> None:
        """Declare a span in which the user does nothing. Call again to set its end."""
        if self._detector:
            self._detector.rest(start, stop, catch)

    def push(self, data: ArrayLike, times: ArrayLike | None = None) -> list[Step | Trial]:
        """Take (n_samples, n_channels) µV. Times default to seconds since the first sample."""
        samples = np.asarray(data, dtype=np.float64)
        if not samples.size:
            return []
        if samples.ndim != 2 or samples.shape[1] != self._n_channels:
            raise InputError(
                f"Expected samples of shape (n_samples, {self._n_channels}), not {samples.shape}."
            )
        if times is None:
            times = (self._n_pushed + np.arange(len(samples))) / self._sfreq
        stamps = np.asarray(times, dtype=np.float64)
        if stamps.shape != (len(samples),):
            raise InputError(f"Expected {len(samples)} times, one for each sample.")
        self._n_pushed += len(samples)
        results: list[Step | Trial] = []
        for hop in self._front.push(samples, stamps):
            self._advance(hop, results)
        return results

    def learn(self) -> None:
        """Learn from the last trial's cue now, rather than at the start of the next step."""
        if self._lesson is not None:
            self._state.learn(self._lesson)
            self._lesson = None

    def restart(self) -> None:
        """Begin a new segment, keeping all that was learnt. Jumps in time do this by themselves."""
        self._front.restart()

    def finish(self) -> list[Trial]:
        """End a run: settle the open trials, and be ready for a run whose clock starts anew."""
        trials = [self._settle(cue, "the recording ended first") for cue in self._cues]
        trials += [cue.rejected(_LATE) for cue in self._stranded]
        self.learn()
        self.restart()
        self._cues, self._stranded, self._excluded = [], {}, {}
        self._time, self._n_pushed = None, 0
        if self._detector:
            self._detector.finish()
        return trials

    def adapted_model(self) -> Model:
        """Return the model with all that the cues have taught it, to start a later session."""
        self.learn()
        if self._adapt != "cues":
            return self._model
        adapted = self._state.adapted()
        decoders = (adapted if d is self._decoder else d for d in self._model.decoders)
        return replace(self._model, decoders=tuple(decoders))

    def _advance(self, hop: Block, results: list[Step | Trial]) -> None:
        # A trial is due before any hop that reaches past its end.
        while self._cues and self._cues[0].end + SLACK_S < hop.time:
            cue = self._cues.pop(0)
            if cue.end + SLACK_S < (hop.time if self._time is None else self._time):
                self._stranded[cue] = _PATIENCE  # late, unless the clock is about to go back
            else:
                results.append(self._settle(cue, "the signal was interrupted"))
        self.learn()
        if hop.first:
            self._state.restart()
            if self._detector:
                self._detector.restart()
            results += self._drop_cues_across_jump(hop.time)
        if self._stranded:
            results += self._revisit_stranded(hop.time)
        self._time = hop.time
        stimulated = self._stimulated(hop.time)
        if self._detector:
            columns, own = self._effort_columns, len(self.picks)
            self._detector.push(
                hop.block[:, columns], hop.good[columns], hop.clean, stimulated, hop.time
            )
            hop = hop._replace(block=hop.block[:, :own], good=hop.good[:own])
        self._state.push(hop.block, hop.good, hop.clean, stimulated)
        if not self.skip_windows:
            results.append(self._step(hop))
        # Do not keep the user waiting for a hop that cannot fit into the interval.
        soonest = hop.time + self._hop_s - 1.5 / self._sfreq
        while self._cues and self._cues[0].end + SLACK_S < soonest:
            results.append(self._settle(self._cues.pop(0), "the signal was interrupted"))

    def _drop_cues_across_jump(self, now: float) -> list[Trial]:
        """After the clock went back, cues on the old clock would wait for ever."""
        if self._time is None or now > self._time:
            return []
        begun = [cue for cue in self._cues if now + self._hop_s < cue.onset <= self._time]
        self._cues = [cue for cue in self._cues if cue not in begun]
        return [cue.rejected("the clock jumped") for cue in begun]

    def _revisit_stranded(self, now: float) -> list[Trial]:
        waiting, self._stranded, late = self._stranded, {}, []
        for cue, hops in waiting.items():
            if now < cue.end:
                self.cue(cue.onset, cue.label, cue.interval)
            elif hops:
                self._stranded[cue] = hops - 1
            else:
                late.append(cue.rejected(_LATE))
        return late

    def _stimulated(self, now: float) -> bool:
        if not self._excluded:
            return False
        self._excluded = {a: b for a, b in self._excluded.items() if now < b + AFTERMATH_S}
        return any(start <= now for start in self._excluded)

    def _step(self, hop: Block) -> Step:
        probabilities = self._state.window() if hop.clean else None
        if probabilities is not None and self._detector:
            effort = self._detector.evidence(hop.time, probabilities)
            odds = self._detector.hand_log_odds
            return Step(hop.time, probabilities[self._order], "", effort, odds)
        if probabilities is not None:
            return Step(hop.time, probabilities[self._order])
        if not hop.good.all() and not self._covered(hop):
            return Step(hop.time, None, "too few good channels")
        return Step(hop.time, None, "warming up" if hop.clean else "artifact")

    def _covered(self, hop: Block) -> bool:
        try:
            self._decoder.picks([name for name, ok in zip(self.picks, hop.good, strict=True) if ok])
        except InputError:
            return False
        return True

    def _settle(self, cue: _Cue, reason_if_short: str) -> Trial:
        if self._time is None or self._time < cue.end - 2 * self._hop_s:
            return cue.rejected(reason_if_short)
        if self._time > cue.end + SLACK_S:
            return cue.rejected(_LATE)
        self.learn()
        probabilities = self._state.trial(cue.interval)
        if probabilities is None:
            return cue.rejected("too little usable signal")
        if self._adapt == "cues":
            self._lesson = self._decoder.classes.index(cue.label)
        ordered = probabilities[self._order]
        decision = self.classes[int(ordered.argmax())]
        side = self._detector.side(cue.interval) if self._detector else None
        return Trial(cue.onset, cue.label, decision, ordered, side=side)
