"""How a run went, set against what guessing would have scored."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

from bci_online.session.protocol.definition import Protocol
from calibration_free.metrics import balanced_accuracy, chance_threshold
from calibration_free.stream import Trial

Ending = Literal["finished", "stopped", "failed"]
ENOUGH_TRIALS = 20

_IMAGERY = (
    "Imagine how the movement feels, such as squeezing a ball, rather than how it looks. "
    "Keep it up for the whole trial, with the muscles slack."
)
_SIGNAL = "Check the signal of the electrodes over the motor cortex (C3 and C4), and sit still."
_PRACTICE = "Rest, then try again. Many people need several runs, and some never gain control."


@dataclass(frozen=True)
class Score:
    done: int = 0
    scored: int = 0
    correct: int = 0

    @property
    def rejected(self) -> int:
        return self.done - self.scored

    @property
    def accuracy(self) -> float | None:
        return self.correct / self.scored if self.scored else None

    def after(self, trial: Trial) -> "Score":
        decided, right = trial.decision is not None, trial.decision == trial.cue
        return Score(self.done + 1, self.scored + decided, self.correct + right)


@dataclass(frozen=True, eq=False)
class Result:
    protocol: Protocol
    model: str | None
    classes: tuple[str, ...]
    origin: str
    recording: Path
    trials: tuple[Trial, ...]
    score: Score
    ending: Ending
    duration_s: float
    decisions: int = 0
    commands: int = 0
    skipped_decisions: int = 0
    latency_ms: tuple[float, float] | None = None  # median and 99th percentile
    notices: tuple[str, ...] = ()

    @property
    def chance(self) -> float:
        return 1 / len(self._counts if self.accuracy is not None else self.classes)

    @cached_property
    def accuracy(self) -> float | None:
        """Balanced over the classes; None unless two or more of them were scored."""
        if len(self._counts) < 2:
            return None
        return balanced_accuracy([t.cue for t in self.trials], [t.decision for t in self.trials])

    @cached_property
    def needed(self) -> float | None:
        """The accuracy that guessing exceeds in at most one run of twenty."""
        if self.accuracy is None:
            return None
        return chance_threshold(self._counts.values(), len(self._counts))

    @property
    def above_chance(self) -> bool:
        return self.accuracy is not None and self.accuracy > (self.needed or 1) + 1e-9

    @property
    def verdict(self) -> str:
        text = self._finding()
        if self.origin == "simulated":
            return f"{text} This EEG was simulated: it says nothing of a person or the decoder."
        return text

    @property
    def advice(self) -> tuple[str, ...]:
        if self.model is None:
            return ("Train a model on this recording with 'bci-online train', then choose it.",)
        if not self.score.done or self.above_chance:
            return ()
        advice = []
        if self.score.rejected > self.score.scored / 3:
            reasons = Counter(t.reason for t in self.trials if t.decision is None)
            advice.append(
                f"Many trials had no decision. Most often: {reasons.most_common(1)[0][0]}."
            )
        if self.score.scored < ENOUGH_TRIALS:
            advice.append(f"Do at least {ENOUGH_TRIALS} trials: with fewer, skill looks like luck.")
        if self.origin == "live" and self.accuracy != 1:
            motor = any(name.endswith("_hand") for name in self.classes)
            advice += [_IMAGERY, _SIGNAL, _PRACTICE] if motor else [_PRACTICE]
        return tuple(advice)

    def lines(self) -> list[str]:
        lines = [self.verdict, *self.advice]
        if self.model and self.score.done:
            s = self.score
            lines.append(f"Trials: {s.correct} right of {s.scored} scored, {s.rejected} rejected.")
        if self.latency_ms:
            median, worst = self.latency_ms
            lines.append(
                f"Decisions: {self.decisions} by {self.model}, {self.skipped_decisions} skipped. "
                f"Latency: median {median:.1f} ms, 99th percentile {worst:.1f} ms."
            )
        return [*lines, f"Recording: {self.recording}"]

    @cached_property
    def _counts(self) -> Counter[str]:
        return Counter(trial.cue for trial in self.trials if trial.decision is not None)

    def _finding(self) -> str:
        if self.model is None:
            return f"Trials recorded: {self.score.done}. No model decodes them, so none is scored."
        if self.protocol.self_paced:
            return f"Commands: {self.commands} in {self.duration_s:.0f} s. No cues, so no score."
        if self.accuracy is None or self.needed is None:
            return "There is no accuracy, because too few trials were scored."
        figure = f"Accuracy {self.accuracy:.0%} (chance {self.chance:.0%}):"
        guessing = f"Guessing can reach {self.needed:.0%} in {self.score.scored} trials."
        return f"{figure} {'above' if self.above_chance else 'not above'} chance. {guessing}"
