"""How a run went, set against what guessing would have scored."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from bci_online.records.score import Score
from bci_online.records.trigger_rates import TriggerRates
from bci_online.session.protocol.definition import Protocol
from bci_online.session.proving import verdict as verdict_on_control
from calibration_free.control.proof import Proof
from calibration_free.stream import Trial

Ending = Literal["finished", "stopped", "failed"]
ENOUGH_TRIALS = 20
FLATTERED = "The model was trained on this person, so the score is flattered."
NO_PATIENT = "No patient: this run is in no patient's record, report or backup."

_IMAGERY = (
    "Imagine how the movement feels, such as squeezing a ball, rather than how it looks. "
    "Keep it up for the whole trial, with the muscles slack."
)
_SIGNAL = "Check the signal of the electrodes over the motor cortex (C3 and C4), and sit still."
_PRACTICE = "Rest, then try again. Many people need several runs."


@dataclass(frozen=True, eq=False)
class Result:
    """A run whose recording has been closed."""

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
    rates: TriggerRates = TriggerRates()  # noqa: RUF009  (frozen)
    rewards: int = 0
    patient: str = ""  # the ID; "" if the run belongs to no visit
    flattered: bool = False  # the model was trained on the replayed person
    proof: Proof | None = None  # of control, from the game of "Try it"
    phrases: tuple[str, ...] = ()  # chosen on the board, and not undone

    @property
    def unfiled(self) -> bool:
        """Whether a person's live EEG was recorded outside any patient's record."""
        return self.origin == "live" and not self.patient

    @property
    def verdict(self) -> str:
        """The accuracy against chance, or why there is none, in a sentence or two."""
        text = self._finding()
        if self.origin == "simulated":
            return f"{text} This EEG was simulated: it says nothing of a person or the decoder."
        return f"{text} {FLATTERED}" if self.flattered and self.score.decided else text

    @property
    def advice(self) -> tuple[str, ...]:
        """What to try next, as sentences; none after a run that went well."""
        if self.model is None:
            return ("Train a model on this recording with 'bci-online train', then choose it.",)
        if not self.trials or self.score.above_chance:
            return ()
        advice = []
        if self.score.rejected > self.score.decided / 3:
            reasons = Counter(t.reason for t in self.trials if t.decision is None)
            advice.append(
                f"Many trials had no decision. Most often: {reasons.most_common(1)[0][0]}."
            )
        if self.score.decided < ENOUGH_TRIALS:
            advice.append(f"Do at least {ENOUGH_TRIALS} trials: with fewer, skill looks like luck.")
        if self.origin == "live" and self.score.accuracy != 1:
            motor = any(name.endswith("_hand") for name in self.classes)
            advice += [_IMAGERY, _SIGNAL, _PRACTICE] if motor else [_PRACTICE]
        return tuple(advice)

    def lines(self) -> list[str]:
        """Word the whole result for a terminal."""
        lines = [self.verdict, *self.advice]
        if self.model and self.trials:
            s = self.score
            lines.append(f"Trials: {s.correct} right of {s.decided} scored, {s.rejected} rejected.")
        if self.rates:
            lines.append(self.rates.sentence())
        if self.proof:
            headline, finding, advice = verdict_on_control(self.proof)
            lines.append(f"{headline}. {finding} {advice}")
        if self.phrases:
            lines.append(f"Chosen on the board: {'; '.join(self.phrases)}")
        if self.latency_ms:
            median, worst = self.latency_ms
            lines.append(
                f"Decisions: {self.decisions} by {self.model}, {self.skipped_decisions} skipped. "
                f"Latency: median {median:.1f} ms, 99th percentile {worst:.1f} ms."
            )
        return [*lines, f"Recording: {self.recording}"]

    def _finding(self) -> str:
        if self.model is None:
            return f"Trials recorded: {len(self.trials)}. No model decodes them, so none is scored."
        if self.protocol.self_paced:
            return f"Commands: {self.commands} in {self.duration_s:.0f} s. No cues, so no score."
        score = self.score
        if score.accuracy is None:
            return "There is no accuracy, because too few trials were scored."
        figure = f"Accuracy {score.accuracy:.0%} (chance {score.chance:.0%}):"
        guessing = f"Guessing can reach {score.chance_limit:.0%} in {score.decided} trials."
        return f"{figure} {'above' if score.above_chance else 'not above'} chance. {guessing}"
