"""Hit rate against false commands a minute of rest, on EEGMMIDB people left out of training.

python -m tools.measure.control DATA
    the table in docs/control.md
python -m tools.measure.control DATA --tune
    the search behind the default, on odd-numbered people only
"""

import argparse
import itertools
import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, replace
from pathlib import Path

from calibration_free.control.commands import TUNING, Accumulator, Command, Tuning
from calibration_free.evaluation.folds import through
from calibration_free.model.file import Model, load_model
from calibration_free.recordings.recording import Event, Session
from calibration_free.signal.steps import STEPS_PER_SECOND
from calibration_free.stream import Step, StreamDecoder
from tools.pretrain.default_model import CAPS, left_out_models
from tools.testdata.local_data import HANDS, eegmat, eegmmidb

SENSITIVITIES = (0.0, 0.25, 0.5, 0.75, 1.0)
TUNED_FALSE_A_MINUTE = 1.6  # short of the promised 2, because other people will differ


Inputs = tuple[float, float, float, float | None]  # of Accumulator.push


@dataclass(frozen=True)
class Decoded:
    steps: list[Inputs | None]  # None where there is no decision
    events: tuple[Event, ...]


@dataclass(frozen=True)
class Tally:
    efforts: int = 0
    effort_s: float = 0.0
    hits: int = 0
    wrong: int = 0
    delay_s: float = 0.0  # summed over the hits
    false: int = 0
    rest_s: float = 0.0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def false_a_minute(self) -> float:
        return 60 * self.false / self.rest_s

    @property
    def chance(self) -> float:
        """The hit rate of commands that came as often as at rest, to either side at random."""
        return -math.expm1(-self.false / self.rest_s * self.effort_s / self.efforts) / 2


def decode(model: Model, session: Session) -> list[Decoded]:
    """As consecutive self-paced runs on one connection. Nothing here sees an event."""
    channels, sfreq = session.runs[0].channels, session.runs[0].sfreq
    stream, decoded = StreamDecoder(model, channels, sfreq, HANDS, effort=True), []
    for run in session.runs:
        steps: list[Inputs | None] = []
        for data, times in run.chunks():
            for step in stream.push(data, times):
                assert isinstance(step, Step)
                if (p := step.probabilities) is None:
                    steps.append(None)
                else:
                    steps.append((step.time, float(p[0]), float(p[1]), step.hand_log_odds))
        stream.finish()
        decoded.append(Decoded(steps, run.events))
    return decoded


def commands(steps: Iterable[Inputs | None], accumulator: Accumulator) -> list[Command]:
    found = []
    for step in steps:
        if step is None:
            accumulator.reset()
        elif command := accumulator.push(*step):
            found.append(command)
    return found


def tally(found: Sequence[Command], events: Sequence[Event], refractory_s: float) -> Tally:
    """The first command of an effort decides it. Every command in a rest is false."""
    total = Tally()
    for event in events:
        start, end = event.onset_s, event.onset_s + event.duration_s
        within = [command for command in found if start <= command.time < end]
        if event.label == "rest":
            # Rest in which an effort's command still silences us would flatter the rate.
            awake = max([start, *(c.time + refractory_s for c in found if c.time < start)])
            total += Tally(false=len(within), rest_s=max(0.0, end - awake))
            continue
        total += Tally(1, event.duration_s)
        if within and event.label == f"{within[0].side}_hand":
            total += Tally(hits=1, delay_s=within[0].time - start)
        elif within:
            total += Tally(wrong=1)
    return total


def score(runs: Iterable[Decoded], sensitivity: float = 0.5, tuning: Tuning = TUNING) -> Tally:
    total = Tally()
    for run in runs:
        found = commands(run.steps, Accumulator(sensitivity, tuning))
        total += tally(found, run.events, tuning.refractory_s)
    return total


def tune(runs: Sequence[Decoded]) -> Tuning:
    """Take the most hits less wrong commands, each candidate at its lowest bound that is quiet."""
    merits = {}
    for memory_s, dwell_s in itertools.product((0.25, 0.5, 1.0), (0.125, 0.25, 0.5)):
        low, high = 0.0, 0.64
        for _ in range(6):
            tuning = replace(TUNING, memory_s=memory_s, dwell_s=dwell_s, bound=(low + high) / 2)
            quiet = score(runs, tuning=tuning).false_a_minute <= TUNED_FALSE_A_MINUTE
            low, high = (low, tuning.bound) if quiet else (tuning.bound, high)
        tuning = replace(tuning, bound=round(high, 2))
        total = score(runs, tuning=tuning)
        merits[tuning] = total.hits - total.wrong
        print(row(str(tuning), total), flush=True)
    return max(merits, key=merits.__getitem__)


def row(name: str, total: Tally) -> str:
    shares = (total.hits / total.efforts, total.chance, total.wrong / total.efforts)
    delay = f"{total.delay_s / total.hits:.1f} s" if total.hits else ""
    cells = (name, *(f"{share:.0%}" for share in shares), f"{total.false_a_minute:.1f}", delay)
    return f"| {' | '.join(cells)} |"


def print_long_rest(data: Path) -> None:
    """EEGMMIDB's rests last 4 s and follow an effort. eegmat has whole minutes, on six channels."""
    model = load_model()
    minutes = [decode(model, replace(s, runs=s.runs[:1]))[0] for s in eegmat(data)]
    usable = sum(step is not None for run in minutes for step in run.steps) / STEPS_PER_SECOND / 60
    print(f"\nFalse commands a minute in {usable:.0f} usable minutes of eegmat's unbroken rest:")
    for sensitivity in SENSITIVITIES:
        false = sum(len(commands(run.steps, Accumulator(sensitivity))) for run in minutes)
        print(f"  sensitivity {sensitivity:g}: {false / usable:.1f}")


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the maintainers' data folder")
    parser.add_argument("--cap", choices=CAPS, default="21 FC/C/CP")
    parser.add_argument("--tune", action="store_true")
    args = parser.parse_args(arguments)
    models = left_out_models(args.data, args.cap)
    odd: dict[str, list[Decoded]] = {}
    even: dict[str, list[Decoded]] = {}
    for session in eegmmidb(args.data):
        if (is_odd := int(session.person[1:]) % 2) or not args.tune:
            worn = through(session, CAPS[args.cap])
            (odd if is_odd else even)[session.person] = decode(models[session.person], worn)
    if args.tune:
        print("Best:", tune([run for runs in odd.values() for run in runs]))
        return
    for name, people in (("even-numbered (test)", even), ("odd-numbered (tuning)", odd)):
        print(f"\n{len(people)} {name} people, {args.cap}\n")
        print(
            "| Sensitivity | Hits | Hits by chance | Wrong side | False a minute | Time to a hit |"
        )
        print("|---|--:|--:|--:|--:|--:|")
        for sensitivity in SENSITIVITIES:
            print(row(f"{sensitivity:g}", score(itertools.chain(*people.values()), sensitivity)))
        totals = [score(runs) for runs in people.values()]
        hits = ", ".join(f"{share:.0%}" for share in sorted(t.hits / t.efforts for t in totals))
        false = ", ".join(f"{rate:.1f}" for rate in sorted(t.false_a_minute for t in totals))
        print(f"\nBy person at 0.5. Hits: {hits}. False a minute: {false}.")
    print_long_rest(args.data)


if __name__ == "__main__":
    main(sys.argv[1:])
