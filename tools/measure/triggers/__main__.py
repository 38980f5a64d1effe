"""Print how often efforts and idle trials trigger, as the Markdown tables of docs/effort.md."""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from bci_online.session.protocol.definition import Protocol, load_protocol
from calibration_free.adaptation import Adapt
from calibration_free.evaluation.folds import through
from calibration_free.metrics import share_interval
from calibration_free.model.file import Model, load_model
from calibration_free.offline import decode_run
from calibration_free.recordings.recording import Session
from calibration_free.stream import StreamDecoder
from tools.measure.markdown import Row, print_table
from tools.measure.triggers.cueing import (
    cued_every,
    excerpts,
    fading,
    joined_rests,
    other_hand_cued,
    rests_as_hands,
    white_noise,
)
from tools.measure.triggers.replay import CuedTrial, replay, swap_warned_at
from tools.pretrain.default_model import CAPS, left_out_models
from tools.testdata import local_data

RATES = (0.02, 0.05, 0.1, 0.2, 0.3)
_EEGMMIDB_RUNS = {"EEGMMIDB": local_data.IMAGINED, "EEGMMIDB, executed": local_data.EXECUTED}
_NO_TASK = ("labs/rest", "eegmat", "White noise")
SETS = (*_EEGMMIDB_RUNS, "labs/grasp", "labs/blocks", "labs/daisy", *_NO_TASK)
_STRIP = "21 FC/C/CP"
_LONG_S = 600.0
_UNTIL_FIRST_TRIAL_ENDS_S = {"stroke": 30, "try-it": 18, "left-right": 20, "graz": 18}


