"""When a trial has earned a trigger. Pure logic on the EEG's clock, the same armed or not."""

import itertools
import math
from dataclasses import dataclass

from bci_online.outputs.interlock import Evidence, Hold, Limits
from bci_online.session.protocol.definition import HANDS, USUAL_THRESHOLD, Protocol
from bci_online.session.protocol.schedule import TrialPhase
from calibration_free import effort_level
from calibration_free.classes import RESTING
from calibration_free.stream import Step


def limits_of(protocol: Protocol) -> Limits:
    """Return the protocol's times of a trigger. The longest overrules the shortest."""
    shortest_s = min(protocol.min_on_s, protocol.max_on_s)
    return Limits(protocol.hold_s, shortest_s, protocol.max_on_s, protocol.rest_s)


def threshold_of(protocol: Protocol) -> float:
    """Return the probability that a trigger needs. With no detector, it is all that guards one."""
    if not protocol.effort_detector and protocol.threshold < 0.5:
        return USUAL_THRESHOLD
    return protocol.threshold


def leaves_time(protocol: Protocol) -> bool:
    """Tell whether the feedback phase is long enough for a hold and the shortest trigger."""
    limits = limits_of(protocol)
    return protocol.task_s - protocol.cue_s > limits.hold_s + limits.min_on_s


@dataclass
class Attempt:
    """One trial, as the trigger rule sees it."""

    onset: float
    cue: str
    judged: str  # the class whose evidence counts: the cue, or in a rest one of the tasks
    latency_s: float | None = None  # from the cue until the rule was first met

    @property
    def rest(self) -> bool:
        """Whether no effort was asked for, so that nothing may be sent."""
        return self.cue in RESTING

    @property
    def met(self) -> bool:
        """Whether the rule has been met."""
        return self.latency_s is not None


class TriggerRule:
    """Judges each step of a feedback phase: enough effort and probability, held for `hold_s`.

    Call `enter` with each scene as it begins, and `push` with each step.

    Attributes:
        attempt: the trial under way, if there is one.
        strength: the newest step's evidence, on a scale where 0 is rest and 1 is enough. It has
            no bounds, and is None if the step had no decision.
    """

    def __init__(self, protocol: Protocol) -> None:
        self.limits = limits_of(protocol)
        self.attempt: Attempt | None = None
        self.strength: float | None = None
        self._protocol, self._threshold = protocol, threshold_of(protocol)
        self._hold = Hold()
        self._feedback: TrialPhase | None = None
        self._level = self._level_for(protocol.task_s - protocol.cue_s)
        # Rests take the tasks in turn: the larger of two would be met more often than either.
        self._tasks = [name for name in protocol.tasks if name in HANDS] or protocol.tasks
        self._turns = itertools.cycle(self._tasks)

    def enter(self, scene: TrialPhase) -> Attempt | None:
        """Begin a scene. Return the attempt that this ends, if it is to be counted."""
        self._hold.reset()
        if scene.phase == "feedback" and self.attempt:
            self._feedback, self._level = scene, self._level_for(scene.end - scene.start)
            return None
        ended = self.leave(scene.start)
        if scene.onset and scene.cue and self._tasks:
            judged = next(self._turns) if scene.cue in RESTING else scene.cue
            self.attempt = Attempt(scene.start, scene.cue, judged)
        return ended

    def leave(self, time: float) -> Attempt | None:
        """End the attempt. Return it if it met the rule, or had its whole chance by `time`."""
        attempt, feedback = self.attempt, self._feedback
        self.attempt = self._feedback = None
        if attempt is None or feedback is None:
            return None
        last_start = feedback.end - self.limits.min_on_s
        had_its_chance = feedback.start + self.limits.hold_s < last_start <= time
        return attempt if attempt.met or had_its_chance else None

    def push(self, step: Step) -> Evidence | None:
        """Judge a step. Return it for the interlock; None outside feedback, or with no decision."""
        attempt, feedback = self.attempt, self._feedback
        self.strength = self._strength(step, attempt.judged if attempt else None)
        in_feedback = feedback and feedback.start <= step.time < feedback.end
        if self.strength is None or not (attempt and feedback and in_feedback):
            self._hold.reset()
            return None
        evidence = Evidence(step.time, attempt.cue, self.strength >= 1, feedback.end)
        if self._hold.push(evidence, self.limits) and not attempt.met:
            attempt.latency_s = step.time - attempt.onset
        return evidence

    def _level_for(self, feedback_s: float) -> float:
        span_s = max(0.0, feedback_s - self.limits.min_on_s)
        return effort_level(self._protocol.false_rate, self.limits.hold_s, span_s)

    def _strength(self, step: Step, judged: str | None) -> float | None:
        """The weaker of the two conditions. Between trials, that of the strongest task."""
        if step.probabilities is None or not self._tasks:
            return None
        if judged is None:
            return max(self._strength(step, task) or 0.0 for task in self._tasks)
        conditions = []
        if self._protocol.effort_detector:
            conditions.append((step.effort or {}).get(judged, 0.0) / self._level)
        if self._threshold:
            classes = self._protocol.classes
            floor = min(1 / len(classes), self._threshold - 0.1)
            probability = float(step.probabilities[classes.index(judged)])
            conditions.append((probability - floor) / (self._threshold - floor))
        return min(conditions) if all(map(math.isfinite, conditions)) else None
