"""Decides which of a source's markers one run may record, and which of them are its cues."""

from collections.abc import Iterable, Mapping, Sequence

from bci_online.sources.base import STIMULATION_OFF, STIMULATION_ON, CueRoute, Marker, SourceInfo
from calibration_free.classes import class_of

_PATIENCE_S = 15.0  # for the first cue, before the user is told that none has come
_MOST_LABELS = 8  # to name in a note


class RunCues:
    """Fixes the routes of a run's cues at its start. No stream that appears later is let in.

    Args:
        info: the source's, as the run starts.
        events: the user's mapping from marker to class. Giving one counts as choosing the marker
            streams that are there.
        classes: what the run can cue; none for a run without trials.
        only_chosen: leave out the streams that merely happen to be there. This is for every run
            that is armed or has a patient.
    """

    def __init__(
        self,
        info: SourceInfo,
        events: Mapping[str, str],
        classes: Sequence[str],
        only_chosen: bool,
    ) -> None:
        self._events, self._classes = events, tuple(classes)
        self._played = info.origin != "live"
        self._awaited = bool(classes) and (
            bool(events) or (info.has_cues and info.origin == "replayed")
        )
        self._other_labels: set[str] = set()
        self._notes: dict[str, str] = {}
        self.routes = info.cue_routes
        if only_chosen:
            self.keep_chosen()

    def keep_chosen(self) -> tuple[CueRoute, ...]:
        """Shut out the streams that the user did not choose, as on arming, and return those."""
        left_out = tuple(route for route in self.routes if not (route.chosen or self._events))
        self.routes = tuple(route for route in self.routes if route not in left_out)
        return left_out

    def admit(self, markers: Iterable[Marker]) -> list[Marker]:
        """Return the markers that belong to this run. No other may be recorded or obeyed."""
        return [marker for marker in markers if self._belongs(marker)]

    def _belongs(self, marker: Marker) -> bool:
        route = marker.route
        if marker.label in (STIMULATION_ON, STIMULATION_OFF) and not (self._played and route.own):
            return False
        return route.kind != "stream" or route in self.routes

    def cue(self, marker: Marker) -> str | None:
        """Return the class whose trial an admitted marker starts. Ask once for each, in order.

        Returns:
            None if it cues none of the run's classes, or only repeats a cue.
        """
        name = class_of(marker.label, self._events)
        if name in self._classes:
            self._awaited = False
            return name
        if len(self._other_labels) < _MOST_LABELS:
            self._other_labels.add(marker.label)
        return None

    def notes(self, elapsed_s: float, ended: bool = False) -> tuple[str, ...]:
        """Return what the operator should know of the cues, `elapsed_s` into the run."""
        notes = tuple(self._notes.values())
        if self._awaited and (ended or elapsed_s > _PATIENCE_S):
            seen = ", ".join(sorted(self._other_labels)) or "none"
            missing = (
                f"No event so far cues {' or '.join(self._classes)} (events seen: {seen}). "
                "Map them, as in --events T1=left_hand,T2=right_hand."
            )
            return (*notes, missing)
        return notes
