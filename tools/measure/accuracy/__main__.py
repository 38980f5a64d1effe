"""Print the default model's accuracy tables, as Markdown."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from calibration_free.adaptation import Adapt
from calibration_free.evaluation.folds import through
from calibration_free.model.file import load_model
from calibration_free.recordings.recording import Recording, Session
from tools.measure.accuracy import covariances, peers
from tools.measure.accuracy.mostly_rest import thinned
from tools.measure.accuracy.scores import (
    SubjectOutcome,
    accuracy,
    by_person,
    chance_limit,
    decode,
    feel,
    recall,
)
from tools.measure.markdown import Row, print_table
from tools.pretrain.default_model import CAPS, REST, left_out_models
from tools.testdata import local_data
from tools.testdata.local_data import HANDS

_STRIP = "21 FC/C/CP"
_LABS = {"blocks": (HANDS, REST), "daisy": (HANDS, REST), "grasp": (REST,), "graz": (HANDS,)}
_REFERENCES = {"HaLT": {"C3": 0.55, "C4": 0.55}, "Cz": {"Cz": 1.0}, "Average": {}}


class Study:
    """The tables, each a method. With `development`, only odd-numbered people are scored."""

    def __init__(self, data: Path, development: bool) -> None:
        self.data, self.development = data, development
        self.shipped = load_model()
        self.everyone = local_data.eegmmidb(data)
        self.physionet = [s for s in self.everyone if self.scored(s.person)]
        self.graz = [s for s in local_data.bciiv2b(data) if self.scored(s.person)]
        self.folds = cache(lambda cap, pair: left_out_models(data, cap, [pair]))
        self._cached, self.on_graz = cache(self._on_physionet), cache(self._on_graz)

    def scored(self, person: str) -> bool:
        """Tell whether a person counts in this study."""
        return _in_development(person) or not self.development

    def on_physionet(self, cap: str, classes: Row, adapt: Adapt = "align") -> list[SubjectOutcome]:
        """Decode EEGMMIDB's imagined runs through one of CAPS, each person left out of training."""
        return self._cached(cap, classes, adapt)  # `cache` tells a default from the same value

    def _on_physionet(self, cap: str, classes: Row, adapt: Adapt) -> list[SubjectOutcome]:
        sessions = (through(session, CAPS[cap]) for session in self.physionet)
        timed = (cap, classes, adapt) == (_STRIP, HANDS, "align")
        folds = self.folds(cap, classes)
        return [decode(folds[s.person], s, classes, adapt, timed)[0] for s in sessions]

    def _on_graz(self, adapt: Adapt = "align") -> list[SubjectOutcome]:
        """Alignment starts afresh every day; what the cues taught is carried over."""
        models, outcomes = {session.person: self.shipped for session in self.graz}, []
        for session in self.graz:
            outcome, models[session.person] = decode(
                models[session.person], session, HANDS, adapt, timed=adapt == "align"
            )
            outcomes.append(outcome)
        return outcomes

    def headline(self) -> Iterator[Row]:
        """Trial accuracy on each set, for everybody and for those never used for tuning."""
        yield "Test", "All people", "Chance limit", "Never used for tuning", "Chance limit"
        for name, outcomes in self._headline_tests():
            untouched = [o for o in outcomes if not _in_development(o.person)]
            cells = [
                f(group)
                for group in (outcomes, untouched)
                if group
                for f in (accuracy, chance_limit)
            ]
            yield name, *(f"{cell:.1%}" for cell in cells)

    def _headline_tests(self) -> Iterator[tuple[str, list[SubjectOutcome]]]:
        for cap in (_STRIP, "Unicorn", "10-20 (HaLT)"):
            yield f"EEGMMIDB left/right, {cap}", self.on_physionet(cap, HANDS)
        yield f"EEGMMIDB rest/right hand, {_STRIP}", self.on_physionet(_STRIP, REST)
        yield "2b", self.on_graz()
        yield "2b, days 3-5", [o for o in self.on_graz() if o.day >= "3"]
        yield "`cues`: 2b, days 3-5", [o for o in self.on_graz("cues") if o.day >= "3"]
        yield "`cues`: EEGMMIDB left/right", self.on_physionet(_STRIP, HANDS, "cues")
        yield "`cues`: EEGMMIDB rest/right hand", self.on_physionet(_STRIP, REST, "cues")
        days = covariances.load(self.data)
        people = sorted({day.person for day in days if self.scored(day.person)})
        shipped = covariances.shipped_weights(self.shipped, days[0].picks)
        trained = {
            p: covariances.trained_weights([d for d in days if d.person != p]) for p in people
        }
        for name, priors in (("shipped", dict.fromkeys(people, shipped)), ("2a-trained", trained)):
            for learn in (False, True):
                yield (
                    f"{'`cues`: ' * learn}2a covariances, day 2, {name} weights",
                    [
                        covariances.second_day([d for d in days if d.person == p], priors[p], learn)
                        for p in people
                    ],
                )

    def labs(self) -> Iterator[Row]:
        """Untrained people on cheap caps, by the shipped model. Each day starts afresh."""
        yield "Set", "Classes", "People", "No labels", "`cues`", "Chance limit", "Worst and best"
        for folder, pairs in _LABS.items():
            sessions = local_data.labs(self.data, folder)
            for pair in pairs:
                aligned = [decode(self.shipped, s, pair)[0] for s in sessions]
                learnt = [decode(self.shipped, s, pair, "cues")[0] for s in sessions]
                shares = accuracy(aligned), accuracy(learnt), chance_limit(aligned)
                people = list(by_person(aligned).values())
                yield (
                    f"labs/{folder}",
                    "left/right" if pair == HANDS else "rest/right hand",
                    str(len(people)),
                    *(f"{share:.1%}" for share in shares),
                    f"{min(people):.0%}, {max(people):.0%}",
                )

    def mostly_rest(self) -> Iterator[Row]:
        """Each class's recall, when effort fills half or a fifth of the time."""
        yield "Time in a task", "`--adapt`", "Rest", "Right hand", "Chance limit of their mean"
        worn = [through(session, CAPS[_STRIP]) for session in self.physionet]
        thin = [thinned(session, half) for session in worn for half in (0, 1)]
        adaptations: tuple[Adapt, ...] = ("align", "cues")
        for adapt in adaptations:
            usual = self.on_physionet(_STRIP, REST, adapt)
            rare = [decode(self.folds(_STRIP, REST)[s.person], s, REST, adapt)[0] for s in thin]
            # Both halves hold the same rest trials, so the chance limit is that of one half.
            for share, outcomes, once in (("Half", usual, usual), ("A fifth", rare, rare[::2])):
                cells = recall(outcomes, 0), recall(outcomes, 1), chance_limit(once)
                yield share, adapt, *(f"{cell:.1%}" for cell in cells)

    def montages(self) -> Iterator[Row]:
        """Accuracy through each cap."""
        yield "Cap", "Left/right", "Rest/right hand"
        for cap in CAPS:
            yield cap, *(f"{accuracy(self.on_physionet(cap, pair)):.1%}" for pair in (HANDS, REST))

    def references(self) -> Iterator[Row]:
        """Accuracy with 64 channels under other references."""
        yield "Reference", "Left/right"
        yield "As recorded", f"{accuracy(self.on_physionet('64 channels', HANDS)):.1%}"
        folds = self.folds("64 channels", HANDS)
        for name, weights in _REFERENCES.items():
            sessions = (_rereferenced(session, weights) for session in self.physionet)
            yield (
                name,
                f"{accuracy([decode(folds[s.person], s, HANDS)[0] for s in sessions]):.1%}",
            )

    def live_eegmmidb(self) -> Iterator[Row]:
        """What a live user notices on EEGMMIDB, beside the peers."""
        prepared = [peers.covariances(through(s, CAPS[_STRIP])) for s in self.everyone]
        columns = {"Default model": self.on_physionet(_STRIP, HANDS)}
        for peer in peers.PEERS:
            columns[peer] = [
                peers.score(peer, [other for other in prepared if other is not one], [one])[0]
                for one in prepared
                if self.scored(one.session.person)
            ]
        return _side_by_side(columns)

    def live_2b(self) -> Iterator[Row]:
        """The same on 2b."""
        train = [peers.covariances(through(s, CAPS["C3 Cz C4"])) for s in self.everyone]
        test = [peers.covariances(session) for session in self.graz]
        columns = {peer: peers.score(peer, train, test) for peer in peers.PEERS}
        return _side_by_side({"Default model": self.on_graz(), **columns})


