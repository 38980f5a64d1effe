"""From the events of every route to cues: mapped to classes, each trial counted once."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

from calibration_free.classes import class_of
from calibration_free.intake.events import LEVEL, ORIGIN, Event

TRIAL_S = 4.0  # how long a trial is taken to last, if nothing says
COPY_S = 1.0  # a cue that comes by two routes arrives on both within this time
_SLACK_S = 0.05
_JITTER_S = 0.15  # by which a program's next trial may begin early
_LONGEST_RHYTHM_S = 2.1  # of a program that sends its cue again and again
_PAUSE_S = 0.5
_PROOF = 14  # so many pairs in a row come by chance in about one file of 10,000
_SUSPECT = 6  # so many pairs in a row are worth a note, or proof if their timing agrees
_KNOWN_STEPS = 5  # from cue to cue, that show a run's pace
_SHORTEST_BLOCK = 4
_LISTED_LABELS = 12
_KEPT_LABELS = 1000


@dataclass
class _Trial:
    """The newest trial of one class."""

    cue: Event
    last_sent_s: float
    rhythm_s: float = 0.0  # between the last two sendings
    resent_late: bool = False  # after its interval, but long before the next cue was due


class CueTracker:
    """Maps events to classes, merges their routes and drops repeats, one event at a time.

    - The same class again within its trial is one trial. The trial lasts for `trial_s`, for its
      stated duration or, at a steady pace, until shortly before the next cue is due.
    - Where two routes send a class, the one that has cued more classes is followed, or else the
      earlier. The other's events are copies, or are left out with a note on how to choose.

    Args:
        mapping: label to class, as from `--events`. `ROUTE/LABEL` maps a label on one route.
        trial_s: seconds from a cue to the end of its trial.
        classes: the classes in use; others are ignored. By default, all.
    """

    def __init__(
        self,
        mapping: Mapping[str, str] | None = None,
        trial_s: float = TRIAL_S,
        classes: Collection[str] | None = None,
    ) -> None:
        self._mapping, self._trial_s, self._classes = mapping or {}, trial_s, classes
        self.counts: dict[str, Counter[str]] = defaultdict(Counter)  # route: class: cues followed
        self._sent: dict[str, set[str]] = {}  # route: its classes, in order of first appearance
        self._pace_s: dict[str, float] = {}
        self._resent_s = 0.0
        self._trials: dict[str, _Trial] = {}
        self._newest: Event | None = None
        self._begun: deque[Event] = deque(maxlen=4 * _PROOF)
        self._n_repeats = self._n_late = 0
        self._late_before = False  # the trial before the newest was resent late
        self._copies: Counter[tuple[str, str]] = Counter()  # by (route followed, other route)
        self._strays: Counter[tuple[str, str]] = Counter()
        self._stray_labels: dict[tuple[str, str], str] = {}
        self._waiting: deque[tuple[Event, tuple[str, str]]] = deque(maxlen=100)  # strays or copies
        self._unmapped: dict[str, None] = {}
        self._known: dict[tuple[str, str, str], str | None] = {}

    def class_of(self, event: Event) -> str | None:
        """Return the class that an event's label stands for, if it is one in use."""
        details = dict(event.details)
        level = details.get(LEVEL, "")  # a mapping may name 65281 as well as 1
        route = details.get(ORIGIN, event.route)
        key = route, event.label, level
        if key not in self._known:
            if len(self._known) > _KEPT_LABELS:
                self._known.clear()
            mapped = self._mapping.get(level)
            self._known[key] = mapped or class_of(event.label, self._mapping, route)
        name = self._known[key] or None  # a mapping to "" says that a label is no cue
        return name if self._classes is None or name in self._classes else None

    def preview(self, events: Iterable[Event]) -> None:
        """Learn a whole file's routes and pace first, so its first cues are judged as its last."""
        cues = [(name, event) for event in events if (name := self.class_of(event))]
        for name, event in cues:
            self._sent.setdefault(event.route, set()).add(name)
        followed = [(name, e.onset_s) for name, e in cues if self._leader(name) == e.route]
        turns = [[time for _, time in group] for _, group in groupby(followed, lambda cue: cue[0])]
        names = [name for name, _ in groupby(name for name, _ in followed)]
        self._resent_s = _resending_s(turns)
        self._trial_s = max(self._trial_s, self._resent_s + _JITTER_S + _SLACK_S)
        lengths = defaultdict(list)
        for name, (turn, following) in zip(names, pairwise(turns), strict=False):
            lengths[name].append(following[0] - turn[0])
        self._pace_s = {name: _pace_s(seconds) for name, seconds in lengths.items()}
        for name in set(names):
            blocks = [turn for turn, cued in zip(turns, names, strict=True) if cued == name]
            if step_s := _shuffled_step_s(turns) or _block_step_s(blocks):
                self._pace_s[name] = 0.8 * step_s

    def push(self, event: Event) -> Event | None:
        """Return the event under its class name if it begins a trial, else None."""
        name = self.class_of(event)
        if name is None:
            if len(self._unmapped) < _LISTED_LABELS:
                self._unmapped[event.label] = None
            return None
        self._sent.setdefault(event.route, set()).add(name)
        cue, trial = replace(event, label=name), self._trials.get(name)
        if trial and trial.cue.route != cue.route and _together(trial.cue, cue):
            self._copies[trial.cue.route, cue.route] += 1
            return None
        leader, newest = self._leader(name), self._newest
        if leader == cue.route and newest and newest.route != leader and _together(newest, cue):
            leader = newest.route  # two routes cue different classes at once
        if leader != cue.route:
            self._strays[leader, cue.route] += 1
            self._stray_labels.setdefault((leader, cue.route), event.label)
            self._waiting.append((cue, (leader, cue.route)))
            return None
        if trial and self._repeats(trial, cue):
            self._n_repeats += 1
            trial.rhythm_s, trial.last_sent_s = cue.onset_s - trial.last_sent_s, cue.onset_s
            return None
        if trial and self._repeats_late(trial, cue):
            self._n_late += 1
            trial.resent_late = True
            return None
        self._begin(cue)
        return cue

    @property
    def notes(self) -> list[str]:
        """What was dropped so far and why, a sentence or two for each cause."""
        notes = [
            f"{count} cue(s) came twice, by '{first}' and by '{second}'. Each counts once."
            for (first, second), count in self._copies.items()
        ]
        if self._n_repeats:
            repeated = f"{self._n_repeats} cue(s) were repeated within their trial, and count once."
            remedy = (
                " If they are separate trials, give a shorter --interval, or in a run a protocol "
                "with a shorter task."
            )
            notes.append(repeated if self._resent_s else repeated + remedy)
        if self._n_late:
            notes.append(
                f"{self._n_late} cue(s) were repeated late in their trial, and count once."
            )
        if not self._resent_s and (apart_s := _pairs_apart_s(self._begun)):
            notes.append(
                f"The cues come in pairs of one class, {apart_s:.1f} s apart, and each counts as a "
                "trial. If the second only marks the end, the score is not to be trusted: give it "
                f"another label, or decode with an --interval that ends at {apart_s + 0.5:.1f} s."
            )
        for (leader, other), count in (+self._strays).items():
            notes.append(
                f"{self._rivalry(leader, other)} '{leader}' is followed, and {count} from "
                f"'{other}' left out. {_how_to_choose(leader, other)}"
            )
        return notes

    @property
    def question(self) -> str | None:
        """Why the user must choose a route: two cue as many classes, and often disagree."""
        for (leader, other), count in self._strays.items():
            equals = len(self._sent[leader]) <= len(self._sent[other])
            if equals and count > 0.25 * self._copies[leader, other]:
                return f"{self._rivalry(leader, other)} {_how_to_choose(leader, other)}"
        return None

    @property
    def summary(self) -> list[str]:
        """A line for each route followed, such as `Cues: 8 left_hand, 7 right_hand`."""
        return [
            f"{route or 'events'}: {', '.join(f'{n} {name}' for name, n in sorted(found.items()))}"
            for route, found in self.counts.items()
        ]

    @property
    def unmapped(self) -> list[str]:
        """The first dozen labels that came and cued nothing."""
        return list(self._unmapped)

    def _leader(self, name: str) -> str:
        senders = (route for route, names in self._sent.items() if name in names)
        return max(senders, key=lambda route: len(self._sent[route]))

    def _repeats(self, trial: _Trial, cue: Event) -> bool:
        first = trial.cue
        elapsed_s = cue.onset_s - first.onset_s
        if first is not self._newest or elapsed_s < -COPY_S:  # or the clock has jumped back
            return abs(elapsed_s) < _SLACK_S
        if _PAUSE_S <= first.duration_s <= elapsed_s - _PAUSE_S:  # it said when it would end
            return False
        if elapsed_s < min(self._trial_s, self._known_pace_s(cue.label)) - _JITTER_S:
            return True
        return cue.onset_s - trial.last_sent_s <= min(1.5 * trial.rhythm_s, _LONGEST_RHYTHM_S)

    def _known_pace_s(self, name: str) -> float:
        """Return a class's pace by the whole file, or else by two changes of class so far."""
        changes = [(a, b) for a, b in pairwise(self._begun) if a.label == name != b.label]
        seconds = [b.onset_s - a.onset_s for a, b in changes if b.onset_s > a.onset_s]
        return self._pace_s.get(name, _pace_s(seconds) if len(seconds) > 1 else math.inf)

    def _repeats_late(self, trial: _Trial, cue: Event) -> bool:
        """Tell whether a cue after the interval still falls within the trial of its class."""
        first = trial.cue
        elapsed_s = cue.onset_s - first.onset_s
        if first is not self._newest or elapsed_s < 0 or cue.duration_s >= _PAUSE_S:
            return False
        if first.duration_s >= _PAUSE_S:
            return elapsed_s < first.duration_s - _PAUSE_S and not _is_block(first)
        steps = [b.onset_s - a.onset_s for a, b in pairwise(self._begun)][-2 * _KNOWN_STEPS :]
        if len(steps) < _KNOWN_STEPS or self._late_before:  # twice in a row is a new pace
            return False
        margin_s = 2 * (max(steps) - min(steps)) + COPY_S
        return elapsed_s < min(min(steps) - margin_s, 0.75 * min(steps))

    def _begin(self, cue: Event) -> None:
        self._late_before = bool(self._newest and self._trials[self._newest.label].resent_late)
        self._begun.append(cue)
        self._trials[cue.label], self._newest = _Trial(cue, cue.onset_s), cue
        self.counts[cue.route][cue.label] += 1
        for early, routes in self._waiting:  # a copy may arrive before the cue that it copies
            if early.label == cue.label and _together(early, cue):
                self._strays[routes] -= 1
                self._copies[routes] += 1
        self._waiting.clear()

    def _rivalry(self, leader: str, other: str) -> str:
        label = self._stray_labels[leader, other]
        return f"Both '{leader}' and '{other}' send cues such as the code {label}, and they differ."


