"""What the participant sees and hears, moment by moment on the EEG's clock."""

import math
import random
from collections import deque
from dataclasses import dataclass, replace
from typing import Literal

from bci_online.session.protocol.definition import Protocol

Phase = Literal["baseline", "fixation", "relax", "cue", "feedback", "gap", "paused", "free"]
RECOVERY_S = 2.0  # the calm after a pause or a break in the signal
CLOSING_S = 1.0  # after the last trial
CATCH = "rest"  # the cue of a catch trial
_TRIAL_PHASES = ("fixation", "relax", "cue", "feedback")


@dataclass(frozen=True)
class TrialPhase:
    """One scene of a run. `start` and `end` are seconds on the EEG's clock."""

    number: int  # grows with each scene
    phase: Phase
    cue: str | None = None
    text: str = ""
    trial: int = 0  # from 1; a catch trial has the number of the trial before it
    start: float = -math.inf
    end: float = math.inf
    tone: bool = False  # sound a tone as it begins
    speak: bool = False  # speak the text as it begins
    onset: bool = False  # a trial of the class `cue` is timed from its start
    catch: bool = False  # the cue or feedback of a rest that is neither counted nor scored


class Schedule:
    """A self-paced run, which shows one scene unless it is paused; and the base of the others."""

    planned: int | None = None
    finished = False

    def __init__(self, protocol: Protocol, first: Phase = "free") -> None:
        self._protocol = protocol
        self.scene = TrialPhase(0, first, text=self._text(first, None))
        self._trial = 0
        self._catch = False  # whether the trial under way is a catch trial
        self._parts: deque[TrialPhase] = deque()  # scenes to come, each with `end` as its duration

    @property
    def paused(self) -> bool:
        """Whether the cues are held until `resume`."""
        return self.scene.phase == "paused"

    def advance(self, now: float) -> list[TrialPhase]:
        """Return the scenes that have begun, now that the sample at `now` is here."""
        return []

    def interrupt(self, now: float, repeat: bool) -> None:
        """Leave the present trial; `repeat` if it could not be scored and should come again."""

    def skip(self, now: float) -> None:
        """Leave the present trial for good, or cut a baseline or a gap short."""
        self.interrupt(now, repeat=False)

    def pause(self, now: float) -> None:
        """Hold the cues. Call `interrupt` first, to leave the present trial."""
        self._show(self._part("paused", math.inf), now)

    def resume(self, now: float) -> None:
        """Go on after `pause`."""
        self._show(self._part("free", math.inf), now)

    def _text(self, phase: Phase, cue: str | None) -> str:
        key = cue or {"baseline": "baseline_period", "paused": "paused"}.get(phase)
        return self._protocol.words(key) if key else ""

    def _part(
        self, phase: Phase, seconds: float, cue: str | None = None, **flags: bool
    ) -> TrialPhase:
        return TrialPhase(0, phase, cue, self._text(phase, cue), 0, 0.0, seconds, **flags)

    def _task(self, label: str, seconds: float) -> list[TrialPhase]:
        shown, spoken = min(self._protocol.cue_s, seconds), self._protocol.spoken
        parts = [self._part("cue", shown, label, speak=spoken, onset=True)]
        return (
            [*parts, self._part("feedback", seconds - shown, label)] if seconds > shown else parts
        )

    def _show(self, part: TrialPhase, start: float) -> TrialPhase:
        end = math.inf if part.end == math.inf else start + part.end
        number, catch = self.scene.number + 1, self._catch and part.cue == CATCH
        self.scene = replace(
            part, number=number, trial=self._trial, start=start, end=end, catch=catch
        )
        return self.scene