class Study:
    """The tables. Each set is replayed once, however many of them use it."""

    def __init__(self, data: Path, sets: Sequence[str]) -> None:
        self._data, self._sets = data, sets
        self._protocol = load_protocol("left-right")
        self._shipped = load_model()
        self._left_out = cache(lambda: left_out_models(data, _STRIP))
        self._trials, self._joined_rests = cache(self._replay_set), cache(self._join_rests)

    def default(self) -> Iterator[Row]:
        """Both rates at the default setting, and the median time from cue to trigger."""
        yield "Set", "People", "Efforts that trigger", "Idle trials that trigger", "Cue to trigger"
        for name in self._sets:
            trials = self._trials(name)[self._protocol.false_rate]
            times = [t.latency_s for t in trials if t.effort and t.latency_s is not None]
            people = "" if name == "White noise" else str(len({t.person for t in trials}))
            rates = _with_interval(trials, effort=True), _with_interval(trials, effort=False)
            yield name, people, *rates, f"{np.median(times):.1f} s" if times else ""

    def curve(self) -> Iterator[Row]:
        """Efforts against idle trials, for each setting."""
        yield "Set", *(f"Set to {rate:.0%}" for rate in RATES)
        for name in self._sets:
            yield name, *(_both(self._trials(name)[rate]) for rate in RATES)

    def people(self) -> Iterator[Row]:
        """The lowest, quartiles and highest of each person's own rates, and held-out people."""
        yield "Set", "Efforts, by person", "Idle trials, by person", "Odd people", "Even people"
        for name in (name for name in self._sets if name != "White noise"):
            trials = self._trials(name)[self._protocol.false_rate]
            halves = ([t for t in trials if _number(t.person) % 2 == odd] for odd in (1, 0))
            yield name, _spread(trials, True), _spread(trials, False), *map(_both, halves)

    def idle(self) -> Iterator[Row]:
        """Idle trials that trigger under other protocols and harder conditions."""
        yield "Condition", "labs/rest and eegmat", "White noise"
        columns = self._no_task("labs/rest") + self._no_task("eegmat"), self._no_task("White noise")
        stroke = load_protocol("stroke").for_side("right")
        conditions = {
            "`left-right`, own cues": (self._protocol, lambda s: s),
            "`graz`, own cues": (load_protocol("graz"), lambda s: s),
            "`stroke`, own cues": (stroke, lambda s: s),
            "No known rest": (self._protocol, lambda s: cued_every(s, 5, 5, 0)),
            "Trials of 15 s": (self._protocol, lambda s: cued_every(s, 20, 15, 4)),
            "Amplitude halves in 10 min": (self._protocol, lambda s: fading(s, _LONG_S)),
        }
        for name, (protocol, change) in conditions.items():
            replayed = (self._replay([change(s) for s in group], protocol) for group in columns)
            yield name, *(_with_interval(r[protocol.false_rate], effort=False) for r in replayed)

    def long(self) -> Iterator[Row]:
        """Idle trials that trigger in minutes of joined rests, with a protocol's own cues."""
        yield "Protocol", "All trials", "After 3 minutes"
        sessions = self._joined_rests()
        for name in ("stroke", "try-it", "left-right"):
            protocol = load_protocol(name).for_side("right")
            trials = self._replay(sessions, protocol)[protocol.false_rate]
            late = [trial for trial in trials if trial.onset_s > 180]
            yield f"`{name}`", *(_with_interval(t, effort=False) for t in (trials, late))

    def first(self) -> Iterator[Row]:
        """Idle trials that trigger when they are a session's first, from many starting points."""
        yield "Protocol", "labs/rest and eegmat", "Joined rests"
        minutes = self._no_task("labs/rest") + self._no_task("eegmat")
        columns = (minutes, 5.0), (self._joined_rests(), 25.0)
        for name, seconds in _UNTIL_FIRST_TRIAL_ENDS_S.items():
            protocol = load_protocol(name).for_side("right")
            cells = []
            for sessions, every_s in columns:
                cut = [part for s in sessions for part in excerpts(s, seconds, every_s)]
                trials = self._replay(cut, protocol)[protocol.false_rate]
                cells.append(_with_interval(trials, effort=False))
            yield f"`{name}`", *cells

    def models(self) -> Iterator[Row]:
        """Idle trials that trigger with other models and adaptation, and with no baseline."""
        yield "Condition", "Idle trials that trigger"
        shipped, stroke = self._shipped, load_protocol("stroke").for_side("right")
        cued = [cued_every(s, 7, 5, first_s=0) for s in self._no_task("eegmat")]
        conditions: dict[str, tuple[Model, Adapt]] = {
            "`riemann`": (shipped, "align"),
            "`riemann`, `cues`": (shipped, "cues"),
            "`riemann` with no rest decoder": (
                replace(shipped, decoders=shipped.decoders[:1]),
                "align",
            ),
            "`sisae`": (load_model("sisae"), "align"),
            "`ae-fbcsp`": (load_model("ae-fbcsp"), "align"),
        }
        for name, (model, adapt) in conditions.items():
            replayed = (replay(model, s, self._protocol, adapt=adapt) for s in cued)
            trials = [t for by_rate in replayed for t in by_rate[self._protocol.false_rate]]
            yield name, _with_interval(trials, effort=False)
        trials = []
        for own, later in self._own_models(stroke):
            idle = cued_every(joined_rests(later), 8, stroke.task_s, 0, ["right_hand"])
            trials += replay(own, idle, stroke, adapt="cues")[stroke.false_rate]
        yield "A patient's own, `stroke`, `cues`", _with_interval(trials, effort=False)

    def hands(self) -> Iterator[Row]:
        """EEGMMIDB's imagined efforts that trigger, when their own hand is cued and the other."""
        yield "`threshold`", "The cued hand", "The other hand"
        worn = self._eegmmidb(local_data.IMAGINED)
        for threshold in (0.0, self._protocol.threshold, 0.5):
            protocol = replace(self._protocol, threshold=threshold)
            replayed = (self._replay(s, protocol) for s in (worn, list(map(other_hand_cued, worn))))
            yield f"{threshold:g}", *(_both(trials[protocol.false_rate]) for trials in replayed)

    def swapped(self) -> Iterator[Row]:
        """Days of 2b on which the warning of swapped sides comes within 40 trials."""
        yield "Cap", "Days", "Warned", "Median trial"
        runs = [session.runs[0] for session in local_data.bciiv2b(self._data)]
        for name, cap in (("As worn", ("C3", "Cz", "C4")), ("Swapped", ("C4", "Cz", "C3"))):
            warnings = (swap_warned_at(self._shipped, replace(run, channels=cap)) for run in runs)
            early = [trial for trial in warnings if trial]
            yield name, str(len(runs)), str(len(early)), f"{np.median(early):.0f}" if early else ""

    def _own_models(self, protocol: Protocol) -> Iterator[tuple[Model, Session]]:
        """Teach each person's model by their imagined runs, and pair it with their other runs."""
        other_runs = local_data.eegmmidb(self._data, local_data.EXECUTED + local_data.HANDS_FEET)
        for lesson, later in zip(local_data.eegmmidb(self._data), other_runs, strict=True):
            model, runs = self._left_out()[lesson.person], through(lesson, CAPS[_STRIP]).runs
            stream = StreamDecoder(
                model, runs[0].channels, runs[0].sfreq, protocol.classes, "cues", windows=False
            )
            for run in runs:
                list(decode_run(stream, run))
            yield stream.adapted_model(), through(later, CAPS[_STRIP])

    def _eegmmidb(self, runs: Sequence[int]) -> list[Session]:
        return [through(s, CAPS[_STRIP]) for s in local_data.eegmmidb(self._data, runs)]

    def _join_rests(self) -> list[Session]:
        runs = sorted(local_data.IMAGINED + local_data.EXECUTED + local_data.HANDS_FEET)
        return [joined_rests(session) for session in self._eegmmidb(runs)]

    def _no_task(self, name: str) -> list[Session]:
        if name == "labs/rest":
            return [through(session, CAPS[_STRIP]) for session in local_data.labs_rest(self._data)]
        if name == "eegmat":
            baselines = local_data.eegmat(self._data)
            return [replace(s, runs=(replace(s.runs[0], events=()),)) for s in baselines]
        caps = ("C3 Cz C4", "Unicorn", "recoveriX")
        return [white_noise(seed, _LONG_S, CAPS[cap]) for seed, cap in enumerate(caps)]

    def _replay_set(self, name: str) -> dict[float, list[CuedTrial]]:
        if name in _EEGMMIDB_RUNS:
            worn = self._eegmmidb(_EEGMMIDB_RUNS[name])
            return self._replay([rests_as_hands(s, 1) for s in worn], self._protocol, RATES)
        if name in _NO_TASK:
            laid = [
                cued_every(s, 10, 5, first_s) for s in self._no_task(name) for first_s in (5, 10)
            ]
            return self._replay(laid, self._protocol, RATES)
        # These sets are small, so every rest has its turn as an idle trial. Efforts count once.
        sessions = local_data.labs(self._data, name.removeprefix("labs/"))
        first, second = (
            self._replay([rests_as_hands(s, half) for s in sessions], self._protocol, RATES)
            for half in (0, 1)
        )
        return {rate: first[rate] + [t for t in second[rate] if not t.effort] for rate in RATES}

    def _replay(
        self, sessions: Sequence[Session], protocol: Protocol, rates: Sequence[float] = ()
    ) -> dict[float, list[CuedTrial]]:
        trials: dict[float, list[CuedTrial]] = {}
        for session in sessions:
            trained_on = session.person in self._shipped.info["people"]
            model = self._left_out()[session.person] if trained_on else self._shipped
            for rate, more in replay(model, session, protocol, rates).items():
                trials.setdefault(rate, []).extend(more)
        return trials


