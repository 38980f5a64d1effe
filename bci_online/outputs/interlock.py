"""The rules by which a trigger may be on. Pure logic: it is told the time and sends nothing."""

import math
from dataclasses import dataclass

from calibration_free.classes import RESTING
from calibration_free.errors import InputError

LEASE_S = 0.15  # one decision keeps a trigger on this long, leaving 50 ms of the promised 200
MAX_STEP_S = 0.25  # decisions further apart on the EEG's clock do not make one hold


@dataclass(frozen=True)
class Limits:
    """The times of a trigger, in seconds."""

    hold_s: float  # for which the evidence must be enough before it goes on
    min_on_s: float  # before which falling evidence does not end it; at most `max_on_s`
    max_on_s: float
    rest_s: float  # from its end until the next may begin


@dataclass(frozen=True)
class Evidence:
    """One decision of a feedback phase, as the interlock needs it."""

    time: float  # on the EEG's clock
    cue: str  # the class that the participant was asked for
    enough: bool  # it reaches the level, and the protocol's threshold
    ends: float = math.inf  # when the trial does, on the EEG's clock


class Hold:
    """Tells when evidence has been enough for long enough, by the EEG's clock alone."""

    def __init__(self) -> None:
        self._cue: str | None = None
        self._since = self._last = -math.inf

    def push(self, evidence: Evidence, limits: Limits) -> bool:
        """Take the next decision. Return whether a trigger may start with it."""
        follows = evidence.cue == self._cue and 0 < evidence.time - self._last <= MAX_STEP_S
        if not follows:
            self._since = evidence.time
        self._cue, self._last = evidence.cue if evidence.enough else None, evidence.time
        held = evidence.enough and evidence.time - self._since >= limits.hold_s
        return held and evidence.time + limits.min_on_s <= evidence.ends

    def reset(self) -> None:
        """Forget the evidence so far."""
        self._cue = None


class Interlock:
    """The hold is timed by the EEG. On-time, rest and lease are timed by the wall clock, `now`."""

    def __init__(self) -> None:
        self.armed = False
        self.on: str | None = None  # the class whose trigger is on
        self._hold = Hold()
        self._lease_ends = self._least_ends = self._on_ends = self._rest_ends = -math.inf
        self._rest_s = 0.0

    @property
    def deadline(self) -> float:
        """When `tick` must next be called."""
        return min(self._lease_ends, self._on_ends) if self.on else math.inf

    def arm(self, origin: str, test_mode: bool) -> None:
        """Allow triggers. InputError if the EEG's `origin` is not live, unless in test mode."""
        if origin != "live" and not test_mode:
            raise InputError(
                f"Outputs cannot be armed on {origin} EEG. Connect a headset, "
                "or choose test mode (--test-mode) with nobody attached."
            )
        self.armed = True

    def disarm(self, now: float) -> None:
        """Go off, and allow no trigger until the next `arm`."""
        self.armed = False
        self.release(now)

    def release(self, now: float) -> None:
        """Go off, however briefly the trigger has been on, and forget the hold."""
        self.switch_off(now)
        self._hold.reset()

    def switch_off(self, now: float) -> None:
        """Go off and begin the rest, but keep the hold."""
        if self.on:
            self._rest_ends = now + self._rest_s
        self.on = None

    def tick(self, now: float) -> None:
        """Go off if the newest decision has grown old, or the longest on-time is over."""
        if now >= min(self._lease_ends, self.deadline):
            self.release(now)

    def update(
        self, now: float, arrived: float, evidence: Evidence, limits: Limits, may_start: bool = True
    ) -> None:
        """Take a decision whose samples came at `arrived`, on the clock of `now`."""
        self.tick(now)
        self._lease_ends = arrived + LEASE_S
        in_turn = evidence.cue not in RESTING and evidence.time < evidence.ends
        if not (self.armed and in_turn and now < self._lease_ends):
            self.release(now)
            return
        held = self._hold.push(evidence, limits)
        if self.on:
            given_up = not evidence.enough and now >= self._least_ends
            if given_up or self.on != evidence.cue:
                self.switch_off(now)
        elif held and may_start:
            self._switch_on(now, evidence.cue, limits)

    def pulse(self, now: float, label: str, seconds: float) -> None:
        """Go on with no EEG behind it, and then rest as long."""
        if self.armed and not self.on:
            self._lease_ends = now + seconds
            self._switch_on(now, label, Limits(0.0, seconds, seconds, seconds))

    def _switch_on(self, now: float, label: str, limits: Limits) -> None:
        if now >= self._rest_ends:
            self.on, self._rest_s = label, limits.rest_s
            self._least_ends, self._on_ends = now + limits.min_on_s, now + limits.max_on_s
