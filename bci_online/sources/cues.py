"""Decides which of a source's markers one run may record, and which of them are its cues."""

from collections.abc import Iterable, Mapping, Sequence

from bci_online.sources.base import STIMULATION_OFF, STIMULATION_ON, CueRoute, Marker, SourceInfo
from calibration_free.classes import class_of
from calibration_free.intake.cues import TRIAL_S, CueTracker
from calibration_free.intake.events import Event

_PATIENCE_S = 15.0  # for the first cue, before the user is told that none has come


def _event(marker: Marker) -> Event:
    route = marker.via or marker.route.name
    return Event(marker.time, marker.label, marker.duration_s, route, marker.details)


class RunCues:
    """Fixes the routes of a run's cues at its start. No stream that appears later is let in.

    Args:
        info: the source's, as the run starts.
        events: the user's mapping from marker to class. Giving one counts as choosing a marker
            stream that is there. Among several routes it chooses only the stream that sends one
            of its labels before any other route has cued.
        classes: what the run can cue; none for a run without trials.
        only_chosen: leave out the streams that merely happen to be there. This is for every run
            that is armed or has a patient.
        trial_s: from a cue to the end of its trial. The same cue again within it is a repeat.
    """

    def __init__(
        self,
        info: SourceInfo,
        events: Mapping[str, str],
        classes: Sequence[str],
        only_chosen: bool,
        trial_s: float = TRIAL_S,
    ) -> None:
        self._events, self._classes = events, tuple(classes)
        self._tracker = CueTracker(events, min(trial_s, info.shortest_trial_s), self._classes)
        self._played = info.origin != "live"
        self._expects_cues = bool(events) or (info.has_cues and info.origin == "replayed")
        self._only_chosen = False
        self._leader: CueRoute | None = None  # the first to cue
        self._ignored: dict[CueRoute, None] = {}  # the streams that sent a cue and were shut out
        self.routes = info.cue_routes
        if only_chosen:
            self.keep_chosen()

    def keep_chosen(self) -> tuple[CueRoute, ...]:
        """Shut out the streams that the user did not choose, as on arming, and return those."""
        self._only_chosen = True
        left_out = tuple(route for route in self.routes if not (route.chosen or self._events))
        self.routes = tuple(route for route in self.routes if route not in left_out)
        return left_out

    def admit(self, markers: Iterable[Marker]) -> list[Marker]:
        """Return the markers that belong to this run. No other may be recorded or obeyed."""
        admitted = []
        for marker in markers:
            cues = self._tracker.class_of(_event(marker)) is not None
            if self._belongs(marker):
                admitted.append(marker)
                self._leader = self._leader or (marker.route if cues else None)
            elif cues:
                self._ignored[marker.route] = None
        return admitted

    def _belongs(self, marker: Marker) -> bool:
        route = marker.route
        if self._played and route.own:
            return True
        if marker.label in (STIMULATION_ON, STIMULATION_OFF):
            return False
        if route.kind != "stream":
            return True
        if route not in self.routes:
            return False
        if route.chosen or not self._only_chosen or len(self.routes) == 1:
            return True
        return route == self._leader if self._leader else self._is_mapped(marker)

    def _is_mapped(self, marker: Marker) -> bool:
        listed = dict.fromkeys(self._events, "listed")
        return class_of(marker.label, listed, _event(marker).route) == "listed"

    def cue(self, marker: Marker) -> str | None:
        """Return the class whose trial an admitted marker starts. Ask once for each, in order.

        Returns:
            None if it cues none of the run's classes, or only repeats a cue.
        """
        cue = self._tracker.push(_event(marker))
        return cue.label if cue else None

    def notes(self, elapsed_s: float, ended: bool = False) -> tuple[str, ...]:
        """Return what the operator should know of the cues, `elapsed_s` into the run."""
        notes = self._tracker.notes
        notes += [
            f"Cues from {route} are ignored, since it was not chosen before this run began. To "
            f'follow it, choose it on the source screen, or give --cues-from "{route.name}".'
            for route in list(self._ignored)[:3]
        ]
        overdue = self._expects_cues and (ended or elapsed_s > _PATIENCE_S)
        if overdue and self._classes and not self._tracker.counts:
            seen = ", ".join(sorted(self._tracker.unmapped)) or "none"
            notes.append(
                f"No event so far cues {' or '.join(self._classes)} (events seen: {seen}). "
                "Map them, as in --events T1=left_hand,T2=right_hand."
            )
        return tuple(notes)


def describe_cues(
    routes: Sequence[CueRoute], markers: Sequence[Marker], events: Mapping[str, str]
) -> list[str]:
    """Say where cues come from and how many of each class: a line for each route, then notes.

    Args:
        markers: what has come by those routes, oldest first.
        events: the user's mapping from marker to class.
    """
    lines, merged = [], CueTracker(events)
    for marker in markers:
        merged.push(_event(marker))
    for route in dict.fromkeys((*routes, *(marker.route for marker in markers))):
        alone = CueTracker(events)
        cues = [cue.label for m in markers if m.route == route and (cue := alone.push(_event(m)))]
        found = [f"{cues.count(name)} {name}" for name in sorted(set(cues))]
        if alone.unmapped:
            found.append(f"markers with no meaning yet: {', '.join(alone.unmapped)}")
        lines.append(f"From {route}: {', '.join(found) or 'none so far'}.")
    return lines + merged.notes