def _number(person: str) -> int:
    return int("".join(filter(str.isdigit, person)))


def _triggered(trials: Sequence[CuedTrial], effort: bool) -> list[bool]:
    return [trial.latency_s is not None for trial in trials if trial.effort == effort]


def _both(trials: Sequence[CuedTrial]) -> str:
    kinds = _triggered(trials, effort=True), _triggered(trials, effort=False)
    return " / ".join(f"{np.mean(kind):.0%}" for kind in kinds if kind)


def _with_interval(trials: Sequence[CuedTrial], effort: bool) -> str:
    if not (triggered := _triggered(trials, effort)):
        return ""
    low, high = share_interval(sum(triggered), len(triggered), 0.05)
    return f"{np.mean(triggered):.0%} of {len(triggered)} ({100 * low:.0f}-{high:.0%})"


def _spread(trials: Sequence[CuedTrial], effort: bool) -> str:
    people = {trial.person for trial in trials if trial.effort == effort}
    shares = [np.mean(_triggered([t for t in trials if t.person == p], effort)) for p in people]
    if not shares:
        return ""
    return ", ".join(f"{100 * share:.0f}" for share in np.quantile(shares, np.linspace(0, 1, 5)))


def main() -> None:
    """Print the tables that the command line asks for."""
    tables = ("default", "curve", "people", "idle", "first", "long", "models", "hands", "swapped")
    parser = argparse.ArgumentParser(prog="python -m tools.measure.triggers", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real recordings")
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=SETS)
    args = parser.parse_args()
    study = Study(args.data, args.sets)
    for table in args.tables:
        print_table(table, getattr(study, table)())


if __name__ == "__main__":
    main()