def _in_development(person: str) -> bool:
    """Only odd-numbered people are scored while a method is being chosen."""
    return int(person[1:]) % 2 == 1


def _rereferenced(session: Session, weights: dict[str, float]) -> Session:
    runs = []
    for run in session.runs:
        samples = run.read(0, run.n_samples)
        mix = [
            weights.get(name, 0.0) if weights else 1 / len(run.channels) for name in run.channels
        ]
        samples = samples - (samples @ np.array(mix))[:, None]
        runs.append(Recording.from_array(samples, run.channels, run.sfreq, run.events))
    return replace(session, runs=tuple(runs))


def _side_by_side(columns: dict[str, list[SubjectOutcome]]) -> Iterator[Row]:
    figures = [feel(outcomes) for outcomes in columns.values()]
    yield "", *columns
    for name in figures[0]:
        yield name, *(column[name] for column in figures)


def main() -> None:
    """Print the tables that the command line asks for."""
    tables = (
        "headline",
        "labs",
        "mostly_rest",
        "montages",
        "references",
        "live_eegmmidb",
        "live_2b",
    )
    parser = argparse.ArgumentParser(prog="python -m tools.measure.accuracy", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real recordings")
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    parser.add_argument("--development", action="store_true", help="score odd-numbered people only")
    args = parser.parse_args()
    study = Study(args.data, args.development)
    for table in args.tables:
        print_table(table, getattr(study, table)())


if __name__ == "__main__":
    main()
