"""One of eight, by `Chooser` alone and on the board. Trials are drawn from recorded ones."""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

from bci_online.session.self_paced.board import ChoiceBoard
from bci_online.session.self_paced.menu import Menu
from calibration_free import Chooser, load_model
from calibration_free.control.proof import TWO_HANDS, Proof
from calibration_free.control.readings import Reading
from tools.measure.accuracy.scores import decode
from tools.measure.markdown import Row, print_table
from tools.testdata.local_data import HANDS, bciiv2b

EIGHT = Menu("eight", "\n".join("ABCDEFGH"))
TRIES = 200  # for each day
_LONGEST = 60  # trials, after which a try counts as no choice

Trials = Sequence[tuple[str, Reading]]


class Try(NamedTuple):
    """One attempt at a choice. `right` is None if there was no choice."""

    right: bool | None
    trials: int


def outcome_cells(tries: Sequence[Try]) -> Row:
    """Return the shares right, wrong and with no choice, and the median trials of a choice."""
    shares = (fmean(t.right is kind for t in tries) for kind in (True, False, None))
    made = [t.trials for t in tries if t.right is not None]
    return (*(f"{share:.0%}" for share in shares), f"{median(made):g}" if made else "")


def try_chooser(draw: Callable[[str], float | None], meant: int) -> Try:
    """Choose with the defaults. `draw` gives the p_left of a trial of the hand that it is given."""
    chooser = Chooser(8)
    for trials in range(1, _LONGEST + 1):
        chosen = chooser.update(draw(HANDS[meant not in chooser.left]))
        if chosen is not None:
            return Try(chosen == meant, trials)
    return Try(None, _LONGEST)


def try_board(proof: Proof, later: Trials, rng: random.Random) -> Try:
    """Aim at one of eight in the proof's best mode, with trials drawn from `later` ones."""
    board, meant = ChoiceBoard(EIGHT, proof, proof.best().mode), rng.randrange(8)
    for trials in range(1, _LONGEST + 1):
        if board.cue:
            cues: Sequence[str] = (board.cue,)
        elif board.mode == TWO_HANDS:
            cues = (HANDS[meant not in board.marked],)
        elif meant in board.marked:
            cues = HANDS if board.mode == "either_hand" else (board.mode,)
        else:
            cues = ("rest",)
        if outcome := board.take(rng.choice([reading for cue, reading in later if cue in cues])):
            return Try(outcome.item.label == "ABCDEFGH"[meant] if outcome.item else None, trials)
    return Try(None, _LONGEST)


def print_chooser(data: Path) -> None:
    """Print the table for 2b, whose trials the default model decodes with no labels."""
    model, days = load_model(), {}
    for session in bciiv2b(data):
        outcome, _ = decode(model, session, HANDS)
        pairs = zip(outcome.labels.tolist(), outcome.trials.tolist(), strict=True)
        days[session.person, session.day] = [(HANDS[y], p) for y, p in pairs if not math.isnan(p)]
    print_table("One of eight, 2b", _rows(days))


def _rows(days: dict[tuple[str, str], list[tuple[str, float]]]) -> Iterator[Row]:
    rng = random.Random(0)
    accuracy = {
        person: fmean(
            (p > 0.5) == (cue == HANDS[1])
            for key in days
            if key[0] == person
            for cue, p in days[key]
        )
        for person, _ in days
    }
    groups = {
        name: [day for (person, _), day in days.items() if (accuracy[person] > 0.7) == above]
        for name, above in (("Above 70%", True), ("Under 70%", False))
    }
    groups["At chance"] = [
        [(rng.choice(HANDS), p) for _, p in day * 4] for day in days.values()
    ]  # cues drawn anew
    yield ("People", "By", "Right", "Wrong", "No choice", "Median trials")
    for name, group in groups.items():
        for by, attempt in (("`Chooser(8)`", _alone), ("The board", _tempered)):
            tries = [attempt(day, rng) for day in group for _ in range(TRIES)]
            yield (name, by, *outcome_cells(tries))
    print("\nAccuracy:", ", ".join(f"{person} {share:.0%}" for person, share in accuracy.items()))


def _alone(day: list[tuple[str, float]], rng: random.Random) -> Try:
    p_left = {hand: [1 - p for cue, p in day if cue == hand] for hand in HANDS}
    return try_chooser(lambda hand: rng.choice(p_left[hand]), rng.randrange(8))


def _tempered(day: list[tuple[str, float]], rng: random.Random) -> Try:
    """30 trials are the game, and the others are drawn from. 2b has no rest, so all are efforts."""
    effort = dict.fromkeys(HANDS, math.inf)
    trials = [(cue, Reading(math.log(p / (1 - p)), effort)) for cue, p in rng.sample(day, len(day))]
    return try_board(Proof(tuple(trials[:30])), trials[30:], rng)
