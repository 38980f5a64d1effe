"""Who cues a run once its outputs are armed: the protocol or the source, and never both."""

from dataclasses import dataclass

from bci_online.session.run_settings import RunSettings
from bci_online.sources.base import OWN_EVENTS, CueRoute, SourceInfo
from bci_online.sources.cues import RunCues


@dataclass(frozen=True)
class CuePlan:
    """The source of an armed run's cues."""

    routes: tuple[CueRoute, ...]  # those whose markers may be recorded
    by_source: bool  # whether they also drive the trials
    self_paced: bool = False

    @classmethod
    def of(cls, settings: RunSettings, info: SourceInfo) -> "CuePlan":
        """The source cues if it has a route that the user asked for, or is a replay with cues."""
        events, self_paced = settings.decoding.events, settings.protocol.self_paced
        routes = RunCues(info, events, (), only_chosen=True).routes
        played = info.origin != "live" and info.has_cues
        asked_for = bool(events) or played or any(route.named for route in routes)
        return cls(routes, asked_for and has_cues(info, routes) and not self_paced, self_paced)

    def __str__(self) -> str:
        if self.self_paced:
            return "none"
        if not self.by_source:
            return "the protocol's own"
        return " and ".join(map(str, self.routes or (OWN_EVENTS,)))


def has_cues(info: SourceInfo, routes: tuple[CueRoute, ...]) -> bool:
    """Tell whether cues can still come when only `routes`, of the source's, are let in."""
    return bool(routes) if info.cue_routes else info.has_cues