class OwnCues(Schedule):
    """Trials in shuffled order, timed as the protocol says. Catch trials come on top."""

    def __init__(self, protocol: Protocol, trials: int | None, seed: int | None) -> None:
        super().__init__(protocol, "baseline")
        self._random = random.Random(seed)
        cued = [name for name in protocol.classes if not (protocol.relax_s and name == "rest")]
        self.planned = trials or protocol.trials * len(cued)
        labels = [cued[i % len(cued)] for i in range(self.planned)]
        self._todo = deque(self._random.sample(labels, len(labels)))
        catches = protocol.catch_trials(self.planned)
        for part in reversed(range(catches)):  # one inside each equal part of the run
            first, last = (self.planned * edge // catches for edge in (part, part + 1))
            self._todo.insert(self._random.randrange(first + 1, last), CATCH)
        self._label: str | None = None  # of the trial under way
        self._parts.append(self._part("baseline", protocol.baseline_s))
        self._waiting = True  # the next scene starts with the next sample, whenever that comes

    def advance(self, now: float) -> list[TrialPhase]:
        scenes: list[TrialPhase] = []
        while not self.paused and (self._waiting or now >= self.scene.end):
            if not self._parts and not self._todo:
                self.finished = True
                break
            if not self._parts:
                self._begin_trial()
            part = self._parts.popleft()
            if part.end > 0:
                # A cue cannot be shown before the sample that makes it due has come.
                late = self._waiting or part.onset
                scenes.append(self._show(part, now if late else self.scene.end))
                self._waiting = False
        return scenes

    def interrupt(self, now: float, repeat: bool) -> None:
        uncued = any(part.phase == "cue" for part in self._parts)
        if self._under_way and self._label and (repeat or uncued):
            self._todo.insert(self._random.randint(0, len(self._todo)), self._label)
            self._trial -= not self._catch
        if self.scene.phase == "baseline" and not self._waiting:
            left = max(self.scene.end - now, RECOVERY_S)
            self._parts = deque([self._part("baseline", min(left, self._protocol.baseline_s))])
        elif not (self._waiting or self.paused):
            self._calm(now)
        self._waiting = True

    def skip(self, now: float) -> None:
        if self._under_way:
            self._calm(now)
        self._waiting = True

    def resume(self, now: float) -> None:
        if self._parts and self._parts[0].phase == "baseline":  # the rest of it is still owed
            self._show(self._part("baseline", math.inf), now)
        else:
            self._calm(now)

    @property
    def _under_way(self) -> bool:
        return self.scene.phase in _TRIAL_PHASES

    def _calm(self, now: float) -> None:
        self._show(self._part("gap", math.inf), now)
        self._parts, self._waiting = deque([self._part("gap", RECOVERY_S)]), True

    def _begin_trial(self) -> None:
        p = self._protocol
        self._label = self._todo.popleft()
        self._catch = self._label not in p.classes
        self._trial += not self._catch
        gap = self._random.uniform(p.gap_min_s, p.gap_max_s) if self._todo else CLOSING_S
        if p.relax_s:
            self._parts.append(self._part("relax", p.relax_s - p.task_s, "rest", speak=p.spoken))
            # Cued as the task is, or a response to the voice could pass for imagery.
            self._parts.extend(self._task("rest", p.task_s))
        else:
            self._parts.append(self._part("fixation", p.fixation_s - p.tone_s))
            self._parts.append(self._part("fixation", p.tone_s, tone=True))
        self._parts.extend(self._task(self._label, p.task_s))
        # With closed eyes, only a sound tells that the task is over.
        self._parts.append(self._part("gap", gap, tone=p.eyes_closed))


class SourceCues(Schedule):
    """Trials that the source's markers announce, as those of a replayed file do."""

    def __init__(
        self, protocol: Protocol, trials: int | None, after: TrialPhase | None = None
    ) -> None:
        super().__init__(protocol, "fixation")
        self.planned = trials
        self._cues: deque[tuple[float, str, float]] = deque()
        if after:
            self.scene = replace(
                after if after.phase == "paused" else self.scene, number=after.number + 1
            )

    @property
    def full(self) -> bool:
        """Whether all the planned trials have been offered."""
        waiting = sum(label in self._protocol.classes for _, label, _ in self._cues)
        return self.planned is not None and self._trial + waiting >= self.planned

    def offer(self, time: float, label: str, duration_s: float) -> None:
        """Queue a trial for `time`. A `label` outside the classes makes it a catch trial."""
        lasting = duration_s > self._protocol.cue_s  # a shorter one is the arrow, not the task
        self._cues.append((time, label, duration_s if lasting else self._protocol.task_s))

    def advance(self, now: float) -> list[TrialPhase]:
        scenes: list[TrialPhase] = []
        while not self.paused:
            if self._cues and self._cues[0][0] <= now:
                start, label, seconds = self._cues.popleft()
                self._catch = label not in self._protocol.classes
                self._trial += not self._catch
                self._parts = deque(self._task(label, seconds))
                self._parts.append(self._part("gap", CLOSING_S))
            elif now >= self.scene.end:
                start = self.scene.end
            else:
                break
            part = self._parts.popleft() if self._parts else self._part("fixation", math.inf)
            scenes.append(self._show(part, start))
        self.finished = self.full and not self._cues and self.scene.phase == "fixation"
        return scenes

    def interrupt(self, now: float, repeat: bool) -> None:
        self._parts.clear()
        if repeat:  # the clock has broken, so cues timed by it are void
            self._cues.clear()
        if not self.paused:
            self.resume(now)

    def resume(self, now: float) -> None:
        self._cues = deque(cue for cue in self._cues if cue[0] > now)
        self._show(self._part("fixation", math.inf), now)
