"""Events, the routes by which they come, and the user's choice among routes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from calibration_free.classes import event_key

LEVEL = "level"  # the detail that holds a trigger line's whole level, status bits and all
ORIGIN = "came by"  # the detail that holds an event's own route, when several are chosen as one


@dataclass(frozen=True)
class Event:
    """Something marked in time. Only onset, label and duration count in a comparison."""

    onset_s: float  # on the EEG's clock
    label: str  # as it was sent
    duration_s: float = 0.0  # 0 if none is stated
    route: str = field(default="", compare=False)  # the stream, column or side file that had it
    details: tuple[tuple[str, str], ...] = field(default=(), compare=False)  # (column, cell)


def code_label(code: float) -> str:
    """Spell a numeric code as a label: `2.0` is `2`."""
    return f"{code + 0.0:.15g}"


def choose_route(events: Iterable[Event], choice: str | None) -> list[Event]:
    """Keep the events that `--cues-from` asks for; all of them if there is no choice.

    The choice is a list with commas. Each item is one of:
    - a route, such as `Cues`, which takes in its channels, such as `Cues/2`;
    - a column of the events' details, such as `value`, which then gives the labels;
    - a condition on such a column, or on the duration, such as `value=2`.

    The events kept all bear the choice as their route, so they no longer count as rivals.
    Each event is judged alone, so any chunk of a stream may be passed.
    """
    if not choice:
        return list(events)
    items = [item.partition("=") for item in choice.split(",")]
    names = {event_key(name) for name, equals, _ in items if not equals}
    several = len(names) > 1
    if names:
        names.add(event_key(choice))  # a route may have a comma in its name
    conditions = [(event_key(name), event_key(cell)) for name, equals, cell in items if equals]
    kept = []
    for event in events:
        cells = {event_key(column): cell for column, cell in event.details}
        cells.setdefault("duration", code_label(event.duration_s))
        if any(event_key(cells.get(column, "")) != cell for column, cell in conditions):
            continue
        routes = {event_key(event.route), event_key(event.route.rpartition("/")[0])}
        if labels := [cell for column, cell in cells.items() if column in names]:
            kept.append(replace(event, label=labels[0], route=choice))
        elif not names or names & routes:
            origin = ((ORIGIN, event.route),) if several else ()
            kept.append(replace(event, route=choice, details=event.details + origin))
    return kept


def merge_routes(events: Sequence[Event], slack_s: float) -> list[Event]:
    """Keep one of each event that a file has twice at one sample, as an annotation and a trigger.

    Routes that share events so exactly have one source, and become one route, `FIRST,SECOND`.
    The events must be in order of onset.
    """
    kept: list[Event] = []
    newest: dict[str, int] = {}  # label: its place in `kept`
    joined: dict[str, frozenset[str]] = {}
    for event in events:
        twin = kept[newest[event.label]] if event.label in newest else None
        if twin and twin.route != event.route and event.onset_s - twin.onset_s < slack_s:
            routes = frozenset().union(*(joined.get(e.route, {e.route}) for e in (twin, event)))
            joined |= dict.fromkeys(routes, routes)
            kept[newest[event.label]] = max(twin, event, key=lambda e: e.duration_s)
        else:
            newest[event.label] = len(kept)
            kept.append(event)
    names = {route: ",".join(sorted(routes)) for route, routes in joined.items()}
    merged = (replace(e, route=names[e.route]) if e.route in names else e for e in kept)
    return sorted(merged, key=lambda event: event.onset_s)