def _resending_s(turns: Sequence[Sequence[float]]) -> float:
    """Return for how long each cue is sent again, if the order shows that it always is; else 0.

    A turn holds the onsets of one class in a row. In a shuffled order some turns have one cue,
    so turns of only 2, 4 or 6 mean that every cue came twice, as at a trial's start and end.
    Few trials prove it only if the waits between them differ from those within them.
    """
    sizes = {len(turn) for turn in turns[:-1]}  # the end of the file may cut the last
    sendings = math.gcd(*sizes)
    n_cues = sum(map(len, turns))
    if len(sizes) < 2 or not 2 <= sendings <= 3 or len(turns) < 4 or n_cues < _SUSPECT * sendings:
        return 0.0
    spans = [t[i + sendings - 1] - t[i] for t in turns[:-1] for i in range(0, len(t), sendings)]
    steps = [b - a for a, b in pairwise(onset for turn in turns for onset in turn)]
    waits = steps[sendings - 1 :: sendings]  # from a trial's last sending to the next trial
    grouped = all(abs(wait - max(spans)) > _PAUSE_S for wait in waits)
    proven = grouped or (len(turns) >= 6 and n_cues >= _PROOF * sendings)
    return max(spans) if proven and max(spans) - min(spans) < _PAUSE_S else 0.0


