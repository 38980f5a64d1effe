"""The rules by which a trigger may be on. Pure logic: it is told the time and sends nothing."""

import math
from dataclasses import dataclass

from calibration_free.errors import InputError

LEASE_S = 0.15  # one decision keeps a trigger on this long, leaving 50 ms of the promised 200
MAX_STEP_S = 0.25  # decisions further apart on the EEG's clock do not make one hold


@dataclass(frozen=True)
class Limits:
    threshold: float
    hold_s: float
    max_on_s: float
    rest_s: float


@dataclass(frozen=True)
class Evidence:
    """One decision, as the interlock needs it."""

    time: float  # on the EEG's clock
    arrived: float  # when its samples came, on the clock of `now`
    cue: str | None  # the cued class during the feedback phase, else None
    probability: float | None  # of that class; None if the signal is bad or stale


class Interlock:
    """The hold is timed by the EEG. On-time, rest and lease are timed by the wall clock, `now`."""

    def __init__(self) -> None:
        self.armed = False
        self.on: str | None = None
        self._held: tuple[str, float] | None = None  # the class, and since when
        self._last = -math.inf
        self._lease_ends = self._on_ends = self._rest_ends = -math.inf
        self._rest_s = 0.0

    @property
    def deadline(self) -> float:
        """When `tick` must next be called."""
        return min(self._lease_ends, self._on_ends) if self.on else math.inf

    def arm(self, origin: str, test_mode: bool) -> None:
        if origin != "live" and not test_mode:
            raise InputError(
                f"Outputs cannot be armed on {origin} EEG. Connect a headset, "
                "or choose test mode (--test-mode) with nobody attached."
            )
        self.armed = True

    def disarm(self, now: float) -> None:
        self.armed = False
        self.release(now)

    def release(self, now: float) -> None:
        """Go off, and forget the hold."""
        if self.on:
            self._rest_ends = now + self._rest_s
        self.on = self._held = None

    def tick(self, now: float) -> None:
        if now >= min(self._lease_ends, self.deadline):
            self.release(now)

    def update(self, now: float, evidence: Evidence, limits: Limits) -> None:
        self.tick(now)
        cue, probability = evidence.cue, evidence.probability
        follows = 0 < evidence.time - self._last <= MAX_STEP_S
        self._last, self._lease_ends = evidence.time, evidence.arrived + LEASE_S
        sure = probability is not None and limits.threshold <= probability <= 1
        if not (self.armed and sure and now < self._lease_ends) or cue in (None, "rest"):
            self.release(now)
        elif self._held is None or self._held[0] != cue or not follows:
            self.release(now)
            self._held = (str(cue), evidence.time)
        elif not self.on and evidence.time - self._held[1] >= limits.hold_s:
            self._switch_on(now, self._held[0], limits.max_on_s, limits.rest_s)

    def pulse(self, now: float, label: str, on_s: float, rest_s: float) -> None:
        """Go on with no EEG behind it, to check the wiring."""
        if self.armed and not self.on:
            self._lease_ends = now + on_s
            self._switch_on(now, label, on_s, rest_s)

    def _switch_on(self, now: float, label: str, on_s: float, rest_s: float) -> None:
        if now >= self._rest_ends:
            self.on, self._on_ends, self._rest_s = label, now + on_s, rest_s
