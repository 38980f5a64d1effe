"""The one path from samples to decisions, for live use, replay and every reported accuracy."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from calibration_free.adaptation import Adapt
from calibration_free.arrays import Floats
from calibration_free.decisions import Step, Trial
from calibration_free.effort.detector import EffortDetector
from calibration_free.errors import InputError
from calibration_free.model.file import Model
from calibration_free.model.interface import MAX_INTERVAL_S, Interval, checked_interval
from calibration_free.open_trials import INTERRUPTED, LATE, OpenTrial, OpenTrials
from calibration_free.signal.frontend import Block, FrontEnd
from calibration_free.signal.montage import require_unique, standard_names
from calibration_free.signal.quality import Quality
from calibration_free.signal.steps import SLACK_S, hop_size

__all__ = ["AFTERMATH_S", "SLACK_S", "Step", "StreamDecoder", "Trial"]

AFTERMATH_S = 0.5  # of stimulation, in the muscle and in the filters


class StreamDecoder:
    """Decodes one session causally. The result does not depend on how samples are chunked.

    Args:
        model: from `load_model`.
        channels: a label for every column that will be pushed. The model picks its own.
        sfreq: the sampling rate, 100 to 40,000 Hz.
        classes: which of the model's decoders to use, and the order of its probabilities. By
            default the first.
        adapt: `align` to the user's EEG, blind to cues; also learn from past `cues`; or `none`.
        interval: the seconds after a cue on which a trial is decided. By default the decoder's.
        windows: with False only trials are decided, which is faster.
        effort: run the effort detector too (docs/effort.md). It changes no probability.
    Attributes:
        classes, interval: as chosen.
        picks: the electrodes that the decoder uses, under their standard names.
        skip_windows: the opposite of `windows`. It may be changed at any time.
    Raises:
        InputError: if the model cannot serve these classes, channels, rate or adaptation.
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
        self.interval = checked_interval(interval or decoder.interval)
        self.skip_windows = not windows
        # Given each step's time and probabilities before the effort detector works on that step.
        self.on_window: Callable[[float, Floats], None] | None = None
        self._model, self._decoder, self._adapt = model, decoder, adapt
        self._order = np.array([decoder.classes.index(name) for name in self.classes])
        self._detector = EffortDetector(model, decoder, names) if effort else None
        for_effort = self._detector.picks if self._detector else ()
        extra = [name for name in for_effort if name not in self.picks]
        self._effort_columns = np.array([(*self.picks, *extra).index(n) for n in for_effort], int)
        hop = hop_size(decoder.sfreq)
        self._front = FrontEnd(names, sfreq, self.picks, decoder.sfreq, hop, extra)
        self._state = decoder.start(self.picks, adapt)
        self._sfreq, self._n_channels, self._n_pushed = sfreq, len(names), 0
        # The next hop ends at most this much later, if the clock runs evenly.
        self._hop_s = math.ceil(hop * sfreq / decoder.sfreq) / sfreq
        self._trials = OpenTrials()
        self._excluded: dict[float, float] = {}  # start: stop
        self._breaks: list[float] = []
        self._lesson: int | None = None  # the class of the last trial, until it is learnt
        self._time: float | None = None  # of the last hop

    @property
    def quality(self) -> Quality:
        """The state of every pushed channel over the last second."""
        return self._front.monitor.report

    @property
    def samples_to_next_step(self) -> int:
        """How many more samples `push` needs before it decides again."""
        return self._front.missing

    def cue(self, time: float, label: str, interval: Interval | None = None) -> None:
        """Announce a trial, at any moment before its interval ends. `push` then returns a `Trial`.

        A label outside `classes` gets no `Trial`. The effort detector is told the time alone.

        Args:
            time: the cue's onset, in seconds on the clock of `push`.
            label: the cued class. No decision sees it; with `cues` it is learnt afterwards.
            interval: for this trial, instead of the stream's.
        """
        if label in self.classes:
            self._trials.add(OpenTrial(time, label, checked_interval(interval or self.interval)))
        if label and self._detector:
            self._detector.evidence.begin_trial(time)

    def exclude(self, start: float, stop: float = math.inf) -> None:
        """Keep a stimulated span, and half a second after it, out of all learning and of trials.

        Steps go on. Times are on the clock of `push`. Call again with that start to set the end.
        """
        self._excluded[start] = stop

    def rest(self, start: float, stop: float = math.inf, catch: bool = False) -> None:
        """Tell the effort detector of a span in which the user is asked to do nothing.

        It may be declared ahead, or up to a minute late. Touching spans are joined, and the first
        1.5 s of each are passed over, as are artifacts and stimulated spans.

        Args:
            start, stop: seconds on the clock of `push`. Call again with that start to set the end.
            catch: the span is a trial on which a trigger rule is tested. The evidence then starts
                anew as at a cue, and the span is learnt from only once it is over.
        """
        if self._detector:
            self._detector.evidence.spans.declare(start, stop, catch)
            if catch:
                self._detector.evidence.begin_trial(start)

    def mark_break(self, time: float) -> None:
        """Announce that the sample at `time` does not follow on from the one before.

        Call it before pushing that sample, for a join or a loss that the times do not show.
        The filters restart there, and a trial that holds the break gets no decision.
        """
        self._front.mark_break(time)
        oldest = -math.inf if self._time is None else self._time - MAX_INTERVAL_S
        self._breaks = [earlier for earlier in self._breaks if earlier > oldest] + [time]

    def push(self, data: ArrayLike, times: ArrayLike | None = None) -> list[Step | Trial]:
        """Decode the next samples, and return the decisions that they complete.

        Samples wait until they fill a step of about 1/16 s, so chunk size never changes a result.

        Args:
            data: (n_samples, n_channels) in µV, in the order of `channels`. NaN marks a lost value.
            times: (n_samples,) in seconds. By default, since the first sample. A jump of over
                0.5 s forward or 0.25 s back restarts the filters, not the alignment.
        Returns:
            A `Step` for each step (none with `windows=False`) and a `Trial` for each finished one.
        Raises:
            InputError: if `data` or `times` has the wrong shape.
        """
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
        """End a run, and return its open trials, decided if they can be.

        What was learnt of the user stays. Cues and spans are forgotten, so that the next run's
        clock may start anew.
        """
        trials = [self._settle(t, "the recording ended first") for t in self._trials.due(math.inf)]
        trials += self._trials.give_up()
        self.learn()
        self._front.finish()
        if self._detector:
            self._detector.evidence.finish(self._time)
        self._excluded, self._breaks = {}, []
        self._time, self._n_pushed = None, 0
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
        for trial in self._trials.due(hop.time):
            if trial.end + SLACK_S < (hop.time if self._time is None else self._time):
                self._trials.strand(trial)
            else:
                results.append(self._settle(trial, INTERRUPTED))
        self.learn()
        if hop.first:
            results += self._begin_segment(hop.time)
        results += self._trials.revisit_stranded(hop.time)
        self._time, stimulated = hop.time, self._stimulated(hop.time)
        own, n_own = hop, len(self.picks)
        if len(hop.good) > n_own:  # the rest is for the effort detector alone
            own = hop._replace(block=hop.block[:, :n_own], good=hop.good[:n_own])
        self._state.push(own.block, own.good, hop.clean, stimulated)
        probabilities = self._state.window() if hop.clean and not self.skip_windows else None
        if self.on_window and probabilities is not None:
            self.on_window(hop.time, probabilities[self._order])
        if self._detector:
            theirs = self._effort_columns
            self._detector.push(hop.block[:, theirs], hop.good[theirs], hop.clean, stimulated)
        if not self.skip_windows:
            results.append(self._step(own, probabilities, stimulated))
        elif self._detector:
            self._detector.step(hop.time, None, stimulated)
        # Do not keep the user waiting for a hop that cannot fit into the interval.
        for trial in self._trials.due(hop.time + self._hop_s - 1.5 / self._sfreq):
            results.append(self._settle(trial, INTERRUPTED))

    def _begin_segment(self, now: float) -> list[Trial]:
        self._state.restart()
        if self._detector:
            self._detector.restart(self._time)
        if self._time is None or now > self._time:
            return []
        # The clock went back, so cues on the old one would wait for ever.
        if self._detector:
            self._detector.evidence.rewind(now + self._hop_s, self._time)
        return self._trials.drop_begun(now + self._hop_s, self._time)

    def _stimulated(self, now: float) -> bool:
        if not self._excluded:
            return False
        self._excluded = {a: b for a, b in self._excluded.items() if now < b + AFTERMATH_S}
        return any(start <= now for start in self._excluded)

    def _step(self, hop: Block, probabilities: Floats | None, stimulated: bool) -> Step:
        detector = self._detector
        effort = detector.step(hop.time, probabilities, stimulated) if detector else None
        if probabilities is not None:
            log_odds = detector.hands.log_odds() if detector and detector.hands else None
            return Step(hop.time, probabilities[self._order], "", effort, log_odds)
        if not hop.good.all() and not self._covered(hop):
            return Step(hop.time, None, "too few good channels")
        return Step(hop.time, None, "warming up" if hop.clean else "artifact")

    def _covered(self, hop: Block) -> bool:
        try:
            self._decoder.picks([name for name, ok in zip(self.picks, hop.good, strict=True) if ok])
        except InputError:
            return False
        return True

    def _settle(self, trial: OpenTrial, reason_if_short: str) -> Trial:
        if any(trial.onset + SLACK_S < time < trial.end - SLACK_S for time in self._breaks):
            return trial.rejected(INTERRUPTED)
        if self._time is None or self._time < trial.end - 2 * self._hop_s:
            return trial.rejected(reason_if_short)
        if self._time > trial.end + SLACK_S:
            return trial.rejected(LATE)
        self.learn()
        probabilities = self._state.trial(trial.interval)
        if probabilities is None:
            return trial.rejected("too little usable signal")
        if self._adapt == "cues":
            self._lesson = self._decoder.classes.index(trial.label)
        ordered: Floats = probabilities[self._order]
        decision = self.classes[int(ordered.argmax())]
        hands = self._detector.hands if self._detector else None
        side = hands.side(trial.interval) if hands else None
        return Trial(trial.onset, trial.label, decision, ordered, side=side)
