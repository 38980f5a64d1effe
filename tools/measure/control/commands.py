"""Hits against false commands a minute of rest, for two hands and for one switch."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, dataclass, replace
from functools import partial
from pathlib import Path

from calibration_free.control.commands import REFRACTORY_S, TUNING, Accumulator, Command, Tuning
from calibration_free.control.switch import Switch
from calibration_free.recordings.recording import Event
from calibration_free.signal.steps import STEPS_PER_SECOND
from calibration_free.stream import Step, StreamDecoder
from tools.measure.control.people import Person, idle, trying
from tools.measure.markdown import Row, print_table
from tools.testdata.local_data import HANDS

SENSITIVITIES = (0.0, 0.25, 0.5, 0.75, 1.0)
RATES = (0.5, 1.0, 2.0, 4.0)
TUNED_FALSE_A_MINUTE = 1.6  # short of the promised 2, because other people will differ

Runs = list[tuple[list[Step], tuple[Event, ...]]]  # one person's
Rule = Callable[[], Callable[[Step], str | None]]  # makes what turns a run's steps into commands


@dataclass(frozen=True)
class Tally:
    """Counts that can be added over runs and people."""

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
        """Commands in a minute of rest."""
        return 60 * self.false / self.rest_s

    @property
    def by_chance(self) -> float:
        """The share of efforts with a command, if commands came only as often as at rest."""
        return -math.expm1(-self.false / self.rest_s * self.effort_s / self.efforts)


def decode(person: Person) -> Runs:
    """Decode as consecutive self-paced runs on one connection. Nothing here sees an event."""
    model, session = person
    first = session.runs[0]
    stream, runs = StreamDecoder(model, first.channels, first.sfreq, HANDS, effort=True), []
    for run in session.runs:
        results = [result for chunk in run.chunks() for result in stream.push(*chunk)]
        stream.finish()
        runs.append(([step for step in results if isinstance(step, Step)], run.events))
    return runs


def two_hands(sensitivity: float, tuning: Tuning = TUNING) -> Callable[[Step], str | None]:
    """Make the rule of left and right."""
    return Accumulator(sensitivity, tuning).push


def one_switch(false_a_minute: float) -> Callable[[Step], str | None]:
    """Make the rule of either hand against rest."""
    switch = Switch(false_a_minute)
    return lambda step: "switch" if switch.push(step) else None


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
        if within and within[0].side in ("switch", event.label.removesuffix("_hand")):
            total += Tally(hits=1, delay_s=within[0].time - start)
        elif within:
            total += Tally(wrong=1)
    return total


def score(runs: Runs, rule: Rule) -> Tally:
    """Tally one person who tries and rests by turns."""
    tallies = (tally(_commands(steps, rule), events, REFRACTORY_S) for steps, events in runs)
    return sum(tallies, Tally())


def score_idle(runs: Runs, rule: Rule) -> Tally:
    """Tally one person with no task, over the time in which their signal was usable."""
    steps = [step for run, _ in runs for step in run]
    usable = sum(step.probabilities is not None for step in steps)
    return Tally(false=len(_commands(steps, rule)), rest_s=usable / STEPS_PER_SECOND)


def print_tables(data: Path) -> None:
    """Print both rules' tables for the even-numbered people, and the spread between them."""
    people, resting = (list(map(decode, group)) for group in (trying(data, odd=False), idle(data)))
    for title, setting, values, make, default in (
        ("Left and right", "Sensitivity", SENSITIVITIES, two_hands, 0.5),
        ("One switch", "Rate set", RATES, one_switch, 2.0),
    ):
        rules: dict[str, Rule] = {f"{value:g}": partial(make, value) for value in values}
        print_table(title, _rows(setting, rules, people, resting, 2 if make is two_hands else 1))
        totals = [score(runs, partial(make, default)) for runs in people]
        hits = ", ".join(f"{share:.0%}" for share in sorted(t.hits / t.efforts for t in totals))
        false = ", ".join(f"{rate:.1f}" for rate in sorted(t.false_a_minute for t in totals))
        print(f"\nBy person at {default:g}. Hits: {hits}. False a minute: {false}.")


def print_search(data: Path) -> None:
    """Print each candidate `Tuning` at its lowest bound that is quiet enough."""
    people = list(map(decode, trying(data, odd=True)))

    def total(tuning: Tuning) -> Tally:
        return sum((score(runs, partial(two_hands, 0.5, tuning)) for runs in people), Tally())

    for side_weight, dwell_s in itertools.product((0.5, 0.8, 1.2), (0.5, 0.75, 1.0)):
        low, high = 1.0, 2.6
        for _ in range(5):
            tuning = Tuning(side_weight, dwell_s, round((low + high) / 2, 2))
            quiet = total(tuning).false_a_minute <= TUNED_FALSE_A_MINUTE
            low, high = (low, tuning.bound) if quiet else (tuning.bound, high)
        found = total(tuning := replace(tuning, bound=high))
        print(f"{tuning}: {found.hits} hits and {found.wrong} wrong in {found.efforts} efforts")


def _commands(steps: Sequence[Step], rule: Rule) -> list[Command]:
    push = rule()
    return [Command(0, step.time, side) for step in steps if (side := push(step))]


def _rows(
    setting: str, rules: dict[str, Rule], people: list[Runs], resting: list[Runs], sides: int
) -> Iterator[Row]:
    yield (
        *(setting, "Hits", "Hits by chance", "Wrong side", "Time to a hit"),
        *("False a minute between efforts", "False a minute with no task"),
    )
    for name, rule in rules.items():
        total = sum((score(runs, rule) for runs in people), Tally())
        quiet = sum((score_idle(runs, rule) for runs in resting), Tally())
        shares = (total.hits / total.efforts, total.by_chance / sides, total.wrong / total.efforts)
        delay = f"{total.delay_s / max(1, total.hits):.1f} s"
        rates = (f"{each.false_a_minute:.1f}" for each in (total, quiet))
        yield (name, *(f"{share:.0%}" for share in shares), delay, *rates)
