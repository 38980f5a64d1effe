"""What the engine tells of itself: immutable snapshots that any thread may keep and read."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from bci_online.outputs.gate import OutputState
from bci_online.records.score import Score
from bci_online.records.trigger_rates import TriggerRates
from bci_online.session.protocol.definition import Protocol
from bci_online.session.protocol.schedule import TrialPhase
from bci_online.session.result import Result
from bci_online.session.self_paced.board_trials import BoardState
from bci_online.sources.base import SourceInfo
from calibration_free.control.commands import Command
from calibration_free.control.proof import TWO_HANDS
from calibration_free.signal.quality import Quality
from calibration_free.stream import Trial

LinkStatus = Literal["waiting", "flowing", "no_data", "ended"]
AnnouncementKind = Literal["paused", "lost", "resumed", "skipped"]


@dataclass(frozen=True)
class Announcement:
    """A break in the protocol, of which a participant with closed eyes must be told."""

    number: int  # from 1 in each run, so that a new one can be told from an old one
    kind: AnnouncementKind  # "lost" is the signal; "resumed" follows "paused" and "lost"


@dataclass(frozen=True, eq=False)
class RunState:
    """A run at one moment. Times are seconds on the EEG's clock unless said otherwise."""

    protocol: Protocol  # with the classes really used
    model: str | None  # None: no model decodes these classes, so the run only records
    classes: tuple[str, ...]  # the order of `probabilities`
    recording: Path
    scene: TrialPhase
    planned: int | None  # trials in all; None if self-paced or the source's cues lead
    notices: tuple[str, ...] = ()  # sentences for the operator, those on safety first
    time: float = 0.0  # of the newest sample, on the EEG's clock
    elapsed_s: float = 0.0
    paused: bool = False
    probabilities: tuple[float, ...] | None = None  # None while there is no decision
    reason: str | None = None  # why there is none
    decisions: int = 0  # published so far
    decided_at: float = 0.0  # time.perf_counter() when the newest was published
    latency_s: float = 0.0  # from the newest decision's last sample to its publication
    trials: tuple[Trial, ...] = ()
    score: Score = Score((), ())  # noqa: RUF009  (frozen)
    level: float = 0.0  # self-paced evidence: a command comes at -1 (left) or 1 (right, switch)
    command: Command | None = None  # the newest; its `number` tells a new one from an old one
    effort: float = 0.0  # 0 to 1 in a feedback phase; at 1 the evidence is enough for a trigger
    rewards: int = 0  # efforts that have met the trigger rule, armed or not
    rates: TriggerRates = TriggerRates()  # noqa: RUF009  (frozen)
    announcement: Announcement | None = None  # the newest
    scored_until: float = -math.inf  # the end of the newest trial's scored time
    mode: str = TWO_HANDS  # of self-paced control; else the switch
    board: BoardState | None = None  # while it is open


@dataclass(frozen=True, eq=False)
class State:
    """The source, the outputs and the run, if there is one, at one moment."""

    source: SourceInfo
    link: LinkStatus = "waiting"
    fault: str | None = None  # why the samples are not decoded: no data, a wrong rate
    quality: Quality | None = None
    mu: tuple[float | None, float | None] = (None, None)  # µV² in 8-13 Hz, left then right
    outputs: OutputState = OutputState()  # noqa: RUF009  (frozen)
    run: RunState | None = None
    result: Result | None = None  # of the last run, once its recording is closed
    error: str | None = None  # one line; cleared by the next run
    closed: bool = False  # the engine has stopped for good

    @property
    def label(self) -> str:
        """What every screen must say of where the EEG comes from; empty if it is live."""
        return {"simulated": "Simulated EEG", "replayed": "Replayed EEG"}.get(
            self.source.origin, ""
        )


class StateStore:
    """Holds the newest `State` and tells of each change. Any thread may call it.

    `outputs` is asked afresh at each change. `on_change` is called in the thread that made the
    change, and must return at once.
    """

    def __init__(self, source: SourceInfo, outputs: Callable[[], OutputState]) -> None:
        self.state = State(source, outputs=outputs())
        self.on_change: Callable[[State], None] | None = None
        self.changing = threading.Condition()  # hold it to make several steps one change
        self._outputs = outputs

    def update(self, **changes: Any) -> None:
        """Replace the named fields of the state, and wake whoever waits for it."""
        with self.changing:
            self.state = replace(self.state, outputs=self._outputs(), **changes)
            self.changing.notify_all()
            if self.on_change:
                self.on_change(self.state)

    def wait_for(self, done: Callable[[State], object], timeout: float | None = None) -> bool:
        """Block until `done(state)` is true. Return False if `timeout` seconds pass first."""
        with self.changing:
            return bool(self.changing.wait_for(lambda: done(self.state), timeout))
