"""Who is trained on, and who is tested."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration_free.arrays import Floats
from calibration_free.errors import InputError
from calibration_free.recordings.recording import Recording, Session
from calibration_free.training.people import deal


@dataclass(frozen=True)
class Fold:
    """One split into sessions to train on and to test on. `name` is for messages."""

    name: str
    train: tuple[Session, ...]
    test: tuple[Session, ...]


def people_of(sessions: Sequence[Session]) -> list[str]:
    """Return each person once, in order of first appearance."""
    return list(dict.fromkeys(session.person for session in sessions))


def by_person(sessions: Sequence[Session], n_folds: int = 0) -> list[Fold]:
    """Leave out each person, or each of `n_folds` groups of them."""
    groups = deal(people_of(sessions), n_folds)
    if len(groups) < 2:
        raise InputError(
            "Leaving people out needs two or more people, and two or more folds. Put each "
            "person's files in a folder of their own, or use --scheme day."
        )
    return [hold_out(sessions, group) for group in groups]


def hold_out(sessions: Sequence[Session], people: Collection[str]) -> Fold:
    """Return the fold that tests on `people` and trains on everyone else."""
    train = tuple(session for session in sessions if session.person not in people)
    test = tuple(session for session in sessions if session.person in people)
    return Fold(", ".join(people), train, test)


def by_day(sessions: Sequence[Session], train_days: int = 1) -> list[Fold]:
    """Train on each person's first days and test on their later ones."""
    folds = []
    for person in people_of(sessions):
        days = tuple(session for session in sessions if session.person == person)
        if len(days) > train_days:
            folds.append(Fold(person, days[:train_days], days[train_days:]))
    if not folds:
        raise InputError(
            f"Nobody has more than {train_days} day(s) of recordings to test across. "
            "Lay the folder out as PERSON/DAY/FILE, or lower --train-days."
        )
    return folds


def within_day(sessions: Sequence[Session], n_folds: int = 5) -> list[Fold]:
    """Split each class's trials of a session into consecutive parts: the calibrated benchmark."""
    folds = []
    for session in sessions:
        totals = Counter(event.label for run in session.runs for event in run.events)
        seen: Counter[str] = Counter()
        parts = {}
        for index, run in enumerate(session.runs):
            for event in run.events:
                parts[index, event] = seen[event.label] * n_folds // totals[event.label]
                seen[event.label] += 1
        for part in range(n_folds):
            held = {key for key, own in parts.items() if own == part}
            train, test = (_keeping(session, keys) for keys in (parts.keys() - held, held))
            folds.append(Fold(f"{session.person} day {session.day} part {part + 1}", train, test))
    return folds


def _keeping(session: Session, keys: Collection[object]) -> tuple[Session]:
    runs = (
        replace(run, events=tuple(event for event in run.events if (index, event) in keys))
        for index, run in enumerate(session.runs)
    )
    return (replace(session, runs=tuple(runs)),)


def across_sets(train: Sequence[Session], test: Sequence[Session]) -> list[Fold]:
    """Train on one data set, through the channels that both have, and test on the other."""
    everywhere = [set(run.channels) for session in (*train, *test) for run in session.runs]
    shared = [name for name in train[0].runs[0].channels if all(name in s for s in everywhere)]
    if len(shared) < 2:
        raise InputError("The two data sets share fewer than two channels. Check their names.")
    return [Fold("the other data set", tuple(through(s, shared) for s in train), tuple(test))]


def through(session: Session, montage: Collection[str]) -> Session:
    """Return the session as a smaller cap would have recorded it."""
    runs = []
    for run in session.runs:
        columns = [index for index, name in enumerate(run.channels) if name in montage]
        channels = tuple(run.channels[index] for index in columns)
        runs.append(replace(run, channels=channels, read=_Columns(run, columns)))
    return replace(session, runs=tuple(runs))


@dataclass(frozen=True, eq=False)
class _Columns:
    run: Recording
    columns: list[int]

    def __call__(self, start: int, stop: int) -> Floats:
        return self.run.read(start, stop)[:, self.columns]


def shuffled(sessions: Sequence[Session], classes: Collection[str], seed: int = 0) -> list[Session]:
    """Shuffle each session's cues among its trials, after which any honest score is chance."""
    rng, result = np.random.default_rng(seed), []
    for session in sessions:
        cues = [e.label for run in session.runs for e in run.events if e.label in classes]
        rng.shuffle(cues)
        runs = []
        for run in session.runs:
            events = (replace(e, label=cues.pop()) if e.label in classes else e for e in run.events)
            runs.append(replace(run, events=tuple(events)))
        result.append(replace(session, runs=tuple(runs)))
    return result
