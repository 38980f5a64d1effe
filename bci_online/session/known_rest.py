"""Tells the effort detector when a trial begins, and when no effort is asked for."""

import math

from bci_online.session.protocol.schedule import TrialPhase
from calibration_free.classes import RESTING
from calibration_free.stream import StreamDecoder

_NO_CLASS = "(onset)"
_IDLE_PHASES = ("baseline", "fixation", "relax", "gap")  # not a pause: anything may happen in one


class KnownRest:
    """Turns scenes into `stream.rest` spans. Pure logic on the EEG's clock."""

    def __init__(self, stream: StreamDecoder) -> None:
        self._stream = stream
        self._open: tuple[float, bool] | None = None  # the span's start, and if it is judged
        self._busy_until = -math.inf

    def enter(self, scene: TrialPhase, now: float) -> None:
        """Begin a scene. `now` stands in for the start of a first scene that has none."""
        start = scene.start if math.isfinite(scene.start) else now
        if scene.onset:  # the decoder gets the cue itself only when the trial is to be scored
            self._stream.cue(start, _NO_CLASS)
        judged = scene.phase in ("cue", "feedback") and scene.cue in RESTING
        resting = judged or scene.phase in _IDLE_PHASES
        if resting and self._open and self._open[1] == judged and self._open[0] <= start:
            return  # the same span goes on
        self._close(start)
        if resting:
            self._begin(start, judged)

    def busy(self, start: float, stop: float) -> None:
        """Leave out a task that the source cued and that the protocol does not know."""
        self._busy_until = stop
        if self._open:
            self._close(start)
            self._begin(stop, judged=False)

    def _begin(self, start: float, judged: bool) -> None:
        start = max(start, self._busy_until)
        self._open = start, judged
        self._stream.rest(start, math.inf, catch=judged)

    def _close(self, stop: float) -> None:
        if self._open:
            start, judged = self._open
            self._stream.rest(start, max(start, stop), catch=judged)
        self._open = None
