"""What the participant hears of a run: enough to do all of it with closed eyes.

A response of the brain to sound must not pass for imagery. So in scored time rest and task sound
alike: each begins with a word, and has notes on the same beat, whose pitch follows the same
evidence. Where a task is scored against rest, a success's chime waits until that time is over.
"""

from typing import TYPE_CHECKING

from bci_online.gui.stage.sound import Sound
from bci_online.translations import is_shipped, tr, tr_wording, translatable
from calibration_free.classes import RESTING

if TYPE_CHECKING:
    from bci_online.session.protocol.definition import Protocol
    from bci_online.session.state import RunState

BEAT_S = 0.4
# Each announcement's words, and the tone that stands for them where there is no voice.
ANNOUNCEMENTS = {
    "paused": (translatable("We are taking a break."), "paused"),
    "lost": (translatable("Please relax. We are waiting for the signal."), "lost"),
    "resumed": (translatable("Let us go on."), "resumed"),
    "skipped": (translatable("Please relax."), "rest"),
}
THANKS = translatable("Thank you. Take a rest.")
TALLY = translatable("Successes today: {count}")


def shows_rewards(protocol: "Protocol") -> bool:
    """Tell whether successes are shown and sounded. A research protocol's bar stays plain."""
    guided = protocol.eyes_closed and protocol.feedback != "none"
    return not protocol.self_paced and (protocol.feedback in ("hand", "game") or guided)


def say_wording(sound: Sound, *texts: str, instead: str) -> None:
    """Say a protocol's words: ours in the patient's language, a site's own as they are."""
    say = sound.announce if all(is_shipped(text, "cue") for text in texts) else sound.speak
    say(". ".join(tr_wording(text, "cue") for text in texts), instead)


def sound_check(sound: Sound, protocol: "Protocol | None") -> None:
    """Let the operator hear a protocol's spoken cues, or a beep if it has none."""
    if protocol and protocol.spoken:
        say_wording(sound, *map(protocol.words, protocol.classes), instead="task")
    else:
        sound.play("beep")


class Narrator:
    """Turns one run's states into sound."""

    def __init__(self, sound: Sound) -> None:
        self._sound = sound
        self._scene = self._beat = -1
        self._announced = self._rewards = 0
        self._chime_due = self._chimed = False

    def follow(self, run: "RunState") -> None:
        """Sound what is new in the run's newest state."""
        if run.announcement and run.announcement.number != self._announced:
            self._announced = run.announcement.number
            self._announce(run, run.announcement.kind)
        if run.scene.number != self._scene:
            self._scene, self._beat, self._chimed = run.scene.number, -1, False
            self._begin_phase(run)
        if run.rewards > self._rewards:
            self._rewards, self._chime_due = run.rewards, shows_rewards(run.protocol)
        in_feedback = run.scene.phase == "feedback"
        against_rest = any(name in RESTING for name in run.classes)
        if self._chime_due and not (against_rest and in_feedback and run.time < run.scored_until):
            self._chime_due, self._chimed = False, True
            self._sound.play("success")
        if in_feedback and run.protocol.eyes_closed and run.protocol.feedback != "none":
            self._keep_beat(run)

    def end(self, protocol: "Protocol", successes: int) -> None:
        """Say that the run is over, and how many successes there have been today, if any."""
        sentences = [tr(THANKS)]
        if protocol.eyes_closed:
            sentences.insert(0, tr("You can open your eyes."))
        if successes and shows_rewards(protocol):
            sentences.append(tr(TALLY, count=successes))
        self._sound.announce(" ".join(sentences), "ended")

    def _announce(self, run: "RunState", kind: str) -> None:
        sentence, tone = ANNOUNCEMENTS[kind]
        own = run.protocol.words("paused")
        if kind == "paused" and not is_shipped(own, "cue"):
            self._sound.speak(own, tone)
        else:
            self._sound.announce(tr(sentence), tone)

    def _begin_phase(self, run: "RunState") -> None:
        scene = run.scene
        if scene.speak:
            tone = "rest" if scene.cue in RESTING else "task"
            say_wording(self._sound, scene.text, instead=tone)
        elif scene.tone:
            self._sound.play("beep")

    def _keep_beat(self, run: "RunState") -> None:
        beat = int((run.time - run.scene.start) / BEAT_S)
        if beat > self._beat and not self._chimed:
            self._beat = beat
            self._sound.level(run.effort)
