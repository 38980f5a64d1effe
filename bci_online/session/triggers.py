"""What a cued run does with decisions: it rewards and triggers, and never gives commands."""

import math

from bci_online.outputs.gate import Gate
from bci_online.records.trigger_rates import TriggerRates
from bci_online.session.known_rest import KnownRest
from bci_online.session.logbook import Logbook
from bci_online.session.protocol.definition import Protocol
from bci_online.session.protocol.intervals import cut_short
from bci_online.session.protocol.schedule import TrialPhase
from bci_online.session.trigger_rule import Attempt, TriggerRule, threshold_of
from calibration_free.model.interface import Interval
from calibration_free.stream import Step, StreamDecoder

_EVIDENCE_EVERY_S = 1.0


def detector_off_warning(protocol: Protocol) -> str:
    """Return what to tell the operator of a cued protocol with no detector; else ""."""
    if protocol.effort_detector or protocol.self_paced:
        return ""
    return (
        f"The effort detector is off: a probability of {threshold_of(protocol):g} alone decides, "
        "so many trials with no effort will trigger."
    )


class TriggerController:
    """Evaluates the trigger rule on every trial, records it, and offers the gate those in turn.

    Attributes:
        effort: 0 to 1 in a feedback phase, else 0. At 1 the evidence is enough.
        rewards: how many efforts have met the rule.
        rates: how often efforts and rests met it, of those that are over.
    """

    def __init__(
        self, protocol: Protocol, gate: Gate, log: Logbook, stream: StreamDecoder | None
    ) -> None:
        self.effort, self.rewards, self.rates = 0.0, 0, TriggerRates()
        self._protocol, self._gate, self._log = protocol, gate, log
        self._rule = TriggerRule(protocol)
        self._rest = KnownRest(stream) if stream and not protocol.self_paced else None
        self._armings: dict[float, int] = {}  # under which each coming trial was cued, by onset
        self._arming: int | None = None  # that of the trial under way; None if it was unarmed
        self._onset = -math.inf  # of the trial under way
        self._sign = -math.inf  # the operator's last sign of life before its cue
        self._triggers_before = 0
        self._evidence: list[tuple[float, float]] = []  # (time, strength), not yet recorded
        if self._rest:
            log.event("detector", on=protocol.effort_detector, false_rate=protocol.false_rate)
            if warning := detector_off_warning(protocol):
                log.notices.say("detector", warning, safety=True)

    def admit(self, onset: float, interval: Interval, arming: int | None) -> Interval:
        """Let a trial trigger while this `arming` lasts. Return the part that may be scored."""
        if arming is None:
            return interval
        self._armings[onset] = arming
        # A trigger comes only when decoder and cue agree, so a score that ran up to it would stop
        # at a flattering moment.
        interval = cut_short(interval, self._protocol.cue_s + self._protocol.hold_s)
        self._log.notices.say(
            "armed",
            f"While outputs are armed, trials are scored on their first {interval[1]:g} s only, "
            "before a trigger can come. Expect a lower accuracy.",
        )
        return interval

    def enter(self, scene: TrialPhase) -> None:
        """Begin a scene, with any trigger off."""
        self.release()
        if self._rest is None:
            return
        self._rest.enter(scene, self._log.now)
        self._count(self._rule.enter(scene))
        if scene.onset:
            self._arming = self._armings.pop(scene.start, None)
            self._onset, self._triggers_before = scene.start, self._gate.state.triggers
            self._sign = self._gate.last_sign
        elif scene.phase == "feedback" and self._gate.absent_since(self._sign):
            self._arming = None  # the window stood still, so the cue was neither drawn nor spoken

    def bar(self, before: float) -> None:
        """Let no trial trigger that was cued `before` this time. It is still judged and scored."""
        self._armings = {onset: n for onset, n in self._armings.items() if onset >= before}
        if self._onset < before:
            self._arming = None
            self._gate.release()

    def busy(self, start: float, stop: float) -> None:
        """Keep a task that the protocol does not know from being learnt as rest."""
        if self._rest:
            self._rest.busy(start, stop)

    def process(self, step: Step, arrived: float | None) -> None:
        """Take one step. `arrived` is when its samples came; None if they were already stale."""
        rule, attempt = self._rule, self._rule.attempt
        met_before = bool(attempt and attempt.met)
        evidence = rule.push(step)
        armed_at_cue = self._arming == self._gate.state.armings
        if evidence and armed_at_cue and arrived is not None:
            self._gate.update(arrived, evidence, rule.limits)
        else:
            self._gate.release()
        self.effort = min(1.0, max(0.0, rule.strength or 0.0)) if evidence else 0.0
        if attempt and attempt.met and not (met_before or attempt.rest):
            self.rewards += 1
            self._log.recorder.event(step.time, "reward", cue=attempt.cue)
        if rule.strength is not None:
            self._keep_evidence(step.time, rule.strength)

    def release(self) -> None:
        """Switch any trigger off, and forget the hold."""
        self._gate.release()
        self.effort = 0.0

    def finish(self) -> None:
        """Count the last trial, and record what is left."""
        self._count(self._rule.leave(self._log.now))
        self._record_evidence()

    def _count(self, attempt: Attempt | None) -> None:
        if attempt is None:
            return
        self.rates = self.rates.after(attempt.rest, attempt.met)
        self._log.recorder.event(
            attempt.onset,
            "effort",
            cue=attempt.cue,
            rest=attempt.rest,
            met=attempt.met,
            latency_s=attempt.latency_s,
            sent=self._gate.state.triggers > self._triggers_before,
        )

    def _keep_evidence(self, time: float, strength: float) -> None:
        if self._evidence and not 0 < time - self._evidence[0][0] < _EVIDENCE_EVERY_S:
            self._record_evidence()
        self._evidence.append((time, strength))

    def _record_evidence(self) -> None:
        kept, self._evidence = self._evidence, []
        if kept:
            start = kept[0][0]
            offsets_s = [round(time - start, 3) for time, _ in kept]
            values = [round(strength, 2) for _, strength in kept]
            self._log.recorder.event(start, "evidence", offsets_s=offsets_s, values=values)
