"""Turns the trials of the game with cues into a proof of control, and that into a verdict."""

from collections.abc import Sequence

from bci_online.session.protocol.schedule import TrialPhase
from bci_online.translations import tr
from calibration_free.control.proof import TWO_HANDS, Proof, Skill
from calibration_free.control.readings import TRIAL_S, TrialReader
from calibration_free.stream import Step

_SLACK_S = 0.25  # a trial that is left sooner before its end was cut short
_FEWEST = 8  # trials, below which nothing can be said


class Prover:
    """Reads each cued trial. `classes` is the order of the steps' probabilities.

    Attributes:
        proof: of the trials that are over.
        clear: whether that is already so good that the game may end.
    """

    def __init__(self, classes: Sequence[str]) -> None:
        self.proof, self.clear = Proof(), False
        self._classes = classes
        self._reader: TrialReader | None = None
        self._cue, self._end, self._begun = "", 0.0, -1

    def push(self, step: Step, scene: TrialPhase) -> None:
        """Take a step, with the scene that was shown as it came."""
        if scene.onset and scene.cue and scene.number != self._begun:
            self._finish(step.time)
            self._reader, self._begun = TrialReader(self._classes, scene.start), scene.number
            self._cue, self._end = scene.cue, scene.start + TRIAL_S
        if self._reader is None:
            return
        if scene.phase == "feedback":  # a source's trial may be shorter
            self._end = min(self._end, scene.end)
        if step.time >= self._end or scene.cue != self._cue:
            self._finish(step.time)
        else:
            self._reader.push(step)

    def _finish(self, time: float) -> None:
        reader, self._reader = self._reader, None
        if reader and time > self._end - _SLACK_S and (reading := reader.reading(self._end)):
            self.proof = self.proof.after(self._cue, reading)
            self.clear = game_is_over(self.proof, self._classes)


def game_is_over(proof: Proof, classes: Sequence[str]) -> bool:
    """Tell whether the richest mode is clear. A lesser one must not leave that one untested."""
    hands = [name for name in classes if name != "rest"]
    return proof.skill(hands[0] if len(hands) == 1 else TWO_HANDS).clear


def mode_name(mode: str) -> str:
    """Word one of `proof.MODES` in the language in use."""
    return {
        TWO_HANDS: tr("Left against right"),
        "either_hand": tr("Either hand against rest"),
        "left_hand": tr("Left hand against rest"),
        "right_hand": tr("Right hand against rest"),
    }[mode]


def verdict(proof: Proof) -> tuple[str, str, str]:
    """Return a headline, the finding and what to try next, in the language in use."""
    best = proof.best()
    if best.works:
        advice = tr("Next: play freely, then say something on the board.")
        return tr("You have control"), _finding(best), advice
    if len(proof.trials) < _FEWEST:
        return (
            tr("Too few tries to tell"),
            tr("The game was too short, or the signal was too often disturbed."),
            tr("Next: check the cap, sit still, and play to the end."),
        )
    if best.promising:
        return (
            tr("A first sign of control"),
            f"{_finding(best)} {tr('That may still be luck.')}",
            tr("Next: rest for a minute, then play again in the same way."),
        )
    return (
        tr("No control yet"),
        tr("Your tries could not be told from guessing. That is common on a first day."),
        tr("Next: check the cap, rest, and play again. Imagine how squeezing a ball feels."),
    )


def _finding(skill: Skill) -> str:
    return tr(
        "Best for you: {mode}. About {right} of 10 tries are recognised. Guessing gives 5.",
        mode=mode_name(skill.mode),
        right=min(9, round(10 * skill.accuracy)),  # so few trials cannot show perfection
    )