def _pace_s(until_other_class_s: Sequence[float]) -> float:
    """Where another class often follows after 3 s, the same class after 3 s is a new trial too."""
    return max(COPY_S, 0.8 * sorted(until_other_class_s)[len(until_other_class_s) // 4])


def _is_block(cue: Event) -> bool:
    """Tell whether an event lasts so long that it may span several trials."""
    return cue.duration_s > 3 * TRIAL_S


def _block_step_s(blocks: Sequence[Sequence[float]]) -> float:
    """Return the seconds from trial to trial if one class's onsets are a block design; else 0.

    Blocks of 4, 8 and 12 are rather trials in a shuffled order, each cued four times.
    """
    sizes = {len(block) for block in blocks[:-1] or blocks}  # the end of the file may cut the last
    if min(sizes) < _SHORTEST_BLOCK or (len(sizes) > 1 and math.gcd(*sizes) > 1):
        return 0.0
    steps = [second - first for block in blocks for first, second in pairwise(block)]
    return min(steps) if min(steps) > max(_LONGEST_RHYTHM_S, 0.8 * max(steps)) else 0.0


def _shuffled_step_s(turns: Sequence[Sequence[float]]) -> float:
    """Return the seconds from trial to trial if cues come evenly, in a shuffled order; else 0.

    A turn of one cue shows that a single step is a whole trial.
    """
    if not any(len(turn) == 1 for turn in turns[1:-1]):
        return 0.0
    steps = [second - first for first, second in pairwise(t for turn in turns for t in turn)]
    return min(steps) if min(steps) > COPY_S and max(steps) - min(steps) < _PAUSE_S else 0.0


def _pairs_apart_s(cues: Sequence[Event]) -> float:
    """Return the steady seconds within pairs, if shuffled cues all come in pairs; else 0."""
    turns = [[cue.onset_s for cue in turn] for _, turn in groupby(cues, lambda cue: cue.label)]
    whole = turns[1:-1]  # the first and the last may be cut
    if len(cues) < 2 * _SUSPECT or len(whole) < 2 or math.gcd(*map(len, whole)) != 2:
        return 0.0
    spans = [turn[i + 1] - turn[i] for turn in whole for i in range(0, len(turn), 2)]
    steps = [second.onset_s - first.onset_s for first, second in pairwise(cues)]
    in_turn = len({len(turn) for turn in whole}) == 1 and max(steps) - min(steps) < _PAUSE_S
    return max(spans) if max(spans) - min(spans) < _PAUSE_S and not in_turn else 0.0


def _together(first: Event, second: Event) -> bool:
    return abs(first.onset_s - second.onset_s) <= COPY_S


def _how_to_choose(leader: str, other: str) -> str:
    return f'Choose one with --cues-from "{leader}" or --cues-from "{other}".'


def track_cues(
    events: Sequence[Event],
    mapping: Mapping[str, str] | None = None,
    trial_s: float = TRIAL_S,
    classes: Collection[str] | None = None,
) -> tuple[list[Event], CueTracker]:
    """Track a whole recording's events, in order of onset. Return its cues, and the tracker."""
    tracker = CueTracker(mapping, trial_s, classes)
    tracker.preview(events)
    return [cue for event in events if (cue := tracker.push(event))], tracker
