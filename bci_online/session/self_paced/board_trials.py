"""The board's rhythm on the EEG's clock: look, imagine, look again."""

import math
from dataclasses import dataclass
from typing import Literal

from bci_online.session.self_paced.board import ChoiceBoard, Outcome
from bci_online.session.self_paced.menu import Item
from calibration_free.control.commands import MAX_STEP_S
from calibration_free.control.readings import TRIAL_S, TrialReader
from calibration_free.stream import Step, StreamDecoder

LOOK_S = 3.5  # to find one's choice again, and for the last effort to fade
_FIRST_LOOK_S = 6.0
_OUTCOME_S = 3.5

BoardPhase = Literal["look", "imagine", "outcome"]


@dataclass(frozen=True)
class BoardState:
    """The board at one moment. See `ChoiceBoard` for the fields that it shares."""

    phase: BoardPhase
    number: int  # grows with each phase
    progress: float  # through the phase, 0 to 1
    mode: str
    cue: str | None
    path: tuple[Item, ...]
    items: tuple[Item, ...]
    marked: frozenset[int]
    growth: tuple[float, ...]
    passed_over: bool
    said: Item | None
    outcome: Outcome | None

    @property
    def asks_for(self) -> str | None:
        """The class that the user should imagine just now, if this is a practice trial."""
        return self.cue if self.phase == "imagine" else None


class BoardTrials:
    """Times a board's trials, and tells `stream` of their onsets and of the rest between them."""

    def __init__(self, board: ChoiceBoard, stream: StreamDecoder) -> None:
        self.board, self._stream = board, stream
        self._phase: BoardPhase = "look"
        self._number, self._seconds = 0, _FIRST_LOOK_S
        self._start: float | None = None  # None: the phase begins with the next step
        self._time = -math.inf
        self._reader: TrialReader | None = None

    def state(self) -> BoardState:
        """Return what screens may know of the board just now."""
        board = self.board
        elapsed_s = 0.0 if self._start is None else self._time - self._start
        return BoardState(
            self._phase,
            self._number,
            min(1.0, elapsed_s / self._seconds),
            board.mode,
            board.cue,
            board.path,
            board.items,
            board.marked,
            board.growth,
            board.passed_over,
            board.said,
            board.outcome,
        )

    def push(self, step: Step) -> Outcome | None:
        """Take the next step, and return the outcome that it completes, if any."""
        if self._start is not None and not 0 <= step.time - self._time <= MAX_STEP_S:
            self.interrupt()
        self._time = step.time
        if self._start is None:
            self._begin(step.time)
        elif self._reader:
            self._reader.push(step)
        if self._start is None or step.time < self._start + self._seconds:
            return None
        outcome = self.board.take(self._reader.reading(step.time)) if self._reader else None
        if outcome:
            self._next("outcome", _OUTCOME_S)
        elif self._phase == "look":
            self._next("imagine", TRIAL_S)
        else:
            self._next("look", LOOK_S)
        self._begin(step.time)
        return outcome

    def interrupt(self) -> None:
        """Drop the trial under way, as on a pause. The evidence of earlier trials stays."""
        if self._start is not None:
            self._next("look", LOOK_S)

    def undo(self) -> Outcome | None:
        """As `ChoiceBoard.undo`. The trial under way is dropped, since its groups have gone."""
        if outcome := self.board.undo():
            self._next("outcome", _OUTCOME_S)
        return outcome

    def _next(self, phase: BoardPhase, seconds: float) -> None:
        if self._start is not None and not self._reader:  # that rest is over
            self._stream.rest(self._start, self._time)
        self._phase, self._seconds, self._number = phase, seconds, self._number + 1
        self._start = self._reader = None

    def _begin(self, time: float) -> None:
        self._start = time
        if self._phase == "imagine":
            self._stream.cue(time, "(board)")  # no class, so nothing is scored or learnt
            self._reader = TrialReader(self._stream.classes, time)
